package drop

import (
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"
)

func newInbox(t *testing.T, r *Reader, poll time.Duration) *Inbox {
	in := NewInbox(r, Rules{Settle: time.Millisecond, Poll: poll}, slog.New(slog.DiscardHandler))
	t.Cleanup(in.Close)
	return in
}

// await scans only when the inbox asks for it, until the drop is complete with
// that many files, or for 0 is gone.
func (in *Inbox) await(t *testing.T, name string, files int) {
	t.Helper()
	for deadline := time.After(time.Minute); ; {
		next := in.Scan(t.Context())
		if d, presence := in.Lookup(FolderKey(name)); d.Complete && d.Files == files || files == 0 && presence == Gone {
			return
		}
		select {
		case <-in.Wake():
		case <-time.After(time.Until(next)):
		case <-deadline:
			t.Fatalf("%s never had %d files", name, files)
		}
	}
}

func followChanges(t *testing.T, r *Reader, in *Inbox) {
	in.await(t, "scan", 0)
	r.write(t, "scan/deep/er/1", "x")
	in.await(t, "scan", 1)
	r.write(t, "scan/deep/er/2", "x")
	in.await(t, "scan", 2)
	must(t, os.Rename(filepath.Join(r.Inbox, "scan"), filepath.Join(r.Inbox, "renamed")))
	in.await(t, "renamed", 2)
	r.write(t, "renamed/deep/er/3", "x")
	in.await(t, "renamed", 3)
	must(t, os.RemoveAll(filepath.Join(r.Inbox, "renamed")))
	in.await(t, "renamed", 0)
	r.write(t, "renamed/deep/1", "x")
	in.await(t, "renamed", 1)
}

func TestEventsAloneFollowChanges(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux has events for subfolders")
	}
	t.Parallel()
	r := newReader(t)
	followChanges(t, r, newInbox(t, r, time.Hour))
}

// This is how NFS and SMB behave.
func TestPollingAloneFollowsChanges(t *testing.T) {
	t.Parallel()
	r := newReader(t)
	in := newInbox(t, r, 10*time.Millisecond)
	in.notifier.close()
	in.notifier = &notifier{}
	// A busy machine makes a reading slow, and so the next recheck late.
	in.recheckFactor = 10
	followChanges(t, r, in)
}

func TestLostEventsMakeEverythingBeReadAgain(t *testing.T) {
	t.Parallel()
	r := newReader(t)
	r.write(t, "scan/deep/1", "x")
	in := newInbox(t, r, time.Hour)
	in.notifier.close()
	in.notifier = &notifier{}
	in.await(t, "scan", 1)
	r.write(t, "scan/deep/2", "x")
	in.notifier.noteOverflow()
	in.await(t, "scan", 2)
}
