package study

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/imask-dicom/imask-dicom/sketches"
)

// lineColors stay apart for readers with colour blindness. Dashes tell the second round from the first.
var lineColors = []color.RGBA{
	{0, 114, 178, 255}, {230, 159, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{86, 180, 233, 255}, {213, 94, 0, 255}, {0, 0, 0, 255},
}

type axis struct {
	label string
	value func(point) float64
}

// figure draws the distance and the PSNR against pairs and against seconds, with a line for each seed.
func (e experiment) figure() ([]byte, error) {
	across := []axis{{"projection pairs", func(p point) float64 { return p.pairs }}, {"seconds on one core", func(p point) float64 { return p.seconds }}}
	up := []axis{
		{"relative squared distance to the minimiser, in dB", func(p point) float64 { return 10 * math.Log10(p.distance) }},
		{"PSNR in dB", func(p point) float64 { return p.psnrDB }},
	}
	panels := make([][]*plot.Plot, len(up))
	for row, y := range up {
		for column, x := range across {
			panel, err := e.panel(x, y, row == 1 && column == 0)
			if err != nil {
				return nil, err
			}
			panels[row] = append(panels[row], panel)
		}
	}
	panels[0][0].Title.Text = e.title
	return render(panels, 11*vg.Inch, 8*vg.Inch)
}

func (e experiment) panel(x, y axis, hasLegend bool) (*plot.Plot, error) {
	panel := plot.New()
	panel.X.Label.Text, panel.Y.Label.Text, panel.X.Min = x.label, y.label, 0
	panel.Add(plotter.NewGrid())
	for method, runs := range e.byMethod() {
		for i, run := range runs {
			var points plotter.XYs
			for _, p := range run.points {
				if !math.IsInf(y.value(p), 0) {
					points = append(points, plotter.XY{X: x.value(p), Y: y.value(p)})
				}
			}
			line, err := plotter.NewLine(points)
			if err != nil {
				return nil, err
			}
			line.Color, line.Width = lineColors[method%len(lineColors)], vg.Points(1.2)
			if method >= len(lineColors) {
				line.Dashes = []vg.Length{vg.Points(5), vg.Points(2)}
			}
			panel.Add(line)
			if hasLegend && i == 0 {
				panel.Legend.Add(run.name, line)
			}
		}
	}
	return panel, nil
}

// sketchFigure shows S_i x above K_i x for four levels, each row on one grey scale.
func (m *measurement) sketchFigure() ([]byte, error) {
	const levels = 4
	family, err := sketches.New(m.grid, m.beam, sketches.Uniform(levels))
	if err != nil {
		return nil, err
	}
	panels := make([][]*plot.Plot, 2)
	for level := range levels {
		sketch, sinogram := slices.Clone(m.truth), make([]float32, m.beam.Samples())
		family.Forward(level, sinogram, m.truth)
		family.Sketch(level, sketch)
		panels[0] = append(panels[0], picture(fmt.Sprintf("level %d", level), sketch, m.grid.Size, slices.Max(m.truth)))
		panels[1] = append(panels[1], picture("its projections", sinogram, m.beam.Columns, slices.Max(m.data.Sinogram)))
	}
	return render(panels, 11*vg.Inch, 5.8*vg.Inch)
}

func picture(title string, values []float32, columns int, white float32) *plot.Plot {
	grey := image.NewGray(image.Rect(0, 0, columns, len(values)/columns))
	for i, value := range values {
		grey.Pix[i] = uint8(255 * min(max(value/white, 0), 1))
	}
	panel := plot.New()
	panel.Title.Text = title
	panel.HideAxes()
	panel.Add(plotter.NewImage(grey, 0, 0, 1, 1))
	return panel
}

func render(panels [][]*plot.Plot, width, height vg.Length) ([]byte, error) {
	const pad = 3 * vg.Millimeter
	canvas := vgimg.New(width, height)
	tiles := draw.Tiles{Rows: len(panels), Cols: len(panels[0]), PadX: pad, PadY: pad, PadTop: pad, PadBottom: pad, PadLeft: pad, PadRight: pad}
	for row, areas := range plot.Align(panels, tiles, draw.New(canvas)) {
		for column, area := range areas {
			panels[row][column].Draw(area)
		}
	}
	var encoded bytes.Buffer
	err := png.Encode(&encoded, canvas.Image())
	return encoded.Bytes(), err
}
