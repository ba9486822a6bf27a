package watcher

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestRefusedStarts(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		change  func(*site)
		refusal string
	}{
		"no inbox":        {func(s *site) { s.Settings.InboxDir += "-typo" }, "does not exist"},
		"no state":        {func(s *site) { s.Settings.StateDir = "" }, "--state"},
		"outbox is inbox": {func(s *site) { s.Settings.OutboxDir = s.Settings.InboxDir }, "inside the inbox"},
		"outbox in inbox": {func(s *site) { s.Settings.OutboxDir = s.in("new/out") }, "inside the inbox"},
		"state in inbox":  {func(s *site) { s.Settings.StateDir = s.in("state") }, "inside the inbox"},
		"outbox by a link": {func(s *site) {
			must(s.t, os.Symlink(s.Settings.InboxDir, s.Settings.OutboxDir))
			s.Settings.OutboxDir += "/out"
		}, "inside the inbox"},
		"names in a de-identified outbox": {func(s *site) { s.KeyID, s.Settings.StateDir = "key", s.Settings.OutboxDir+"/state" }, "de-identified"},
		"open page":                       {func(s *site) { s.Settings.Listen = ":0" }, "--listen-token-file"},
		"short token":                     {func(s *site) { s.Settings.Listen, s.Token = "127.0.0.1:0", "secret" }, "16 characters"},
		"no port":                         {func(s *site) { s.Settings.Listen = "127.0.0.1" }, "HOST:PORT"},
		"bad URL":                         {func(s *site) { s.Settings.NATS = "nats://me:hunter%@127.0.0.1:1" }, "percent-encoded"},
		"newer state": {func(s *site) {
			must(s.t, os.Mkdir(s.Settings.StateDir, 0o700))
			must(s.t, os.WriteFile(filepath.Join(s.Settings.StateDir, formatFile), []byte(`{"version": 2}`), 0o600))
		}, "newer imask-dicom"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			inbox := s.Settings.InboxDir
			test.change(s)
			err := Run(t.Context(), s.Options)
			wantRefusal(t, err, test.refusal)
			if entries, _ := os.ReadDir(inbox); len(entries) > 0 || strings.Contains(err.Error(), "hunter") {
				t.Errorf("the inbox holds %v after: %v", entries, err)
			}
		})
	}
}

func TestSecondInstanceIsRefused(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	// Too deep for a socket's path.
	s.Settings.StateDir = filepath.Join(s.Settings.StateDir, strings.Repeat("deep", 40))
	_, err := ReadStatus(t.Context(), s.Settings)
	wantRefusal(t, err, "no imask-dicom watch has used")
	s.start()
	wantRefusal(t, Run(t.Context(), s.Options), "already running")
	s.drop("scan", "a.scan", "A")
	s.await("scan", "done")
}
