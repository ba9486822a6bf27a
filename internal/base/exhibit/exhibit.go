// Package exhibit describes what a page shows of a finished series, in terms
// that need no knowledge of CT: tables, and stacks of grey pictures.
package exhibit

import (
	"context"
	"image"
)

// Exhibit is an opened series. It holds no open file, and is safe for concurrent use.
type Exhibit struct {
	Tables []Table
	// Report is JSON, offered as it is.
	Report []byte
	// Views cut the series each in its own direction.
	Views []View
	// Windows are presets, of which the first is the default. Unit is that of their values.
	Windows []Window
	Unit    string
	// Draw returns a picture of one of Views, which is stretched to the view's aspect.
	Draw func(ctx context.Context, view, index int, window Window) (*image.Gray, error)
}

// Table holds rows of a name and a value.
type Table struct {
	Title string
	Rows  [][2]string
}

// View is a stack of Count pictures.
type View struct {
	Name  string
	Count int
	// Aspect is the true width over the true height.
	Aspect float64
	// Left, Right, Top and Bottom label the edges.
	Left, Right, Top, Bottom string
	// Across and Down are the views whose pictures follow each other along these directions.
	Across, Down Link
}

// Link says where the pictures of another view cut this one.
type Link struct {
	// View is an index into Views, or -1.
	View int
	// Reversed is set when its last picture lies at the left or at the top.
	Reversed bool
}

// Window maps the values within Width around Level from black to white.
type Window struct {
	Name         string
	Level, Width float64
}
