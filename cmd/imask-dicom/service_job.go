package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/internal/output/deidentify"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
	"github.com/imask-dicom/imask-dicom/internal/pipeline"
	"github.com/imask-dicom/imask-dicom/watcher"
)

// dropConverter hands the pipeline to the watcher.
type dropConverter struct {
	key     *deidentify.Key
	threads int
}

func (c dropConverter) convert(ctx context.Context, task watcher.Task) ([]watcher.Series, error) {
	result, err := pipeline.Convert(ctx, pipeline.Request{
		Input:    pipeline.Input{Path: task.Dir, Names: append([]string{}, task.Names...), Confined: true, SkipOwnImages: true},
		Settings: task.Settings, Key: c.key, Threads: c.threads,
		OutputDir: task.OutboxDir, WorkDir: task.WorkDir,
		OnProgress:    func(p pipeline.Progress) { task.Progress(p.Scan, p.Scans, p.Done, p.Total) },
		BeforePublish: task.Verify,
	})
	if errors.Is(err, pipeline.ErrOnlyOwnOutput) {
		return nil, watcher.ErrOwnOutput
	}
	var written []watcher.Series
	failures := []error{err}
	for _, outcome := range result.Outcomes {
		switch {
		case outcome.Err == nil:
			written = append(written, watcher.Series{
				Name: filepath.Base(outcome.Dir), Slices: len(outcome.Report.Slices),
				Simulated: outcome.Report.Input.Simulated, AssumedPosition: outcome.Report.Input.AssumedPatientPosition(),
			})
		case len(result.Outcomes) > 1:
			failures = append(failures, fmt.Errorf("%s: %w", outcome.Name, outcome.Err))
		default:
			failures = append(failures, outcome.Err)
		}
	}
	return written, joinFailures(failures)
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
