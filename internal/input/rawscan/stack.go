package rawscan

import (
	"context"
	"fmt"
	"slices"
	"sort"

	"github.com/imask-dicom/imask-dicom/internal/compute/parallel"
	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
)

// stack is a series of detector images in any number of files.
type stack struct {
	parts []stackPart
	// stored is the shape in the files, where a page is a view, or a row if areSinograms.
	stored       arrayfile.Shape
	areSinograms bool
	threads      int
}

type stackPart struct {
	arrayfile.File
	name      string
	firstPage int
}

func openStack(ctx context.Context, files []imageFile, threads int) (*stack, error) {
	s := &stack{threads: max(threads, 1)}
	for _, file := range files {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		opened, err := file.open()
		if err != nil {
			return nil, err
		}
		shape := opened.Shape()
		if len(s.parts) > 0 && (shape.Rows != s.stored.Rows || shape.Columns != s.stored.Columns) {
			return nil, fmt.Errorf("%s has %d rows of %d columns, but %s has %d of %d; remove the file that does not belong",
				file.Name, shape.Rows, shape.Columns, files[0].Name, s.stored.Rows, s.stored.Columns)
		}
		s.parts = append(s.parts, stackPart{opened, file.Name, s.stored.Pages})
		s.stored = arrayfile.Shape{Pages: s.stored.Pages + shape.Pages, Rows: shape.Rows, Columns: shape.Columns}
		if s.stored.Pages > arrayfile.MaxPages {
			return nil, fmt.Errorf("%s and the files like it hold more than %d images", files[0].Name, arrayfile.MaxPages)
		}
	}
	return s, nil
}

func (s *stack) views() int {
	if s.areSinograms {
		return s.stored.Rows
	}
	return s.stored.Pages
}

func (s *stack) rows() int {
	if s.areSinograms {
		return s.stored.Pages
	}
	return s.stored.Rows
}

func (s *stack) columns() int { return s.stored.Columns }

// String names the files.
func (s *stack) String() string {
	if len(s.parts) == 1 {
		return s.parts[0].name
	}
	return s.parts[0].name + " to " + s.parts[len(s.parts)-1].name
}

// nameOf says where a row of a view is stored.
func (s *stack) nameOf(view, row int) string {
	page := view
	if s.areSinograms {
		page = row
	}
	part := s.parts[sort.Search(len(s.parts), func(i int) bool { return s.parts[i].firstPage > page })-1]
	return fmt.Sprintf("%s (view %d, counting from 0)", part.name, view)
}

// block is some rows of some views, in the order in which they are stored.
type block struct {
	values                []float32
	views, columns        int
	viewStride, rowStride int
}

// line returns a row of a view, by their places in the block.
func (b block) line(view, row int) []float32 {
	return b.values[view*b.viewStride+row*b.rowStride:][:b.columns]
}

// read loads the given views and rows, which must rise. It reuses buffer if that is large enough.
func (s *stack) read(ctx context.Context, views, rows []int, buffer []float32) (block, error) {
	columns := s.columns()
	loaded := block{
		values: slices.Grow(buffer[:0], len(views)*len(rows)*columns)[:len(views)*len(rows)*columns],
		views:  len(views), columns: columns, viewStride: len(rows) * columns, rowStride: columns,
	}
	pages, lines := views, rows
	if s.areSinograms {
		pages, lines = rows, views
		loaded.viewStride, loaded.rowStride = columns, len(views)*columns
	}
	shares := min(s.threads, len(pages))
	return loaded, parallel.Each(ctx, shares, shares, func(share int) error {
		first, end := share*len(pages)/shares, (share+1)*len(pages)/shares
		return s.readPages(ctx, pages[first:end], lines, loaded.values[first*len(lines)*columns:])
	})
}

func (s *stack) readPages(ctx context.Context, pages, lines []int, dst []float32) error {
	for _, part := range s.parts {
		own := slices.Clone(pages[:sort.SearchInts(pages, part.firstPage+part.Shape().Pages)])
		if len(own) == 0 {
			continue
		}
		for i := range own {
			own[i] -= part.firstPage
		}
		length := len(own) * len(lines) * s.columns()
		if err := part.Read(ctx, own, lines, dst[:length]); err != nil {
			return fmt.Errorf("%s: %w", part.name, err)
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
