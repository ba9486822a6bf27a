// Package watcher is the drop-folder service. It finds the complete drops in
// an inbox, keeps a job for each in NATS JetStream, has workers reconstruct
// them, and exports the series. It knows nothing of CT: reconstruction and
// export are handed in as functions.
//
// [Run] is the service and [Work] a further worker. [ReadStatus], [Retry],
// [Release] and [Dismiss] reach the service from another process.
package watcher

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/base/exhibit"
	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
)

// Options describe a service or a worker. A worker uses only the first group.
type Options struct {
	Settings config.Watch
	// Reconstruct returns the series that are in the outbox, even with an error.
	// It may run again for the same task, and must then add no second series.
	Reconstruct func(context.Context, Task) ([]Series, error)
	// SeriesOf returns the series of a loose file in the inbox, or "" for none.
	SeriesOf func(path string) (string, error)
	// KeyID stands for the key with which Reconstruct de-identifies, and is
	// empty if it does not. With a key, the outbox's notes name no files.
	KeyID string
	// Log never gets the name of a drop or of a file in it. Nil logs nothing.
	Log *slog.Logger

	// Reconstruction reaches every worker through the queue.
	Reconstruction config.Reconstruction
	// Export, unless nil, sends a series to Destination. It is tried again until
	// it returns nil or a [*Refusal]. Its errors are logged, so they name no patient;
	// an [*ExportError] can add what does.
	Export      func(ctx context.Context, seriesDir string) error
	Destination string
	// Preview, unless nil, gives the status page a picture and the solver's history.
	Preview func(seriesDir string) (png []byte, convergence []float64, err error)
	// Exhibit, unless nil, opens a series for its job's page.
	Exhibit func(ctx context.Context, seriesDir string) (*Exhibit, error)
	// Token is demanded by the status page.
	Token string
}

// Task is one complete drop to reconstruct.
type Task struct {
	// Dir holds the files of Names, which have forward slashes. It is only read.
	Dir   string
	Names []string
	// Settings include the drop's own.
	Settings  config.Reconstruction
	OutboxDir string
	// WorkDir, on the outbox's disk, outlasts a crash and is removed when the job ends.
	WorkDir string
	// Progress takes the finished slices of one of the drop's scans, counted from 0.
	Progress func(scan, scans, done, total int)
	// Verify is called before each series appears. It fails if the drop has changed.
	Verify func() error
	// Remark puts warnings and skipped files on the job, in place of any earlier ones.
	Remark func(warnings []string, skipped []Skipped)
}

// Skipped is a file of a drop that went into no series.
type Skipped = job.SkippedFile

// Exhibit is what a job's page shows of a series: facts, and stacks of pictures.
type Exhibit = exhibit.Exhibit

// Series is a finished folder in the outbox.
type Series struct {
	Name   string
	Slices int
	// Either of these holds the export back, unless the settings allow it.
	Simulated, AssumedPosition bool
	// Assumption says why left and right are in doubt. It names no patient or file.
	Assumption  string
	Description string
}

// ExportError adds to an error of Export what the PACS said.
type ExportError struct {
	Cause error
	// Remark is in the PACS's own words. It may name a patient, so it is never logged.
	Remark string
	// Pause is the least time until anything is sent again.
	Pause time.Duration
}

func (e *ExportError) Error() string { return e.Cause.Error() }

func (e *ExportError) Unwrap() error { return e.Cause }

// Refusal marks an error that trying again will not cure: a fault of a drop,
// of a series, or of the settings.
type Refusal fault.Refusal

func (r *Refusal) Error() string { return r.Cause.Error() }

func (r *Refusal) Unwrap() error { return r.Cause }

// As lets it pass for the refusal of the other packages. An alias would change the exported type.
func (r *Refusal) As(target any) bool { return errors.As((*fault.Refusal)(r), target) }

// ErrOwnOutput from Reconstruct skips a drop without failing it.
var ErrOwnOutput = errors.New("the drop holds only our own output")

func refusef(format string, args ...any) error { return &Refusal{Cause: fmt.Errorf(format, args...)} }

func (o *Options) fillGaps() {
	if o.Log == nil {
		o.Log = slog.New(slog.DiscardHandler)
	}
	if seriesOf := o.SeriesOf; seriesOf != nil {
		// A file that makes its reader panic belongs to no series.
		o.SeriesOf = func(path string) (series string, err error) {
			_ = fault.CatchPanic(func() error { series, err = seriesOf(path); return nil })
			return series, err
		}
	}
	if o.Exhibit == nil {
		o.Exhibit = func(context.Context, string) (*Exhibit, error) { return nil, errors.ErrUnsupported }
	}
	if o.Preview == nil {
		o.Preview = func(string) ([]byte, []float64, error) { return nil, nil, errors.ErrUnsupported }
	}
}
