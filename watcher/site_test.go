package watcher

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/base/fault"
)

// patience only bounds a failing test.
const patience = 3 * time.Minute

// site runs a service whose scans are text files. A file named *.scan gives
// the series named by its first word; further words steer the reconstruction.
type site struct {
	t testing.TB
	Options
	log lockedBuffer

	mutex sync.Mutex
	tasks []Task
	sent  []string
	// pacsErr is what the PACS answers.
	pacsErr error
	// gate holds back scans with the word "slow" until it is closed.
	gate chan struct{}
}

type lockedBuffer struct {
	mutex  sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(data []byte) (int, error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.buffer.Write(data)
}

func (b *lockedBuffer) String() string {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.buffer.String()
}

func newSite(t testing.TB) *site {
	s := &site{t: t, gate: make(chan struct{})}
	root := t.TempDir()
	config.SetDefaults(&s.Settings)
	config.SetDefaults(&s.Reconstruction)
	s.Settings.InboxDir, s.Settings.OutboxDir, s.Settings.StateDir = filepath.Join(root, "in"), filepath.Join(root, "out"), filepath.Join(root, "state")
	s.Settings.Settle, s.Settings.ExportQuiet, s.Settings.Poll = 20*time.Millisecond, 20*time.Millisecond, 50*time.Millisecond
	s.Settings.MinFreeMB = 0
	s.Reconstruct = s.reconstruct
	s.Log = slog.New(slog.NewTextHandler(&s.log, nil))
	must(t, os.Mkdir(s.Settings.InboxDir, 0o777))
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(s.log.String())
		}
	})
	return s
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (s *site) reconstruct(ctx context.Context, task Task) (written []Series, failure error) {
	s.mutex.Lock()
	s.tasks = append(s.tasks, task)
	s.mutex.Unlock()
	if err := os.MkdirAll(task.WorkDir, 0o777); err != nil {
		return nil, err
	}
	var warnings []string
	var skipped []Skipped
	for _, name := range task.Names {
		if filepath.Ext(name) != ".scan" {
			skipped = append(skipped, Skipped{Name: name, Reason: "no scan", Flagged: filepath.Ext(name) == ".raw"})
			continue
		}
		content, err := os.ReadFile(filepath.Join(task.Dir, name))
		if err != nil {
			return written, err
		}
		words := strings.Fields(string(content))
		if err := s.obey(ctx, task, name, words); err != nil {
			failure = err
			continue
		}
		written = append(written, Series{
			Name: words[0], Slices: 4, Simulated: slices.Contains(words, "simulated"),
			AssumedPosition: slices.Contains(words, "assumed"), Assumption: "the sense of rotation is unknown",
		})
		if slices.Contains(words, "noisy") {
			warnings = append(warnings, name+" is noisy")
		}
	}
	task.Remark(warnings, skipped)
	return written, failure
}

func (s *site) obey(ctx context.Context, task Task, name string, words []string) error {
	switch words[len(words)-1] {
	case "damaged":
		return refusef("%s is cut short", name)
	case "flaky":
		return errors.New("cannot read " + name)
	case "own":
		return ErrOwnOutput
	case "panic":
		panic("index out of range")
	case "slow":
		task.Progress(0, 1, 1, 4)
		select {
		case <-s.gate:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if err := task.Verify(); err != nil {
		return err
	}
	staging := filepath.Join(task.WorkDir, "series")
	err := os.MkdirAll(staging, 0o777)
	if err == nil {
		err = os.WriteFile(filepath.Join(staging, "slices"), make([]byte, 64<<10), 0o666)
	}
	if _, missing := os.Stat(filepath.Join(task.OutboxDir, words[0])); err == nil && missing != nil {
		err = os.Rename(staging, filepath.Join(task.OutboxDir, words[0]))
	}
	return err
}

func (s *site) withPACS() *site {
	s.Destination = "dicom://TEST@127.0.0.1:104"
	s.Export = func(_ context.Context, dir string) error {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		if s.pacsErr == nil {
			s.sent = append(s.sent, filepath.Base(dir))
		}
		return s.pacsErr
	}
	return s
}

func (s *site) setPACS(err error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.pacsErr = err
}

func (s *site) wantSent(want ...string) {
	s.t.Helper()
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if got := slices.Sorted(slices.Values(s.sent)); !slices.Equal(got, want) {
		s.t.Errorf("the PACS got %q, want %q", got, want)
	}
}

func (s *site) started() []Task {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return slices.Clone(s.tasks)
}

// launch runs Run or Work until stop is called or the test ends.
func (s *site) launch(run func(context.Context, Options) error, options Options) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error, 1)
	go func() { ended <- run(ctx, options) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-ended; err != nil {
			s.t.Error(err)
		}
	})
	s.t.Cleanup(stop)
	return stop
}

func (s *site) start() (stop func()) {
	s.t.Helper()
	stop = s.launch(Run, s.Options)
	s.eventually("the service answers", func() bool { return stateDir(s.Settings.StateDir).isServed(s.t.Context()) })
	return stop
}

func (s *site) in(name string) string { return filepath.Join(s.Settings.InboxDir, name) }

// drop moves a folder into the inbox in one step. files are names and contents in turn.
func (s *site) drop(name string, files ...string) {
	s.t.Helper()
	staging, err := os.MkdirTemp(filepath.Dir(s.Settings.InboxDir), "staging")
	must(s.t, err)
	for i := 0; i < len(files); i += 2 {
		must(s.t, os.WriteFile(filepath.Join(staging, files[i]), []byte(files[i+1]), 0o666))
	}
	must(s.t, os.Rename(staging, s.in(name)))
}

// add puts a file into a drop in one step.
func (s *site) add(name, content string) {
	s.t.Helper()
	staging := filepath.Join(filepath.Dir(s.Settings.InboxDir), "staged")
	must(s.t, os.WriteFile(staging, []byte(content), 0o666))
	must(s.t, os.Rename(staging, s.in(name)))
}

func (s *site) takeAway(name string) {
	s.t.Helper()
	must(s.t, os.Rename(s.in(name), filepath.Join(s.t.TempDir(), name)))
}

func (s *site) eventually(what string, holds func() bool) {
	s.t.Helper()
	for start := time.Now(); !holds(); time.Sleep(15 * time.Millisecond) {
		if time.Since(start) > patience {
			status, _ := ReadStatus(s.t.Context(), s.Settings)
			s.t.Fatalf("waited in vain until %s\n%+v", what, status)
		}
	}
}

func (s *site) status() Status {
	s.t.Helper()
	status, err := ReadStatus(s.t.Context(), s.Settings)
	must(s.t, err)
	return status
}

// await waits until the drop has a job in that state.
func (s *site) await(drop, state string) (found Job) {
	s.t.Helper()
	s.eventually(drop+" is "+state, func() bool {
		return slices.ContainsFunc(s.status().Jobs, func(j Job) bool {
			found = j
			return j.Drop == drop && j.State == state
		})
	})
	return found
}

func (s *site) awaitProblem(part string) {
	s.t.Helper()
	s.eventually("a problem says "+part, func() bool { return strings.Contains(strings.Join(s.status().Problems, "\n"), part) })
}

func (s *site) retry(names ...string) []Job {
	s.t.Helper()
	jobs, err := Retry(s.t.Context(), s.Settings, names...)
	must(s.t, err)
	return jobs
}

func (s *site) wantOutbox(want ...string) {
	s.t.Helper()
	entries, err := os.ReadDir(s.Settings.OutboxDir)
	must(s.t, err)
	var got []string
	for _, entry := range entries {
		if entry.Name() != outboxIDFile {
			got = append(got, entry.Name())
		}
	}
	if slices.Sort(want); !slices.Equal(got, want) {
		s.t.Errorf("the outbox holds %q, want %q", got, want)
	}
}

func noteName(j Job) string { return j.State + "-" + j.ID + ".txt" }

func (s *site) note(j Job) string {
	s.t.Helper()
	content, err := os.ReadFile(filepath.Join(s.Settings.OutboxDir, noteName(j)))
	must(s.t, err)
	return string(content)
}

func wantText(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

func wantRefusal(t testing.TB, err error, part string) {
	t.Helper()
	if !fault.IsPermanent(err) || !strings.Contains(err.Error(), part) {
		t.Errorf("got %v, want a refusal that says %q", err, part)
	}
}
