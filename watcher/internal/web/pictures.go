package web

import (
	"image/color"
	"math"
	"net/http"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/imask-dicom/imask-dicom/watcher/internal/status"
)

// cacheSeries lets a browser keep pictures, since a series never changes.
const cacheSeries = "private, max-age=600"

// knows admits only the series of a job, so that no request can name another path.
func (s Site) knows(name string) bool {
	isNamed := func(series status.Series) bool { return series.Name == name }
	return slices.ContainsFunc(s.Status().Jobs, func(j status.Job) bool { return slices.ContainsFunc(j.Series, isNamed) })
}

func (s Site) look(w http.ResponseWriter, r *http.Request) (png []byte, convergence []float64, found bool) {
	if name := r.PathValue("name"); s.knows(name) {
		if png, convergence, err := s.Preview(name); err == nil {
			w.Header().Set("Cache-Control", cacheSeries)
			return png, convergence, true
		}
	}
	http.NotFound(w, r)
	return nil, nil, false
}

func (s Site) servePreview(w http.ResponseWriter, r *http.Request) {
	if png, _, found := s.look(w, r); found {
		w.Header().Set("Content-Type", "image/png")
		_, _ = w.Write(png)
	}
}

func (s Site) serveConvergence(w http.ResponseWriter, r *http.Request) {
	if _, history, found := s.look(w, r); found {
		canvas := vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(240, 135), vgimg.UseDPI(192))}
		convergencePlot(history).Draw(draw.New(canvas))
		w.Header().Set("Content-Type", "image/png")
		_, _ = canvas.WriteTo(w)
	}
}

func convergencePlot(history []float64) *plot.Plot {
	var line plotter.Line
	for i, value := range history {
		if value > 0 && !math.IsInf(value, 0) {
			line.XYs = append(line.XYs, plotter.XY{X: 100 * float64(i+1) / float64(len(history)), Y: value})
		}
	}
	p := plot.New()
	if len(line.XYs) < 2 {
		p.Title.Text = "no iterations to show"
		p.HideAxes()
		return p
	}
	line.LineStyle = draw.LineStyle{Color: color.RGBA{R: 0x1d, G: 0x5f, B: 0xb8, A: 0xff}, Width: vg.Points(1.5)}
	p.Add(&line)
	p.X.Label.Text, p.X.Min = "% of the iterations", 0
	p.Y.Label.Text, p.Y.Scale, p.Y.Tick.Marker = "change", plot.LogScale{}, plot.LogTicks{Prec: -1}
	// Whole decades give the axis labels, and a length.
	p.Y.Min = math.Pow10(int(math.Floor(math.Log10(max(p.Y.Min, 1e-300)))))
	p.Y.Max = math.Pow10(int(math.Floor(math.Log10(min(p.Y.Max, 1e300)))) + 1)
	return p
}
