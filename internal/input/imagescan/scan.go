package imagescan

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"sync"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/geometry/projector"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/recon"
)

const (
	waterPerMM   = 0.0192
	airHU        = -1000
	defaultViews = 100
	// maxPhotons keeps counts within the whole numbers of a float64.
	maxPhotons = 1e15
)

type imageScan struct {
	series  *dicomio.Series
	target  target
	options scan.Options
	layout  scan.Layout
	// guessedPadding is set when the layout names that assumption.
	guessedPadding bool
	// projectors holds values of type forward.
	projectors sync.Pool
}

// forward projects an image. It holds scratch memory.
type forward func(sinogram, image []float32)

func open(ctx context.Context, series *dicomio.Series, options scan.Options) (scan.Scan, error) {
	if series.Err != nil {
		return nil, refuseUnlessPassing(series.Err)
	}
	mendedSign, err := series.MendSign(ctx)
	if err != nil {
		return nil, readFault(err)
	}
	// One slice shows how the pixels are padded, and whether they decode to the
	// size that the header claims, before a projector of that size is built.
	guessedPadding, err := series.Slices[0].ReadHU(ctx, make([]float32, series.Columns*series.Rows))
	if err != nil {
		return nil, readFault(err)
	}
	opened := &imageScan{series: series, options: options, guessedPadding: guessedPadding}
	if err := opened.plan(ctx); err != nil {
		return nil, refuseUnlessPassing(err)
	}
	opened.layout.Facts = opened.facts()
	opened.layout.Assumptions = assumptions(series, opened.guessedPadding, mendedSign)
	opened.layout.Origin = origin(series)
	if options.Restore {
		return &restorer{imageScan: opened, noisePerMM: map[int]float64{}}, nil
	}
	return opened, nil
}

// refuseUnlessPassing is for faults of headers and settings, which only a
// failing disk or a cancellation can make worth another try.
func refuseUnlessPassing(err error) error {
	var system *fs.PathError
	isSystem := errors.As(err, &system) && !errors.Is(err, fs.ErrNotExist)
	if isSystem || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return scan.Refuse(err)
}

func readFault(err error) error {
	if errors.Is(err, part10.ErrMalformed) || errors.Is(err, part10.ErrUnsupported) {
		return scan.Refuse(err)
	}
	return err
}

func (s *imageScan) plan(ctx context.Context) (err error) {
	views := cmp.Or(s.options.Views, defaultViews)
	if views < 1 || views > geometry.MaxViews {
		return fmt.Errorf("--views %d is outside 1 to %d", views, geometry.MaxViews)
	}
	if photons := s.options.Photons; photons != 0 && !(photons >= 1 && photons <= maxPhotons) {
		return fmt.Errorf("--photons %g is neither 0 nor from 1 to %g", photons, maxPhotons)
	}
	if s.target, err = chooseTarget(ctx, s.series, s.options); err != nil {
		return err
	}
	layout := scan.Layout{Kind: scan.ImageSeries, Identity: s.series.Identity, WaterPerMM: waterPerMM, Simulated: true}
	layout.Identity.PatientPosition = cmp.Or(layout.Identity.PatientPosition, s.options.PatientPosition)
	layout.Grid, layout.Crop = s.target.grid(s.series)
	if err := layout.Grid.Validate(); err != nil {
		return fmt.Errorf("the whole field is solved even when less is written, and at %g mm a pixel %w; set a larger --pixel-size",
			layout.Grid.PixelMM, err)
	}
	if s.options.Restore {
		layout.Simulated, layout.Restored, layout.OffsetHU = false, true, restoredFloorHU-airHU
		views = cmp.Or(s.options.Views, restoringViews(layout.Grid))
	}
	layout.Beam = geometry.Covering(layout.Grid, views)
	for _, place := range s.target.placements {
		layout.Planes = append(layout.Planes, place.source.Plane.Shifted(place.rightMM, place.downMM))
		layout.Sources = append(layout.Sources, place.source.Source)
	}
	s.layout = layout
	return s.prepareProjectors()
}

// prepareProjectors restores with the solver's own projector, or their difference would be in the image.
func (s *imageScan) prepareProjectors() (err error) {
	grid, beam := s.layout.Grid, s.layout.Beam
	var exact *projector.Projector
	var fourier *projector.Fourier
	if s.options.Restore && !s.options.ExactLengths && recon.UsesFourier(grid, beam.Views()) {
		fourier, err = projector.NewFourier(grid, beam)
	} else {
		exact, err = projector.New(grid, beam)
	}
	s.projectors.New = func() any {
		if fourier != nil {
			return forward(fourier.Clone(1).Forward)
		}
		return forward(exact.Clone(1).Forward)
	}
	return err
}

func (s *imageScan) project(image []float32) []float32 {
	project, sinogram := s.projectors.Get().(forward), make([]float32, s.layout.Beam.Samples())
	defer s.projectors.Put(project)
	project(sinogram, image)
	return sinogram
}

func (s *imageScan) Layout() scan.Layout { return s.layout }

func (s *imageScan) Close() error { return nil }

// Digest covers the files in the order of their slices, and the grid, which
// may have come from another series.
func (s *imageScan) Digest(ctx context.Context) ([sha256.Size]byte, error) {
	digest := sha256.New()
	for _, path := range s.series.Paths {
		if err := cmp.Or(ctx.Err(), copyFile(digest, path)); err != nil {
			return [sha256.Size]byte{}, err
		}
	}
	_, err := fmt.Fprint(digest, s.layout.Grid, s.layout.Crop, s.layout.Planes, s.layout.Sources)
	return [sha256.Size]byte(digest.Sum(nil)), err
}

func copyFile(to io.Writer, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	_, err = io.Copy(to, file)
	return errors.Join(err, file.Close())
}

func (s *imageScan) checkIndex(ctx context.Context, index int) error {
	if index < 0 || index >= len(s.target.placements) {
		return fmt.Errorf("there is no slice %d among %d", index, len(s.target.placements))
	}
	return ctx.Err()
}

func (s *imageScan) Read(ctx context.Context, index int) (scan.Slice, error) {
	if err := s.checkIndex(ctx, index); err != nil {
		return scan.Slice{}, err
	}
	truth, err := s.attenuation(ctx, s.target.placements[index])
	if err != nil {
		return scan.Slice{}, readFault(err)
	}
	slice := scan.Slice{TruthPerMM: truth, Sinogram: s.project(truth)}
	if s.options.Photons > 0 {
		if s.options.WantPhotons {
			slice.Photons = make([]float32, len(slice.Sinogram))
		}
		addNoise(slice.Sinogram, slice.Photons, s.options.Photons, noiseSource(s.options.Seed, index))
	}
	return slice, nil
}

// attenuation returns a source slice on the grid, in 1/mm.
func (s *imageScan) attenuation(ctx context.Context, place placement) ([]float32, error) {
	source := make([]float32, s.series.Columns*s.series.Rows)
	guessedPadding, err := place.source.ReadHU(ctx, source)
	if err := cmp.Or(err, s.checkGuess(place, guessedPadding)); err != nil {
		return nil, err
	}
	huToAttenuation(source, airHU)
	return s.onGrid(place, source), nil
}

func (s *imageScan) checkGuess(place placement, guessedPadding bool) error {
	if guessedPadding && !s.guessedPadding {
		return scan.Refuse(fmt.Errorf("%s: its corners are denser than bone, unlike the first slice's; "+
			"if that is padding, set PixelPaddingValue in the series", place.source.Path))
	}
	return nil
}

// onGrid returns source itself if its pixels are the grid's.
func (s *imageScan) onGrid(place placement, source []float32) []float32 {
	series, grid, corner := s.series, s.layout.Grid, s.layout.Crop.Min
	columns, rows := axis{series.Columns, 0, series.PixelWidthMM}, axis{series.Rows, 0, series.PixelHeightMM}
	across := axis{grid.Size, place.rightMM - float64(corner.X)*grid.PixelMM, grid.PixelMM}
	down := axis{grid.Size, place.downMM - float64(corner.Y)*grid.PixelMM, grid.PixelMM}
	if columns == across && rows == down {
		return source
	}
	return resample(source, series.Columns, columns.tapsOnto(across), rows.tapsOnto(down))
}

// huToAttenuation works in place, and takes all below the floor as no attenuation.
func huToAttenuation(values []float32, floorHU float32) {
	for i, hu := range values {
		// Noise in air makes a branch unpredictable, so the sign bit masks the value.
		bits := int32(math.Float32bits((hu - floorHU) * (waterPerMM / 1000)))
		values[i] = math.Float32frombits(uint32(bits &^ (bits >> 31)))
	}
}
