// Package watcher is the drop-folder service. It finds the complete drops in
// an inbox, keeps a job for each in NATS JetStream, has workers reconstruct
// them, and exports the series. It knows nothing of CT: reconstruction and
// export are handed in as functions.
//
// [Run] is the service and [Work] a further worker. [ReadStatus] and [Retry]
// reach the service from another process.
package watcher

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/base/fault"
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
	// it returns nil or a [*Refusal]. Its errors are logged, so they name no patient.
	Export      func(ctx context.Context, seriesDir string) error
	Destination string
	// Preview, unless nil, gives the status page a picture and the solver's history.
	Preview func(seriesDir string) (png []byte, convergence []float64, err error)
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
}

// Series is a finished folder in the outbox.
type Series struct {
	Name   string
	Slices int
	// Either of these holds the export back, unless the settings allow it.
	Simulated, AssumedPosition bool
}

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
	if o.Preview == nil {
		o.Preview = func(string) ([]byte, []float64, error) { return nil, nil, errors.ErrUnsupported }
	}
}
