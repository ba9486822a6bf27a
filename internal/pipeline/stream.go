package pipeline

import (
	"context"
	"fmt"
	"image"
	"math"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
	"github.com/imask-dicom/imask-dicom/recon"
)

const huPerWater = 1000

// stream takes the slices of a job through a pool of workers.
type stream struct {
	*job
	plan   *recon.Plan
	output dicomio.Output
	work   *workFolder

	mutex sync.Mutex
	// queue holds the indices that no worker has taken, in rising order.
	queue []int
	// readAhead holds the slices that planning read, until a worker takes them.
	readAhead map[int]scan.Slice
}

// reconstruct leaves every chosen slice in the work folder.
func (j *job) reconstruct(ctx context.Context, work *workFolder) (*report.Report, error) {
	var missing []int
	for index := j.first; index < j.end; index++ {
		if !work.reuse(index) {
			missing = append(missing, index)
		}
	}
	j.progress.Total = j.end - j.first
	j.advance(j.progress.Total - len(missing))

	plan, readAhead, err := j.plan(ctx)
	if err != nil {
		return nil, err
	}
	solver := describeSolver(plan.Tuning())
	s := &stream{job: j, plan: plan, output: j.output(solver), work: work, queue: missing, readAhead: readAhead}
	workers, workerCtx := errgroup.WithContext(ctx)
	for _, threads := range shareThreads(j.Threads, len(missing), s.workerBytes(), memoryBudget(j.layout.Grid.Pixels())) {
		workers.Go(func() error {
			return fault.CatchPanic(func() error { return s.runWorker(workerCtx, threads) })
		})
	}
	if err := workers.Wait(); err != nil {
		return nil, err
	}
	return j.summarize(solver, work), nil
}

func (j *job) advance(slices int) {
	j.progress.Done += slices
	if j.OnProgress != nil {
		j.OnProgress(j.progress)
	}
}

// workerBytes adds what is read and written around the solver to the solver's own memory.
func (s *stream) workerBytes() int64 {
	const floatBytes, images, sinograms = 4, 5, 2
	around := floatBytes * (images*int64(s.layout.Grid.Pixels()) + sinograms*int64(s.layout.Beam.Samples()))
	return s.plan.WorkerBytes() + around
}

func (s *stream) runWorker(ctx context.Context, threads int) error {
	solver := s.plan.NewWorker(threads)
	imagePerMM := make([]float32, s.layout.Grid.Pixels())
	for ctx.Err() == nil {
		index, slice, ok := s.take()
		if !ok {
			return nil
		}
		if err := s.convertSlice(ctx, solver, imagePerMM, index, slice); err != nil {
			return err
		}
		s.finishOne()
	}
	return ctx.Err()
}

// take returns the next index, with its data if that has been read already.
func (s *stream) take() (index int, slice scan.Slice, ok bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(s.queue) == 0 {
		return 0, scan.Slice{}, false
	}
	index, s.queue = s.queue[0], s.queue[1:]
	slice = s.readAhead[index]
	delete(s.readAhead, index)
	return index, slice, true
}

func (s *stream) finishOne() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.advance(1)
}

func (s *stream) convertSlice(ctx context.Context, solver *recon.Worker, imagePerMM []float32, index int, slice scan.Slice) (err error) {
	started := time.Now()
	if slice.Sinogram == nil {
		if slice, err = s.read(ctx, index); err != nil {
			return err
		}
	}
	result, err := solver.Solve(ctx, solverData(slice), imagePerMM)
	if ctx.Err() != nil {
		return ctx.Err()
	} else if err != nil {
		return scan.Refuse(fmt.Errorf("slice %d: %w", index, err))
	}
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
	if slice.TruthPerMM != nil && s.unit() == report.UnitHU {
		errorPerMM := rmsDifference(imagePerMM, slice.TruthPerMM, s.layout.Grid.Size, s.layout.Crop)
		record.RMSErrorHU = new(errorPerMM * huPerWater / s.layout.WaterPerMM)
	}

	values := cropInPlace(imagePerMM, s.layout.Grid.Size, s.layout.Crop)
	s.toUnit(values, s.plan.Tuning().TypicalPerMM)
	content, err := s.output.Encode(s.image(index, values))
	if err != nil {
		return scan.Refuse(err)
	}
	if index == s.previewIndex() {
		record.History = thinned(result.History)
		if record.Preview, err = s.preview(index, values).Encode(); err != nil {
			return err
		}
	}
	record.Seconds = secondsSince(started)
	return s.work.save(record, content)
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

// cropInPlace moves the rows of crop to the front of a square image, and returns them.
func cropInPlace(pixels []float32, size int, crop image.Rectangle) []float32 {
	cropped := pixels[:0]
	for row := crop.Min.Y; row < crop.Max.Y; row++ {
		cropped = append(cropped, pixels[row*size+crop.Min.X:][:crop.Dx()]...)
	}
	return cropped
}

func toHU(values []float32, waterPerMM float64) {
	gain := float32(huPerWater / waterPerMM)
	for i, value := range values {
		values[i] = value*gain - huPerWater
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
