package arrayfile

import "context"

// Turned is a File with each image turned a quarter clockwise, so that its left edge is on top.
type Turned struct{ Stored File }

// Shape returns the shape after the turn.
func (t Turned) Shape() Shape {
	stored := t.Stored.Shape()
	return Shape{Pages: stored.Pages, Rows: stored.Columns, Columns: stored.Rows}
}

// BlockRows returns all the rows, since each crosses the whole stored image.
func (t Turned) BlockRows() int { return t.Shape().Rows }

// Read is as for any File.
func (t Turned) Read(ctx context.Context, pages, rows []int, dst []float32) error {
	stored := t.Stored.Shape()
	all, image := make([]int, stored.Rows), make([]float32, stored.Rows*stored.Columns)
	for i := range all {
		all[i] = i
	}
	for _, page := range pages {
		if err := t.Stored.Read(ctx, []int{page}, all, image); err != nil {
			return err
		}
		for storedRow := range stored.Rows {
			line := image[storedRow*stored.Columns:][:stored.Columns]
			for i, row := range rows {
				dst[(i+1)*stored.Rows-1-storedRow] = line[row]
			}
		}
		dst = dst[len(rows)*stored.Rows:]
	}
	return nil
}
