package pipeline

import (
	"fmt"
	"image"
	"math"
	"sync"
	"time"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
	"github.com/imask-dicom/imask-dicom/recon"
)

const huPerWater = 1000

// sliceWriter takes solved slices into the work folder, and reports the progress. It is safe for concurrent use.
type sliceWriter struct {
	*job
	output       dicomio.Output
	typicalPerMM float64
	work         *workFolder
	missing      map[int]bool

	mutex sync.Mutex
	began time.Time
	// These count the margins of slabs too, since those take as long.
	solved, toSolve int
}

func (j *job) newSliceWriter(solver report.Solver, work *workFolder, missing map[int]bool, toSolve int) *sliceWriter {
	return &sliceWriter{
		job: j, output: j.output(solver), typicalPerMM: solver.TypicalPerMM, work: work, missing: missing,
		began: time.Now(), toSolve: toSolve,
	}
}

// countSolved updates the time that is left.
func (s *sliceWriter) countSolved(slices int) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.solved += slices
	s.progress.Left = time.Since(s.began) / time.Duration(s.solved) * time.Duration(s.toSolve-s.solved)

}

// solvedSlice is an image on the layout's grid, which writing overwrites.
type solvedSlice struct {
	index      int
	input      scan.Slice
	imagePerMM []float32
	result     recon.Result
	took       time.Duration
}

// neededAfterSolving drops the arrays that write does not use, since a slab would hold them all.
func (s *sliceWriter) neededAfterSolving(index int, slice scan.Slice) scan.Slice {
	if slice.Photons = nil; !s.measuresMisfit(index) {
		slice.Sinogram = nil
	}
	return slice
}

func (s *sliceWriter) write(solved solvedSlice) error {
	index, slice, imagePerMM, result := solved.index, solved.input, solved.imagePerMM, solved.result
	started := time.Now().Add(-solved.took)
	record := sliceRecord{Slice: report.Slice{
		Index:      index,
		File:       fmt.Sprintf("%05d.dcm", index+1),
		PositionMM: s.layout.Planes[index].PositionMM,
		Iterations: result.Iterations,
		Pairs:      result.Pairs,
		Cost:       result.Cost,
		Stop:       string(result.Stop),
		Restarts:   result.Restarts,
	}}
	if err := s.checkResult(&record.Slice, slice.Sinogram, imagePerMM); err != nil {
		return err
	}
	if slice.TruthPerMM != nil && s.unit() == report.UnitHU {
		errorPerMM := rmsDifference(imagePerMM, slice.TruthPerMM, s.layout.Grid.Size, s.layout.Crop)
		record.RMSErrorHU = new(errorPerMM * huPerWater / s.layout.WaterPerMM)
	}

	values := cropInPlace(imagePerMM, s.layout.Grid.Size, s.layout.Crop)
	record.MetalMM2 = s.metalAreaMM2(values)
	s.toUnit(values, s.typicalPerMM)
	written := s.image(index, values)
	if s.layout.Restored {
		record.SourceNoiseHU = shortDecimal(slice.ImageNoisePerMM * huPerWater / s.layout.WaterPerMM)
		s.pad(&written, slice.Padding)
	}
	content, err := s.output.Encode(written)
	if err != nil {
		return scan.Refuse(err)
	}
	if index == s.previewIndex() {
		record.History = thinned(result.History)
	}
	record.Seconds = secondsSince(started)
	if err := s.work.save(record, content); err != nil {
		return err
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.advance(1)
	return nil
}

func (j *job) image(index int, values []float32) dicomio.Image {
	written := dicomio.Image{
		Index:   index,
		Plane:   j.layout.Planes[index],
		Columns: j.layout.Crop.Dx(),
		Rows:    j.layout.Crop.Dy(),
		PixelMM: j.layout.Grid.PixelMM,
		Values:  values,
	}
	if len(j.layout.Sources) > 0 {
		written.Source = j.layout.Sources[index]
	}
	return written
}

// pad gives the pixels outside the scanned field the value that they had in the source.
func (j *job) pad(written *dicomio.Image, padding scan.Padding) {
	crop := j.layout.Crop
	for row := range crop.Dy() {
		for column, isCovered := range padding.Covers[(crop.Min.Y+row)*j.layout.Grid.Size+crop.Min.X:][:crop.Dx()] {
			if isCovered {
				written.Values[row*crop.Dx()+column] = padding.HU
			}
		}
	}
	if padding.IsDeclared {
		written.PaddingValue = &padding.HU
	}
}

// cropInPlace moves the rows of crop to the front of a square image, and returns them.
func cropInPlace(pixels []float32, size int, crop image.Rectangle) []float32 {
	cropped := pixels[:0]
	for row := crop.Min.Y; row < crop.Max.Y; row++ {
		cropped = append(cropped, pixels[row*size+crop.Min.X:][:crop.Dx()]...)
	}
	return cropped
}

func toHU(values []float32, waterPerMM, offsetHU float64) {
	gain, zeroHU := float32(huPerWater/waterPerMM), float32(offsetHU-huPerWater)
	for i, value := range values {
		values[i] = value*gain + zeroHU
	}
}

func rmsDifference(a, b []float32, size int, crop image.Rectangle) float64 {
	sum := 0.0
	for row := crop.Min.Y; row < crop.Max.Y; row++ {
		for i := row*size + crop.Min.X; i < row*size+crop.Max.X; i++ {
			difference := float64(a[i] - b[i])
			sum += difference * difference
		}
	}
	return math.Sqrt(sum / float64(crop.Dx()*crop.Dy()))
}
