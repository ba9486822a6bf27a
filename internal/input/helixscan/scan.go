package helixscan

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/dicomio/ctpd"
	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

type helixScan struct {
	series  *ctpd.Series
	options scan.Options
	// like is nil, or the series whose grid is used.
	like *dicomio.Series
	// helix has the central channel that is really used.
	helix    geometry.Helix
	vendor   vendor
	frame    frame
	layout   scan.Layout
	rebinner *geometry.HelixRebinner
	// heightsMM holds the z of each slice in the frame of the helix.
	heightsMM []float64
}

func open(ctx context.Context, series *ctpd.Series, options scan.Options) (scan.Scan, error) {
	if series.Err != nil {
		return nil, classify(series.Err)
	}
	s := &helixScan{series: series, options: options, helix: series.Helix}
	s.layout = scan.Layout{Kind: scan.CTPD, Identity: series.Identity, Origin: series.Origin, WaterPerMM: series.WaterPerMM}
	if err := s.plan(ctx); err != nil {
		return nil, classify(err)
	}
	return s, nil
}

// classify refuses all but a cancellation and the faults of the disk, which may pass.
func classify(err error) error {
	_, isSystem := errors.AsType[*fs.PathError](err)
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) || isSystem && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return scan.Refuse(err)
}

func (s *helixScan) plan(ctx context.Context) error {
	if err := s.openLike(ctx); err != nil {
		return err
	}
	s.describeSeries()
	s.chooseVendor()
	if err := s.chooseCentralChannel(); err != nil {
		return err
	}
	if err := s.chooseFrame(); err != nil {
		return err
	}
	fieldMM, err := s.helix.FieldMM()
	if err != nil {
		return s.explainGeometry(err)
	}
	extendMM, err := s.chooseExtension(ctx, fieldMM)
	if err != nil {
		return err
	}
	slicing, corner, err := s.chooseGrid(fieldMM, extendMM)
	if err != nil {
		return err
	}
	slicing.Views, slicing.Threads = s.options.Views, s.options.Threads
	slicing.Photons = s.options.WantPhotons && s.series.HasPhotons
	slicing.ThicknessMM = corner.ThicknessMM
	if s.rebinner, err = geometry.NewHelixRebinner(s.helix, slicing, s.series.ReadView); err != nil {
		return err
	}
	s.layout.Grid, s.layout.Beam = slicing.Grid, s.rebinner.Beam()
	if s.like != nil {
		return s.cutLike(corner.ThicknessMM)
	}
	return s.cutEvenly(corner)
}

func (s *helixScan) explainGeometry(cause error) error {
	if s.options.CentralChannel != 0 {
		return fmt.Errorf("with --central-channel %g of %d: %w", s.options.CentralChannel, s.helix.Channels, cause)
	}
	return fmt.Errorf("unsupported detector or geometry in %s: %w", s.series.Paths[0], cause)
}

func (s *helixScan) Layout() scan.Layout { return s.layout }

func (s *helixScan) Close() error { return nil }

func (s *helixScan) Read(ctx context.Context, index int) (scan.Slice, error) {
	if index < 0 || index >= len(s.heightsMM) {
		return scan.Slice{}, fmt.Errorf("there is no slice %d among %d", index, len(s.heightsMM))
	}
	sinogram, photons, err := s.rebinner.Sinogram(ctx, s.heightsMM[index])
	return scan.Slice{Sinogram: sinogram, Photons: photons}, classify(err)
}

// Digest covers the views in their order, whatever their names.
func (s *helixScan) Digest(ctx context.Context) ([sha256.Size]byte, error) {
	sums, err := scan.HashFiles(ctx, s.options.Threads, len(s.series.Paths), func(index int) string { return s.series.Paths[index] })
	return sha256.Sum256(sums), err
}
