package rawscan

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sort"

	"github.com/imask-dicom/imask-dicom/internal/compute/parallel"
	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
)

// stack is a series of detector images in any number of files.
type stack struct {
	files                imageFiles
	parts                []stackPart
	views, rows, columns int
	// areSinograms is set where a stored page is a row, and not a view.
	areSinograms bool
	threads      int
}

type stackPart struct {
	arrayfile.File
	firstPage int
}

func openStack(ctx context.Context, files imageFiles, threads int, areSinograms func(stored arrayfile.Shape) bool) (*stack, error) {
	s := &stack{files: files, threads: max(threads, 1)}
	for _, file := range files {
		opened, err := file.open()
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return nil, err
		}
		shape := opened.Shape()
		if len(s.parts) > 0 && (shape.Rows != s.rows || shape.Columns != s.columns) {
			return nil, fmt.Errorf("%s has %d rows of %d columns, but %s has %d of %d; remove the file that does not belong",
				file.Name, shape.Rows, shape.Columns, files[0].Name, s.rows, s.columns)
		}
		s.parts = append(s.parts, stackPart{opened, s.views})
		if s.views, s.rows, s.columns = s.views+shape.Pages, shape.Rows, shape.Columns; s.views > arrayfile.MaxPages {
			return nil, fmt.Errorf("%s and the files like it hold more than %d images", files[0].Name, arrayfile.MaxPages)
		}
	}
	if s.areSinograms = areSinograms(arrayfile.Shape{Pages: s.views, Rows: s.rows, Columns: s.columns}); s.areSinograms {
		s.views, s.rows = s.rows, s.views
	}
	return s, nil
}

func (s *stack) String() string { return s.files.String() }

// nameOf says where a row of a view is stored.
func (s *stack) nameOf(view, row int) string {
	page := view
	if s.areSinograms {
		page = row
	}
	file := s.files[sort.Search(len(s.parts), func(i int) bool { return s.parts[i].firstPage > page })-1]
	return fmt.Sprintf("%s (view %d, counting from 0)", file.Name, view)
}

// block is some rows of some views, in the order in which they are stored.
type block struct {
	values                []float32
	views, columns        int
	viewStride, rowStride int
}

// read loads the given views and rows, which must rise, reusing the block's memory.
func (s *stack) read(ctx context.Context, views, rows []int, into *block) error {
	columns, length := s.columns, len(views)*len(rows)*s.columns
	*into = block{slices.Grow(into.values[:0], length)[:length], len(views), columns, len(rows) * columns, columns}
	pages, lines := views, rows
	if s.areSinograms {
		pages, lines = rows, views
		into.viewStride, into.rowStride = columns, len(views)*columns
	}
	shares := min(s.threads, len(pages))
	return parallel.Each(ctx, shares, shares, func(share int) error {
		first, end := share*len(pages)/shares, (share+1)*len(pages)/shares
		return s.readPages(ctx, pages[first:end], lines, into.values[first*len(lines)*columns:])
	})
}

func (s *stack) readPages(ctx context.Context, pages, lines []int, dst []float32) error {
	for index, part := range s.parts {
		own := slices.Clone(pages[:sort.SearchInts(pages, part.firstPage+part.Shape().Pages)])
		if len(own) == 0 {
			continue
		}
		for i := range own {
			own[i] -= part.firstPage
		}
		length := len(own) * len(lines) * s.columns
		if err := part.Read(ctx, own, lines, dst[:length]); err != nil {
			return fmt.Errorf("%s: %w", s.files[index].Name, err)
		}
		pages, dst = pages[len(own):], dst[length:]
	}
	return nil
}

// indices returns first up to end.
func indices(first, end int) []int {
	all := make([]int, end-first)
	for i := range all {
		all[i] = first + i
	}
	return all
}

// spreadIndices returns at most count indices below total, each in the middle of an equal share.
func spreadIndices(total, count int) []int {
	chosen := make([]int, min(count, total))
	for i := range chosen {
		chosen[i] = (2*i + 1) * total / (2 * len(chosen))
	}
	return chosen
}
