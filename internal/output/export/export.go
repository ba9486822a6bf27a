// Package export sends finished series to the destination in the settings.
// The send and convert commands and the watcher all go through Send.
package export

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/dicomio/pacs"
	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/output/deidentify"
)

// Result says what became of a series.
type Result struct {
	// Stored of the Total instances were confirmed by the PACS.
	Stored, Total int
	// Instances name files, and may quote the PACS. They are empty if nothing was tried.
	Instances []pacs.Result
}

// Remark returns the PACS's own words on the first instance that it refused
// with any. They may name a patient.
func (r Result) Remark() string {
	for _, instance := range r.Instances {
		if instance.Err != nil && instance.Comment != "" {
			return instance.Comment
		}
	}
	return ""
}

func (r Result) lacksCredentials() bool {
	return slices.ContainsFunc(r.Instances, func(instance pacs.Result) bool { return pacs.IsUnauthorized(instance.Err) })
}

// Option changes how Send works.
type Option func(*pacs.Options)

// Once gives up at the first attempt that stores nothing. It is for a caller
// with a backoff of its own.
func Once() Option {
	return func(options *pacs.Options) { options.Attempts = 1 }
}

// OnRetry has report called before each pause.
func OnRetry(report func(cause error, pause time.Duration)) Option {
	return func(options *pacs.Options) { options.OnRetry = report }
}

// Check finds, without connecting, the faults of the settings that would stop
// a series from being sent once it has been reconstructed with them.
func Check(settings config.Export) error {
	destination, _, err := prepare(settings)
	if err == nil && destination.DeidentifiedOnly && !settings.Deidentify {
		return scan.Refuse(errors.New("the destination is deidentified-only; add --deidentify and --deidentify-key"))
	}
	return err
}

// CheckDestination is the part of Check that holds for series that already exist.
func CheckDestination(settings config.Export) error {
	_, _, err := prepare(settings)
	return err
}

// Echo tests the connection to the destination.
func Echo(ctx context.Context, settings config.Export) error {
	_, client, err := prepare(settings)
	if err != nil {
		return err
	}
	return client.Echo(ctx)
}

// Send stores the DICOM files that lie directly in the folder series, or that
// one file. It only reads them. The error is nil only if the PACS confirmed
// each, and names no patient, none of those files and no credential. A
// fault of the settings, or a series that may not be sent, is a *scan.Refusal.
func Send(ctx context.Context, settings config.Export, series string, options ...Option) (Result, error) {
	return sendFrom(ctx, settings, series, 0, options...)
}

// sendFrom begins with the instance at start, and goes round.
func sendFrom(ctx context.Context, settings config.Export, series string, start int, options ...Option) (Result, error) {
	const maxRenewals = 3
	used := currentCredentials(settings)
	destination, client, err := prepare(settings, options...)
	if err != nil {
		return Result{}, err
	}
	paths, err := listInstances(series)
	if err != nil {
		return Result{}, fmt.Errorf("cannot read the series: %w", fault.WithoutPath(err))
	}
	result := Result{Total: len(paths)}
	if len(paths) == 0 {
		return result, scan.Refuse(errors.New("the series folder holds no DICOM file"))
	}
	if settings.Deidentify || destination.DeidentifiedOnly {
		if err := requireDeidentified(ctx, paths); err != nil {
			return result, err
		}
	}
	paths = slices.Concat(paths[start%len(paths):], paths[:start%len(paths)])
	result.Instances, err = client.Send(ctx, paths)
	// A token can expire in the middle of a series, with its successor already in the file.
	for renewals := 0; result.lacksCredentials() && renewals < maxRenewals; renewals++ {
		renewed := currentCredentials(settings)
		if renewed == used {
			break
		}
		used = renewed
		if client, err = newClient(destination, options); err != nil {
			return result, scan.Refuse(err)
		}
		result.Instances, err = client.Send(ctx, paths)
	}
	for _, instance := range result.Instances {
		if instance.Err == nil {
			result.Stored++
		}
	}
	return result, err
}

// IsTemporary reports whether Send may get further if it is called again later.
func IsTemporary(err error) bool { return pacs.IsTemporary(err) }

// requireDeidentified stands in for rewriting files on the way: only a series
// built from the allow-list is known to hold nothing else.
func requireDeidentified(ctx context.Context, paths []string) error {
	for _, path := range paths {
		if err := ctx.Err(); err != nil {
			return err
		}
		header, err := part10.ReadHeader(path)
		if err != nil {
			return scan.Refuse(fmt.Errorf("a file cannot be checked for de-identification, so none was sent: %w",
				fault.WithoutPath(err)))
		}
		if !deidentify.Wrote(header.Dataset) {
			return scan.Refuse(errors.New("the series was not de-identified by imask-dicom, so none of it was sent; " +
				"write it again with convert --deidentify"))
		}
	}
	return nil
}
