package rawscan

import (
	"context"
	"fmt"
	"maps"
	"sync"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/geometry/cone"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
	"github.com/imask-dicom/imask-dicom/internal/compute/parallel"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// coneScan is an opened cone beam. It yields the rows of its geometry, which
// are those of the detector corrected, binned, turned upright and continued.
type coneScan struct {
	rawScan
	geometry cone.Geometry
	// views lists those that are used.
	views               []int
	columnBins, rowBins bins
	// binned and lit describe the detector after binning.
	binned geometry.Orbit
	lit    cone.Span
	roll   roll
	// addedBefore is how many columns continue the sample before the first.
	addedBefore int

	mutex sync.Mutex
	// recent holds binned rows near the last that was asked for.
	recent map[int]scan.Slice
}

func (s *coneScan) Read(ctx context.Context, row int) (slice scan.Slice, err error) {
	if row < s.geometry.Rows.First || row >= s.geometry.Rows.End {
		return slice, fmt.Errorf("there is no row %d", row)
	}
	needed := s.roll.needs(row).Within(s.lit)
	sinograms, photons, err := s.binnedRows(ctx, needed)
	if err != nil {
		return slice, err
	}
	if slice.Sinogram = s.roll.undo(row, needed.First, sinograms); s.field.extends {
		slice.Sinogram = s.binned.Continued(slice.Sinogram, s.geometry.RadiusMM)
	}
	if !s.wantsPhotons {
		return slice, nil
	}
	// Weights need no interpolation, which could take them below 0.
	slice.Photons = make([]float32, len(slice.Sinogram))
	columns := s.geometry.Orbit.Columns
	for column := range columns {
		fromRow, fromColumn := s.roll.source(row, min(max(column-s.addedBefore, 0), s.binned.Columns-1))
		from := photons[min(max(int(fromRow+0.5)-needed.First, 0), len(photons)-1)][min(max(int(fromColumn+0.5), 0), s.binned.Columns-1):]
		for view := range s.views {
			slice.Photons[view*columns+column] = from[view*s.binned.Columns]
		}
	}
	return slice, nil
}

// binnedRows returns arrays that the caller must not change. It reads ahead on all threads.
func (s *coneScan) binnedRows(ctx context.Context, rows cone.Span) (sinograms, photons [][]float32, err error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	const measuredRowsPerThread = 4
	threads := s.detector.views.threads
	ahead := max(1, measuredRowsPerThread*threads*len(s.rowBins)/s.detector.views.rows)
	maps.DeleteFunc(s.recent, func(row int, _ scan.Slice) bool { return row < rows.First-threads || row > rows.End+ahead+threads })
	for row := rows.First; row < rows.End; row++ {
		if _, isRead := s.recent[row]; !isRead {
			if err := s.readBins(ctx, cone.Span{First: row, End: row + ahead}.Within(s.lit)); err != nil {
				return nil, nil, err
			}
		}
		sinograms, photons = append(sinograms, s.recent[row].Sinogram), append(photons, s.recent[row].Photons)
	}
	return sinograms, photons, nil
}

func (s *coneScan) readBins(ctx context.Context, rows cone.Span) error {
	first := s.rowBins[rows.First].pixels().First
	measured := make([]scan.Slice, s.rowBins[rows.End-1].pixels().End-first)
	err := parallel.Each(ctx, s.detector.views.threads, len(measured), func(i int) error {
		row, err := s.correctedRow(ctx, first+i)
		if err != nil {
			return err
		}
		if measured[i].Sinogram = s.columnBins.apply(row.sinogram, s.views); s.wantsPhotons {
			measured[i].Photons = s.columnBins.apply(sinogram{row.photons(), row.views, row.columns}, s.views)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if s.recent == nil {
		s.recent = map[int]scan.Slice{}
	}
	for row := rows.First; row < rows.End; row++ {
		pixels := s.rowBins[row].pixels()
		mean := measured[pixels.First-first]
		if pixels.Count() > 1 {
			mean = scan.Slice{Sinogram: make([]float32, len(mean.Sinogram)), Photons: make([]float32, len(mean.Photons))}
			for pixel := pixels.First; pixel < pixels.End; pixel++ {
				kernel.Active.Mix(mean.Sinogram, 1, mean.Sinogram, s.rowBins[row].share(pixel), measured[pixel-first].Sinogram)
				kernel.Active.Mix(mean.Photons, 1, mean.Photons, s.rowBins[row].share(pixel), measured[pixel-first].Photons)
			}
		}
		s.recent[row] = mean
	}
	return nil
}
