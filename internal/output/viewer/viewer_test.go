package viewer

import (
	"fmt"
	"image"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/internal/base/exhibit"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
)

// A ball lies to the patient's left, to the front and towards the head, in a box
// of 60 by 80 by 100 mm around the origin.
var (
	ballMM = [3]float64{15, -20, 25}
	boxMM  = [3]float64{60, 80, 100}
)

const ballRadiusMM, pixelMM, sliceGapMM = 9, 1, 2.5

// writeStack samples the box. step leads from slice to slice, and has the length of one gap along the normal.
func writeStack(t *testing.T, row, column, step [3]float64, count int) string {
	t.Helper()
	extent := func(direction [3]float64) int {
		axis, _ := nearestAxis(direction)
		return int(boxMM[axis] / pixelMM)
	}
	dir, summary := t.TempDir(), report.Report{Series: report.Series{Unit: report.UnitHU}}
	slice := dicomio.Image{Columns: extent(row), Rows: extent(column), PixelMM: pixelMM}
	for slice.Index = range count {
		at := func(x, y int) (point [3]float64) {
			for i := range point {
				point[i] = (float64(x)-float64(slice.Columns-1)/2)*pixelMM*row[i] + (float64(y)-float64(slice.Rows-1)/2)*pixelMM*column[i] +
					(float64(slice.Index)-float64(count-1)/2)*sliceGapMM*step[i]
			}
			return point
		}
		slice.Plane = dicomio.Plane{PositionMM: at(0, 0), Orientation: [6]float64(append(row[:], column[:]...))}
		slice.Values = make([]float32, slice.Columns*slice.Rows)
		for i := range slice.Values {
			if p := at(i%slice.Columns, i/slice.Columns); math.Hypot(math.Hypot(p[0]-ballMM[0], p[1]-ballMM[1]), p[2]-ballMM[2]) < ballRadiusMM {
				slice.Values[i] = 1000
			}
		}
		name := fmt.Sprint(slice.Index, ".dcm")
		content, err := dicomio.Output{SeriesUID: "2.25.1"}.Encode(slice)
		if err != nil || os.WriteFile(filepath.Join(dir, name), content, 0o600) != nil {
			t.Fatal("writing a slice: ", err)
		}
		summary.Slices = append(summary.Slices, report.Slice{File: name})
	}
	content, err := summary.Encode()
	if err != nil || os.WriteFile(filepath.Join(dir, report.FileName), content, 0o600) != nil {
		t.Fatal("writing the report: ", err)
	}
	return dir
}

// sighting is the ball's widest section in a view. Places are shares of the picture and the stack.
type sighting struct{ x, y, along, roundness float64 }

func findBall(t *testing.T, shown *exhibit.Exhibit, view int) (found sighting) {
	t.Helper()
	var total, widest float64
	for index := range shown.Views[view].Count {
		picture, err := shown.Draw(t.Context(), view, index, exhibit.Window{Level: 500, Width: 1})
		if err != nil {
			t.Fatal(err)
		}
		var bounds image.Rectangle
		width, height, area := float64(picture.Rect.Dx()), float64(picture.Rect.Dy()), 0.0
		for i, grey := range picture.Pix {
			if x, y := i%picture.Stride, i/picture.Stride; grey > 0 {
				bounds = bounds.Union(image.Rect(x, y, x+1, y+1))
				found.x, found.y = found.x+(float64(x)+0.5)/width, found.y+(float64(y)+0.5)/height
				found.along += (float64(index) + 0.5) / float64(shown.Views[view].Count)
				area++
			}
		}
		if total += area; area > widest {
			widest, found.roundness = area, float64(bounds.Dx())/width*shown.Views[view].Aspect/(float64(bounds.Dy())/height)
		}
	}
	return sighting{found.x / total, found.y / total, found.along / total, found.roundness}
}

func TestEveryViewShowsTheBallOnItsSide(t *testing.T) {
	left, back, up := [3]float64{1, 0, 0}, [3]float64{0, 1, 0}, [3]float64{0, 0, 1}
	right, front, down := [3]float64{-1, 0, 0}, [3]float64{0, -1, 0}, [3]float64{0, 0, -1}
	// How far the ball lies from the edge with each letter, as a share of the box.
	from := map[string]float64{"R": 0.75, "L": 0.25, "A": 0.25, "P": 0.75, "F": 0.75, "H": 0.25}
	usual := map[string]string{"Axial": "RLAP", "Coronal": "RLHF", "Sagittal": "APHF"}
	for name, test := range map[string]struct {
		row, column, step [3]float64
		count             int
		stored            string
	}{
		"supine":        {left, back, up, 40, "Axial RLAP"},
		"falling":       {left, back, down, 40, "Axial RLAP"},
		"prone":         {right, front, up, 40, "Axial LRPA"},
		"on the side":   {back, right, down, 40, "Axial APLR"},
		"coronal stack": {left, down, back, 32, "Coronal RLHF"},
	} {
		t.Run(name, func(t *testing.T) {
			shown, err := Open(t.Context(), writeStack(t, test.row, test.column, test.step, test.count))
			if err != nil || len(shown.Views) != 3 {
				t.Fatalf("got %+v and %v", shown, err)
			}
			balls := []sighting{findBall(t, shown, 0), findBall(t, shown, 1), findBall(t, shown, 2)}
			for i, view := range shown.Views {
				sides, ball := view.Left+view.Right+view.Top+view.Bottom, balls[i]
				if i == 0 && view.Name+" "+sides != test.stored || i > 0 && sides != usual[view.Name] {
					t.Errorf("%s has the sides %s", view.Name, sides)
				}
				if math.Abs(ball.x-from[view.Left]) > 0.01 || math.Abs(ball.y-from[view.Top]) > 0.01 || math.Abs(ball.roundness-1) > 0.13 {
					t.Errorf("%s with the sides %s shows %+v", view.Name, sides, ball)
				}
				for link, place := range map[exhibit.Link]float64{view.Across: ball.x, view.Down: ball.y} {
					if link.Reversed {
						place = 1 - place
					}
					if math.Abs(balls[link.View].along-place) > 0.01 {
						t.Errorf("%s points to %.2f of view %d, where the ball is at %.2f", view.Name, place, link.View, balls[link.View].along)
					}
				}
			}
		})
	}
}

func TestATiltedGantryDoesNotShearTheCut(t *testing.T) {
	sin, cos := math.Sincos(25 * math.Pi / 180)
	shown, err := Open(t.Context(), writeStack(t, [3]float64{1, 0, 0}, [3]float64{0, cos, -sin}, [3]float64{0, 0, 1 / cos}, 40))
	if err != nil {
		t.Fatal(err)
	}
	picture, err := shown.Draw(t.Context(), 2, 45, exhibit.Window{Level: 500, Width: 1})
	if err != nil {
		t.Fatal(err)
	}
	var n, x, y, xx, yy, xy float64
	for i, grey := range picture.Pix {
		if u, v := float64(i%picture.Stride), float64(i/picture.Stride); grey > 0 {
			n, x, y, xx, yy, xy = n+1, x+u, y+v, xx+u*u, yy+v*v, xy+u*v
		}
	}
	// A sheared circle would give 0.42.
	if correlation := (n*xy - x*y) / math.Sqrt((n*xx-x*x)*(n*yy-y*y)); !(math.Abs(correlation) < 0.06) {
		t.Errorf("the ball's section has a correlation of %.2f", correlation)
	}
}

func TestOneSliceHasNoCuts(t *testing.T) {
	shown, err := Open(t.Context(), writeStack(t, [3]float64{1, 0, 0}, [3]float64{0, 1, 0}, [3]float64{0, 0, 1}, 1))
	if err != nil || len(shown.Views) != 1 || shown.Views[0].Across.View != -1 {
		t.Fatalf("got %+v and %v", shown, err)
	}
	for _, at := range [][2]int{{1, 0}, {0, 1}, {0, -1}, {3, 0}} {
		if _, err := shown.Draw(t.Context(), at[0], at[1], shown.Windows[0]); err == nil {
			t.Errorf("view %d has a picture %d", at[0], at[1])
		}
	}
}
