package geometry

import (
	"context"
	"sync"
)

const (
	// viewsPerBlock views are read, kept and dropped together.
	viewsPerBlock = 16
	// maxWindowBytes bounds the window. A slice that needs more reads its views again.
	maxWindowBytes = 640 << 20
)

// slidingWindow keeps the blocks of resampled views that were used last.
type slidingWindow struct {
	load     func(block int) ([]float32, error)
	capacity int
	// loaders holds one token for each load under way.
	loaders chan struct{}

	mutex  sync.Mutex
	blocks map[int]*windowBlock
	clock  int
}

type windowBlock struct {
	get     func() ([]float32, error)
	lastUse int
}

// each visits the blocks in order, and loads those that are missing on all threads.
func (w *slidingWindow) each(ctx context.Context, blocks []int, visit func(block int, data []float32)) error {
	batchSize := min(4*cap(w.loaders), w.capacity)
	for len(blocks) > 0 {
		if err := ctx.Err(); err != nil {
			return err
		}
		batch := blocks[:min(batchSize, len(blocks))]
		blocks = blocks[len(batch):]
		data := make([][]float32, len(batch))
		errs := make([]error, len(batch))
		var group sync.WaitGroup
		for i, block := range batch {
			entry := w.entry(block)
			group.Go(func() { data[i], errs[i] = entry.get() })
		}
		group.Wait()
		for i, block := range batch {
			if errs[i] != nil {
				w.forget(block)
				return errs[i]
			}
			visit(block, data[i])
		}
	}
	return nil
}

func (w *slidingWindow) entry(block int) *windowBlock {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	entry := w.blocks[block]
	if entry == nil {
		if len(w.blocks) >= w.capacity {
			delete(w.blocks, w.leastRecent())
		}
		entry = &windowBlock{get: sync.OnceValues(func() ([]float32, error) {
			w.loaders <- struct{}{}
			defer func() { <-w.loaders }()
			return w.load(block)
		})}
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

// forget drops a block that failed, so that a later slice tries it again.
func (w *slidingWindow) forget(block int) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	delete(w.blocks, block)
}
