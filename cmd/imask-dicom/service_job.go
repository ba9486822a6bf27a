package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/convert"
	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/internal/output/export"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
	"github.com/imask-dicom/imask-dicom/watcher"
)

// dropConverter hands package convert to the watcher.
type dropConverter struct {
	key     *convert.Key
	threads int
	exports bool
}

func (c dropConverter) convert(ctx context.Context, task watcher.Task) ([]watcher.Series, error) {
	result, err := convertLeanly(ctx, task.Dir, task.OutboxDir, convert.Options{
		Settings: &task.Settings, Key: c.key, Threads: c.threads,
		Names: append([]string{}, task.Names...), Unattended: true, WorkDir: task.WorkDir,
		OnProgress:    func(p convert.Progress) { task.Progress(p.Scan, p.Scans, p.Done, p.Total) },
		BeforePublish: task.Verify,
	})
	for i, series := range result.Series {
		if c.exports && series.Err == nil {
			result.Series[i].Warnings = append(series.Warnings, export.Advice(series.Dir)...)
		}
	}
	task.Remark(warningsOf(result), skippedOf(result))
	if errors.Is(err, convert.ErrOnlyOwnOutput) {
		return nil, watcher.ErrOwnOutput
	}
	var written []watcher.Series
	failures := []error{err}
	for _, series := range result.Series {
		switch {
		case series.Err == nil:
			written = append(written, watcher.Series{
				Name: filepath.Base(series.Dir), Description: series.Description, Slices: series.Slices,
				Simulated: series.Simulated, AssumedPosition: series.AssumedPosition, Assumption: strings.Join(series.Doubts, " "),
			})
		case len(result.Series) > 1:
			failures = append(failures, fmt.Errorf("%s: %w", series.Name, series.Err))
		default:
			failures = append(failures, series.Err)
		}
	}
	return written, joinFailures(failures)
}

// warningsOf names the scan of each warning that does not hold for all.
func warningsOf(result convert.Result) (warnings []string) {
	counts := map[string]int{}
	for _, series := range result.Series {
		for _, warning := range series.Warnings {
			counts[warning]++
		}
	}
	for _, series := range result.Series {
		for _, warning := range series.Warnings {
			if counts[warning] < len(result.Series) {
				warning = series.Name + ": " + warning
			}
			warnings = append(warnings, warning)
		}
	}
	return warnings
}

func skippedOf(result convert.Result) (skipped []watcher.Skipped) {
	for _, file := range result.Skipped {
		skipped = append(skipped, watcher.Skipped(file))
	}
	return skipped
}

// joinFailures is a refusal only if trying again would cure none of them.
func joinFailures(failures []error) error {
	if slices.ContainsFunc(failures, func(err error) bool { return err != nil && !fault.IsPermanent(err) }) {
		for i, failure := range failures {
			if fault.IsPermanent(failure) {
				failures[i] = errors.New(failure.Error())
			}
		}
	}
	return errors.Join(failures...)
}

// seriesOfFile keeps a damaged file with its series where it can, so that the
// series fails and is not made without it.
func seriesOfFile(path string) (string, error) {
	const maxUIDLength = 64
	header, err := part10.ReadHeader(path)
	if isA[*fs.PathError](err) {
		return "", err
	}
	if uid := header.Text(part10.SeriesInstanceUID); len(uid) <= maxUIDLength {
		return uid, nil
	}
	return "", nil
}

func previewSeries(dir string) (png []byte, convergence []float64, err error) {
	summary, err := report.Read(dir)
	if err != nil {
		return nil, nil, err
	}
	png, err = os.ReadFile(filepath.Join(dir, report.PreviewName))
	return png, summary.Convergence.History, err
}
