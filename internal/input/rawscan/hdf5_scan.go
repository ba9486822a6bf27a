package rawscan

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
	"github.com/imask-dicom/imask-dicom/internal/format/hdf5"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// hdf5Scan is a scan whose views are a data set.
type hdf5Scan struct {
	name      string
	file      scan.File
	described *description
	layout    hdf5Layout
	// arrays goes by the keys of scan.yaml, and by the paths of the layout's details.
	arrays map[string][]*hdf5.Array
	// beside holds the flats, darks and angles that are files of other formats.
	beside contents
	byName map[string]scan.File
	fault  error
}

func (s *hdf5Scan) candidate() scan.Candidate {
	s.beside.described, s.beside.views = s.described, imageFiles{{File: s.file}}
	files := s.beside.files()
	for _, arrays := range s.arrays {
		for _, array := range arrays {
			for _, name := range array.Files() {
				files = append(files, s.byName[name])
			}
		}
	}
	slices.SortFunc(files, func(a, b scan.File) int { return strings.Compare(a.Name, b.Name) })
	return scan.Candidate{Name: s.name, Files: slices.Compact(files), Open: s.open}
}

func (s *hdf5Scan) open(ctx context.Context, options scan.Options) (scan.Scan, error) {
	found, err := s.sort(ctx, options)
	if err != nil {
		return nil, refuseUnlessPassing(err)
	}
	opened, err := found.open(ctx, options)
	if err != nil && s.arrays[keyImageKey] != nil {
		// The user cannot count these in a folder.
		err = fmt.Errorf("read as %d views, %d flats and %d darks, but %w", found.views.pages(), found.flats.pages(), found.darks.pages(), err)
	}
	return opened, err
}

func (f imageFiles) pages() (count int) {
	for _, file := range f {
		if opened, err := file.open(); err == nil {
			count += opened.Shape().Pages
		}
	}
	return count
}

// The values of a NeXus image key.
const viewFrame, flatFrame, darkFrame, invalidFrame = 0, 1, 2, 3

// sort turns the data sets into the image files of the other stages.
func (s *hdf5Scan) sort(ctx context.Context, options scan.Options) (*contents, error) {
	if s.fault != nil {
		return nil, s.fault
	}
	store, images := &hdf5.Store{Dir: options.Scratch}, s.arrays[keyProjections][0]
	if err := images.Shape().Validate(); err != nil {
		return nil, fmt.Errorf("%v: %w", images.Location, err)
	}
	frames, err := s.framesByKey(ctx, store, images)
	if err != nil {
		return nil, err
	}
	found, known := s.beside, &fileSums{sums: map[string][]byte{}}
	fileOf := func(array *hdf5.Array, pages []int) imageFile {
		return imageFile{
			File: scan.File{Name: array.Location.String()}, format: "HDF5",
			reader: func(string) (arrayfile.File, error) {
				chosen := hdf5Images{array, store, pages}
				return chosen, chosen.Shape().Validate()
			},
			sum: func(ctx context.Context) ([]byte, error) { return s.sumOf(ctx, array, pages, known, options.Threads) },
		}
	}
	found.views = imageFiles{fileOf(images, frames[viewFrame])}
	for i, fields := range []*imageFiles{&found.flats, &found.darks} {
		key, keyed := []string{keyFlats, keyDarks}[i], frames[flatFrame+i]
		if keyed != nil && s.described.patterns[key] == nil && s.described.mayBeCounts() {
			*fields = imageFiles{fileOf(images, keyed)}
		}
		for _, array := range s.arrays[key] {
			*fields = append(*fields, fileOf(array, nil))
		}
	}
	found.areSinograms = s.described.patterns[keySinograms] != nil ||
		s.described.patterns[keyProjections] == nil && strings.HasPrefix(images.Attribute("axes"), "y:")
	found.stored, err = s.statement(ctx, store, frames[viewFrame])
	return &found, err
}

// framesByKey returns the pages of each kind, or none without an image key.
func (s *hdf5Scan) framesByKey(ctx context.Context, store *hdf5.Store, images *hdf5.Array) (frames [invalidFrame + 1][]int, err error) {
	if s.arrays[keyImageKey] == nil {
		return frames, nil
	}
	array := s.arrays[keyImageKey][0]
	keys, err := array.Values(ctx, store)
	if err != nil {
		return frames, err
	}
	if pages := images.Shape().Pages; len(keys) != pages {
		return frames, fmt.Errorf("%v has %d keys, but %v has %d images; the scan may have been broken off", array.Location, len(keys), images.Location, pages)
	}
	// ESRF marks with -1 the views that are taken again at the end, to check the alignment.
	control, _, err := s.detail(ctx, store, alignmentFrames)
	for page, key := range keys {
		switch {
		case key != float64(int(key)) || key < -1 || key > invalidFrame:
			return frames, fmt.Errorf("%v holds %g, but an image key is 0 for a view, 1 for a flat, 2 for a dark or 3 for none", array.Location, key)
		case key >= 0 && (len(control) != len(keys) || control[page] >= 0):
			frames[int(key)] = append(frames[int(key)], page)
		}
	}
	if frames[viewFrame] == nil {
		return frames, fmt.Errorf("%v marks no image as a view; if it holds the flats of another scan, name them in that one's scan.yaml", array.Location)
	}
	return frames, err
}

// fileSums spares hashing one file for its views, its flats and its darks.
type fileSums struct {
	sync.Mutex
	sums map[string][]byte
}

// sumOf identifies some pages of a data set by the files that hold it.
func (s *hdf5Scan) sumOf(ctx context.Context, array *hdf5.Array, pages []int, known *fileSums, threads int) ([]byte, error) {
	known.Lock()
	defer known.Unlock()
	names := array.Files()
	key := strings.Join(names, "\x00")
	if known.sums[key] == nil {
		sums, err := scan.HashFiles(ctx, threads, len(names), func(i int) string { return s.byName[names[i]].Path })
		if err != nil {
			return nil, err
		}
		known.sums[key] = sums
	}
	return fmt.Appendf(nil, "%x%q%v", known.sums[key], array.Path, pages), nil
}

// hdf5Images is the chosen pages of a data set, or all of them.
type hdf5Images struct {
	array *hdf5.Array
	store *hdf5.Store
	pages []int
}

func (h hdf5Images) Shape() arrayfile.Shape {
	shape := h.array.Shape()
	shape.Pages = cmp.Or(len(h.pages), shape.Pages)
	return shape
}

func (h hdf5Images) BlockRows() int { return 1 }

func (h hdf5Images) Read(ctx context.Context, pages, rows []int, dst []float32) error {
	pages = slices.Clone(pages)
	for i := 0; h.pages != nil && i < len(pages); i++ {
		pages[i] = h.pages[pages[i]]
	}
	return h.array.Read(ctx, h.store, pages, rows, dst)
}
