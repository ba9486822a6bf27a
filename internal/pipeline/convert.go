package pipeline

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/output/deidentify"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
)

// Convert reconstructs every scan of the input. A scan that fails has its
// error in its Outcome; the returned error is for the input as a whole, or ctx's.
func Convert(ctx context.Context, request Request) (Result, error) {
	request.Input.threads = request.Threads
	found, err := findScans(ctx, request.Input, request.Settings, request.OutputDir)
	defer found.close()
	if err != nil {
		return Result{Skipped: request.reported(found.skipped)}, err
	}
	request.Settings = found.settings
	return convertAll(ctx, request, found)
}

func (r Request) reported(skipped []scan.Skipped) []scan.Skipped {
	if r.Key != nil {
		return deidentify.WithoutNames(skipped)
	}
	return skipped
}

// withoutName leaves the scan's name only in an error, where the user needs it.
func (o Outcome) withoutName(index int) Outcome {
	if o.Err != nil {
		o.Err = fmt.Errorf("%s: %w", o.Name, o.Err)
	}
	o.Name = fmt.Sprintf("scan %d", index+1)
	return o
}

func convertAll(ctx context.Context, request Request, found findings) (Result, error) {
	var result Result
	var failed []scan.Candidate
	request.Threads, request.Settings.Prior = max(request.Threads, 1), request.Settings.ChosenPrior()
	removeIfUnused, err := makeOutputFolder(request.OutputDir)
	if err != nil {
		return result, err
	}
	if request.WorkDir == "" {
		defer removeIfUnused()
		removeAbandonedWork(request.OutputDir)
	}

	for index, candidate := range found.candidates {
		job := &job{Request: request, candidate: candidate, stamps: found.listed.stamps, strays: found.straysBeside(candidate), started: time.Now()}
		job.progress = Progress{Scan: index, Scans: len(found.candidates)}
		outcome := Outcome{Name: candidate.Name}
		outcome.Err = withScan(ctx, candidate, request.Settings, request.Threads, func(source scan.Scan) error {
			return job.run(ctx, source, &outcome)
		})
		if outcome.Err != nil && ctx.Err() != nil {
			return result, ctx.Err()
		}
		if outcome.Err != nil {
			// A file that is still being written looks damaged.
			outcome.Err = found.explain(cmp.Or(job.stamps.check(candidate.Files), outcome.Err))
			failed = append(failed, candidate)
		}
		if request.Key != nil {
			outcome = outcome.withoutName(index)
		}
		result.Outcomes = append(result.Outcomes, outcome)
		if request.OnOutcome != nil {
			request.OnOutcome(outcome)
		}
	}
	result.Skipped = request.reported(found.skippedBesides(failed))
	return result, nil
}

// job is the conversion of one scan.
type job struct {
	Request
	candidate scan.Candidate
	stamps    stamps
	// strays are the files beside the scan that belong to none.
	strays   []scan.Skipped
	started  time.Time
	progress Progress

	source scan.Scan
	layout scan.Layout
	// The slices from first up to end are written.
	first, end int
	seriesUID  string
}

func (j *job) run(ctx context.Context, source scan.Scan, outcome *Outcome) (err error) {
	if j.Key != nil {
		if source, err = j.Key.Scan(ctx, source); err != nil {
			return err
		}
	}
	j.source, j.layout = source, source.Layout()
	if j.first, j.end, err = chosenSlices(j.Settings.Slices, j.layout); err != nil {
		return err
	}
	if err := j.deriveUIDs(ctx); err != nil {
		return err
	}
	dir := filepath.Join(j.OutputDir, j.seriesUID)
	if _, err := os.Lstat(dir); err == nil && !j.Force {
		return adopt(dir, outcome)
	}

	workDir := filepath.Join(j.WorkDir, j.seriesUID)
	if j.WorkDir == "" {
		workDir = filepath.Join(j.OutputDir, unfinishedPrefix+rand.Text())
		defer os.RemoveAll(workDir)
	}
	work, err := openWorkFolder(workDir, j.end-j.first)
	if err != nil {
		return err
	}
	defer work.close()
	summary, err := j.reconstruct(ctx, work)
	if err != nil {
		return err
	}
	preview, err := j.preview(ctx, summary, work)
	if err := cmp.Or(j.stamps.check(j.candidate.Files), err); err != nil {
		return err
	}
	if err := work.publish(ctx, summary, preview, dir, j.Force, j.BeforePublish); errors.Is(err, errAlreadyPublished) {
		return adopt(dir, outcome)
	} else if err != nil {
		return err
	}
	outcome.Dir, outcome.Report = dir, summary
	return nil
}

// adopt counts a series that is already there as done, if it is still whole.
func adopt(dir string, outcome *Outcome) error {
	existing, err := report.Read(dir)
	for i := 0; err == nil && i < len(existing.Slices); i++ {
		_, err = os.Stat(filepath.Join(dir, existing.Slices[i].File))
	}
	if err != nil {
		return scan.Refuse(fmt.Errorf("the series is already in %s, but is no longer whole (%w); remove that folder or use --force", dir, err))
	}
	outcome.Dir, outcome.Report, outcome.Existed = dir, existing, true
	return nil
}
