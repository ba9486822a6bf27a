package watcher

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/base/host"
	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
)

const (
	workPrefix   = ".imask-work-"
	outboxIDFile = ".imask-outbox"
)

// notedStates are those that can leave a note, named STATE-JOB.txt.
var notedStates = []job.State{job.Failed, job.Replaced, job.Removed}

var noteForm = regexp.MustCompile(`^(?:failed|replaced|removed)-([0-9a-f]{16})\.txt$`)

// outbox is the folder of finished series. Of what is in it, the service
// removes only its own work folders, outdated notes and, with keep-sent, sent series.
type outbox string

func (o outbox) path(name string) string { return filepath.Join(string(o), name) }

func (o outbox) workDir(id string) string { return o.path(workPrefix + id) }

// prepare finds a wrong owner or a read-only mount before the first job does.
func (o outbox) prepare() error {
	probe := o.workDir("probe")
	if err := os.MkdirAll(probe, 0o777); err != nil && !host.IsDiskFull(err) {
		return fmt.Errorf("cannot write to the outbox: %w", err)
	}
	return os.RemoveAll(probe)
}

// makeID lets a worker check that it shares this very folder.
func (o outbox) makeID() (string, error) {
	if id := o.id(); id != "" {
		return id, nil
	}
	id := rand.Text()
	return id, writeWhole(o.path(outboxIDFile), []byte(id))
}

func (o outbox) id() string {
	content, _ := os.ReadFile(o.path(outboxIDFile)) // Whatever the fault, there is no ID.
	return string(content)
}

// sweep removes the work folders that a worker given up for dead left behind,
// and old notes whose jobs are no longer known.
func (o outbox) sweep(jobs []job.Job) {
	ended, noted := map[string]bool{}, map[string]bool{}
	for _, j := range jobs {
		ended[workPrefix+j.ID], noted[j.ID] = j.State.IsFinal(), true
	}
	entries, _ := os.ReadDir(string(o)) // The next start tries again.
	for _, entry := range entries {
		if ended[entry.Name()] {
			_ = os.RemoveAll(o.path(entry.Name()))
		}
		if match := noteForm.FindStringSubmatch(entry.Name()); match != nil && !noted[match[1]] {
			if info, err := entry.Info(); err == nil && time.Since(info.ModTime()) > forgetAfter {
				_ = os.Remove(o.path(entry.Name()))
			}
		}
	}
}

// updateNote leaves the one note that fits the job, or none.
func (o outbox) updateNote(j job.Job, withNames bool) error {
	wanted := notedState(j)
	for _, state := range notedStates {
		path := o.path(fmt.Sprintf("%s-%s.txt", state, j.ID))
		if state == wanted {
			if err := writeWhole(path, noteText(j, state, withNames)); err != nil {
				return err
			}
		} else if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

func notedState(j job.Job) job.State {
	switch {
	case j.State == job.Failed, j.State == job.Removed:
		return j.State
	case j.State == job.Replaced && !j.Acknowledged && (j.Failure != nil || j.HasUnsent() || slices.ContainsFunc(j.Series, job.Series.IsDisowned)):
		return j.State
	case j.Failure != nil && (j.State == job.Waiting || j.State == job.Exporting):
		return job.Failed
	}
	return ""
}

func noteText(j job.Job, state job.State, withNames bool) []byte {
	text := fmt.Appendf(nil, "Job:    %s\nState:  %s\n", j.ID, state)
	if withNames {
		text = fmt.Appendf(text, "Drop:   %q\n", j.Drop.Label())
	}
	for _, series := range j.Series {
		text = fmt.Appendf(text, "Series: %s\n", series.Name)
	}
	text = fmt.Appendf(text, "Reason: %s\n", strings.ReplaceAll(j.Explain(withNames), "\n", "\n        "))
	if !withNames {
		text = fmt.Appendf(text, "\nThis outbox is de-identified. For names and details: imask-dicom status %s\n", j.ID)
	}
	if state == job.Failed {
		text = fmt.Appendf(text, "\nA drop that is put right runs again by itself. To run it as it is: imask-dicom retry %[1]s\n"+
			"To close the job: imask-dicom dismiss %[1]s\n", j.ID)
	}
	return text
}
