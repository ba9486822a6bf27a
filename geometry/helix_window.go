package geometry

import (
	"context"
	"sync"

	"github.com/imask-dicom/imask-dicom/internal/compute/parallel"
)

const (
	// viewsPerBlock views are read, kept and dropped together.
	viewsPerBlock = 16
	// maxWindowBytes bounds the window. A slice that needs more reads its views again.
	maxWindowBytes = 640 << 20
)

// slidingWindow keeps the blocks of resampled views that were used last.
type slidingWindow struct {
	load     func(ctx context.Context, block int) ([]float32, error)
	capacity int
	// loaders holds one token for each load under way.
	loaders chan struct{}

	mutex  sync.Mutex
	blocks map[int]*windowBlock
	clock  int
}

type windowBlock struct {
	lastUse int
	// loading guards data, which is nil until a load has succeeded.
	loading sync.Mutex
	data    []float32
}

// each visits the blocks in order, and loads those that are missing on all threads.
func (w *slidingWindow) each(ctx context.Context, blocks []int, visit func(block int, data []float32)) error {
	batchSize := min(4*cap(w.loaders), w.capacity)
	for len(blocks) > 0 {
		batch := blocks[:min(batchSize, len(blocks))]
		blocks = blocks[len(batch):]
		data := make([][]float32, len(batch))
		err := parallel.Each(ctx, cap(w.loaders), len(batch), func(i int) (err error) {
			data[i], err = w.get(ctx, batch[i])
			return err
		})
		if err != nil {
			return err
		}
		for i, block := range batch {
			visit(block, data[i])
		}
	}
	return nil
}

func (w *slidingWindow) get(ctx context.Context, block int) (data []float32, err error) {
	entry := w.entry(block)
	entry.loading.Lock()
	defer entry.loading.Unlock()
	if entry.data == nil {
		w.loaders <- struct{}{}
		defer func() { <-w.loaders }()
		entry.data, err = w.load(ctx, block)
	}
	return entry.data, err
}

func (w *slidingWindow) entry(block int) *windowBlock {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	entry := w.blocks[block]
	if entry == nil {
		if len(w.blocks) >= w.capacity {
			delete(w.blocks, w.leastRecent())
		}
		entry = &windowBlock{}
		w.blocks[block] = entry
	}
	w.clock++
	entry.lastUse = w.clock
	return entry
}

func (w *slidingWindow) leastRecent() int {
	oldest, oldestUse := 0, w.clock+1
	for block, entry := range w.blocks {
		if entry.lastUse < oldestUse {
			oldest, oldestUse = block, entry.lastUse
		}
	}
	return oldest
}
