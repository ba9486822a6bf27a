package web

import (
	"context"
	"image"
	"image/png"
	"math"
	"net/http"
	"slices"
	"strconv"
	"sync"

	"github.com/imask-dicom/imask-dicom/internal/base/exhibit"
)

const (
	shelfRoom = 4
	// maxDrawings keeps people who scroll from taking the machine from the workers.
	maxDrawings = 2
)

// shelf keeps the series that were opened last, since a series never changes.
type shelf struct {
	load     func(ctx context.Context, series string) (*exhibit.Exhibit, error)
	drawings chan struct{}

	mutex  sync.Mutex
	opened []shelved
}

type shelved struct {
	name string
	*exhibit.Exhibit
}

func (s *shelf) open(ctx context.Context, name string) (*exhibit.Exhibit, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if index := slices.IndexFunc(s.opened, func(known shelved) bool { return known.name == name }); index >= 0 {
		return s.opened[index].Exhibit, nil
	}
	loaded, err := s.load(ctx, name)
	if err != nil {
		return nil, err
	}
	s.opened = append([]shelved{{name, loaded}}, s.opened[:min(len(s.opened), shelfRoom-1)]...)
	return loaded, nil
}

func (s *shelf) draw(ctx context.Context, shown *exhibit.Exhibit, view, index int, window exhibit.Window) (*image.Gray, error) {
	select {
	case s.drawings <- struct{}{}:
		defer func() { <-s.drawings }()
		return shown.Draw(ctx, view, index, window)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// exhibitOf returns nil after answering that there is none.
func (s Site) exhibitOf(w http.ResponseWriter, r *http.Request) *exhibit.Exhibit {
	if name := r.PathValue("name"); s.knows(name) {
		if shown, err := s.shelf.open(r.Context(), name); err == nil {
			return shown
		}
	}
	http.NotFound(w, r)
	return nil
}

func (s Site) serveReport(w http.ResponseWriter, r *http.Request) {
	if shown := s.exhibitOf(w, r); shown != nil {
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(shown.Report)
	}
}

func (s Site) serveSlice(w http.ResponseWriter, r *http.Request) {
	shown := s.exhibitOf(w, r)
	if shown == nil {
		return
	}
	view, viewErr := strconv.Atoi(r.FormValue("view"))
	index, indexErr := strconv.Atoi(r.FormValue("index"))
	level, levelErr := strconv.ParseFloat(r.FormValue("level"), 64)
	width, widthErr := strconv.ParseFloat(r.FormValue("width"), 64)
	if viewErr != nil || indexErr != nil || levelErr != nil || widthErr != nil || width <= 0 || math.IsNaN(level+width) || math.IsInf(level+width, 0) {
		http.Error(w, "give view, index, level and a width above 0", http.StatusBadRequest)
		return
	}
	picture, err := s.shelf.draw(r.Context(), shown, view, index, exhibit.Window{Level: level, Width: width})
	if err != nil {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Content-Type", "image/png")
	w.Header().Set("Cache-Control", cacheSeries)
	_ = (&png.Encoder{CompressionLevel: png.BestSpeed}).Encode(w, picture) // It fails only when the browser has left.
}
