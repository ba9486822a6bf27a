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
)

const (
	waterPerMM   = 0.0192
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
	// workspaces holds *workspace.
	workspaces sync.Pool
}

// workspace is the scratch memory of one Read.
type workspace struct {
	projector *projector.Projector
	source    []float32
}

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
	layout.Beam = geometry.Covering(layout.Grid, views)
	for _, place := range s.target.placements {
		layout.Planes = append(layout.Planes, place.source.Plane.Shifted(place.rightMM, place.downMM))
		layout.Sources = append(layout.Sources, place.source.Source)
	}
	s.layout = layout

	shared, err := projector.New(layout.Grid, layout.Beam)
	s.workspaces.New = func() any {
		return &workspace{shared.Clone(1), make([]float32, s.series.Columns*s.series.Rows)}
	}
	return err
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

func (s *imageScan) Read(ctx context.Context, index int) (scan.Slice, error) {
	if err := ctx.Err(); err != nil {
		return scan.Slice{}, err
	}
	if index < 0 || index >= len(s.target.placements) {
		return scan.Slice{}, fmt.Errorf("there is no slice %d among %d", index, len(s.target.placements))
	}
	work := s.workspaces.Get().(*workspace)
	defer s.workspaces.Put(work)
	truth, err := s.attenuation(ctx, s.target.placements[index], work.source)
	if err != nil {
		return scan.Slice{}, readFault(err)
	}
	slice := scan.Slice{TruthPerMM: truth, Sinogram: make([]float32, s.layout.Beam.Samples())}
	work.projector.Forward(slice.Sinogram, truth)
	if s.options.Photons > 0 {
		if s.options.WantPhotons {
			slice.Photons = make([]float32, len(slice.Sinogram))
		}
		addNoise(slice.Sinogram, slice.Photons, s.options.Photons, noiseSource(s.options.Seed, index))
	}
	return slice, nil
}

// attenuation returns a source slice on the grid, in 1/mm.
func (s *imageScan) attenuation(ctx context.Context, place placement, source []float32) ([]float32, error) {
	series, grid, corner := s.series, s.layout.Grid, s.layout.Crop.Min
	columns, rows := axis{series.Columns, 0, series.PixelWidthMM}, axis{series.Rows, 0, series.PixelHeightMM}
	across := axis{grid.Size, place.rightMM - float64(corner.X)*grid.PixelMM, grid.PixelMM}
	down := axis{grid.Size, place.downMM - float64(corner.Y)*grid.PixelMM, grid.PixelMM}
	isOnGrid := columns == across && rows == down
	if isOnGrid {
		source = make([]float32, grid.Pixels())
	}
	guessedPadding, err := place.source.ReadHU(ctx, source)
	if err != nil {
		return nil, err
	}
	if guessedPadding && !s.guessedPadding {
		return nil, scan.Refuse(fmt.Errorf("%s: its corners are denser than bone, unlike the first slice's; "+
			"if that is padding, set PixelPaddingValue in the series", place.source.Path))
	}
	huToAttenuation(source)
	if isOnGrid {
		return source, nil
	}
	return resample(source, series.Columns, columns.tapsOnto(across), rows.tapsOnto(down)), nil
}

// huToAttenuation works in place, and takes all below air as air.
func huToAttenuation(values []float32) {
	for i, hu := range values {
		// Noise in air makes a branch unpredictable, so the sign bit masks the value.
		bits := int32(math.Float32bits((hu + 1000) * (waterPerMM / 1000)))
		values[i] = math.Float32frombits(uint32(bits &^ (bits >> 31)))
	}
}
