package pipeline

import (
	"sync"

	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// sharedSlices reads each slice once, and holds it until every slab that needs it has had it.
type sharedSlices struct {
	mutex   sync.Mutex
	waiting map[int]*sharedSlice
}

type sharedSlice struct {
	read  func() (scan.Slice, error)
	users int
}

func newSharedSlices(slabs []slab, read func(index int) (scan.Slice, error)) *sharedSlices {
	s := &sharedSlices{waiting: map[int]*sharedSlice{}}
	for _, slab := range slabs {
		for index := slab.whole.first; index < slab.whole.end; index++ {
			if s.waiting[index] == nil {
				s.waiting[index] = &sharedSlice{read: sync.OnceValues(func() (scan.Slice, error) { return read(index) })}
			}
			s.waiting[index].users++
		}
	}
	return s
}

// take returns arrays that must not be changed.
func (s *sharedSlices) take(index int) (scan.Slice, error) {
	s.mutex.Lock()
	slice := s.waiting[index]
	if slice.users--; slice.users == 0 {
		delete(s.waiting, index)
	}
	s.mutex.Unlock()
	return slice.read()
}
