// Package convert reconstructs the CT scans of an input and writes each as a
// DICOM series, as the commands convert and watch do. It prints nothing, reads
// no settings of its own, and changes nothing that belongs to the whole process.
package convert

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"time"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/internal/output/deidentify"
	"github.com/imask-dicom/imask-dicom/internal/pipeline"
)

// Options shape a run. The zero value does what the command does without flags.
type Options struct {
	// Settings are [DefaultSettings] when nil. Start from those to change some.
	Settings *config.Reconstruction
	// Key, unless nil, de-identifies all that is written.
	Key *Key
	// Threads 0 uses all cores.
	Threads int
	// Force replaces a series that is already there.
	Force bool

	// Names, unless nil, are the only files used. They are relative to the input.
	Names []string
	// Unattended is for an input that others fill. A link that leads out of it is
	// refused, and this program's own images are left out wherever they lie, so
	// that a PACS that forwards them starts no loop.
	Unattended bool
	// WorkDir holds unfinished work, on the disk of the output. Slices that an
	// earlier run finished there are reused, even after a kill, and the caller
	// removes it. When it is empty, a hidden folder in the output serves this run alone.
	WorkDir string

	// OnProgress is called before a scan's first slice and after each one, never concurrently.
	OnProgress func(Progress)
	// BeforePublish is called when a series is ready to appear. An error fails that scan.
	BeforePublish func() error
	// OnSeries is called as each scan ends.
	OnSeries func(Series)
}

// Progress counts the slices of one scan. Reused slices are done.
type Progress struct {
	// Scan counts from 0 up to Scans.
	Scan, Scans int
	Done, Total int
	// Left estimates the time that this scan still needs. It is 0 until a slab is solved.
	Left time.Duration
}

// Refusal marks a fault of the input or the settings, which trying again will
// not cure. Its text names the file, the cause and the remedy.
type Refusal = fault.Refusal

// An input without scans gives a [*Refusal] that wraps one of these.
var (
	ErrNoScan        = pipeline.ErrNoScan
	ErrOnlyOwnOutput = pipeline.ErrOnlyOwnOutput
)

// DefaultSettings returns a fresh copy of the settings that the command uses without flags.
func DefaultSettings() *config.Reconstruction {
	settings := new(config.Reconstruction)
	config.SetDefaults(settings)
	return settings
}

// Run reconstructs every scan in input, a folder or a file, which is only read.
// Each series appears as a folder in outputDir, whole or not at all.
//
// The error is that of the input as a whole, or ctx's. A scan that fails does
// not stop the others: see [Result.Err].
func Run(ctx context.Context, input, outputDir string, options Options) (Result, error) {
	if outputDir == "" {
		return Result{}, &Refusal{Cause: errors.New("no output folder is named")}
	}
	if options.Key != nil && options.Key.ID() == new(Key).ID() {
		return Result{}, &Refusal{Cause: errors.New("the de-identification key is empty; read one with LoadKey")}
	}
	settings, err := cmp.Or(options.Settings, DefaultSettings()).Checked()
	if err != nil {
		return Result{}, &Refusal{Cause: err}
	}
	var result Result
	request := pipeline.Request{
		Input:    pipeline.Input{Path: input, Names: options.Names, Confined: options.Unattended, SkipOwnImages: options.Unattended},
		Settings: settings,
		Threads:  cmp.Or(options.Threads, runtime.GOMAXPROCS(0)),

		OutputDir: outputDir, Force: options.Force, WorkDir: options.WorkDir,

		BeforePublish: options.BeforePublish,
		OnOutcome: func(outcome pipeline.Outcome) {
			series := newSeries(outcome)
			result.Series = append(result.Series, series)
			if options.OnSeries != nil {
				options.OnSeries(series)
			}
		},
	}
	if options.Key != nil {
		request.Key = &options.Key.key
	}
	if options.OnProgress != nil {
		request.OnProgress = func(progress pipeline.Progress) { options.OnProgress(Progress(progress)) }
	}
	ended, err := pipeline.Convert(ctx, request)
	result.Skipped = ended.Skipped
	return result, err
}

// Key maps identities to pseudonyms. Only [LoadKey] makes one.
type Key struct{ key deidentify.Key }

// LoadKey reads a key file: one line of at least 32 ASCII characters.
func LoadKey(path string) (*Key, error) {
	key, err := deidentify.LoadKey(path)
	if err != nil {
		return nil, &Refusal{Cause: err}
	}
	return &Key{*key}, nil
}

// ID tells keys apart without giving them away.
func (k *Key) ID() string { return k.key.ID() }
