package viewer

import (
	"context"
	"errors"
	"image"
	"math"
	"sort"

	"github.com/imask-dicom/imask-dicom/internal/base/exhibit"
)

// maxSide bounds a picture, and so the work for it.
const maxSide = 1024

// viewAxes gives the axis that each view steps along: the slices, then the two cuts.
var viewAxes = []int{depth, downColumn, alongRow}

// head is the last of the patient's axes.
const head = 2

// planeNames are those across each of the patient's axes.
var planeNames = [3]string{"Sagittal", "Coronal", "Axial"}

// edge is an axis of the volume, as it runs to the right of a picture or down it.
type edge struct {
	axis     int
	reversed bool
}

// nearestAxis returns the patient's axis that direction mostly runs along, and whether it runs against it.
func nearestAxis(direction [3]float64) (axis int, isAgainst bool) {
	for i, component := range direction {
		if math.Abs(component) > math.Abs(direction[axis]) {
			axis = i
		}
	}
	return axis, direction[axis] < 0
}

// layout shows a slice as it is stored, as a PACS does. A cut is turned the usual
// way: the head up, and the patient's left or back at the right.
func (v *volume) layout(fixed int) (across, down edge) {
	if fixed == depth {
		return edge{axis: alongRow}, edge{axis: downColumn}
	}
	turned := func(axis int) (edge, int) {
		patientAxis, isAgainst := nearestAxis(v.directions[axis])
		return edge{axis, isAgainst != (patientAxis == head)}, patientAxis
	}
	across, acrossAxis := turned(alongRow + downColumn - fixed)
	down, downAxis := turned(depth)
	if acrossAxis > downAxis {
		return down, across
	}
	return across, down
}

func (v *volume) views(isInDoubt bool) (views []exhibit.View) {
	axes := viewAxes
	if v.spans[depth].length() == 0 {
		axes = axes[:1]
	}
	describe := func(e edge) (start, end string, link exhibit.Link) {
		axis, isAgainst := nearestAxis(v.directions[e.axis])
		start, end = "RAF"[axis:axis+1], "LPH"[axis:axis+1]
		if isAgainst != e.reversed {
			start, end = end, start
		}
		if isInDoubt {
			start, end = start+"?", end+"?"
		}
		link = exhibit.Link{View: -1, Reversed: e.reversed}
		for view, stepsAlong := range axes {
			if stepsAlong == e.axis {
				link.View = view
			}
		}
		return start, end, link
	}
	for _, fixed := range axes {
		across, down := v.layout(fixed)
		normal, _ := nearestAxis(v.directions[fixed])
		view := exhibit.View{Name: planeNames[normal], Count: v.count(fixed), Aspect: v.spans[across.axis].length() / v.spans[down.axis].length()}
		view.Left, view.Right, view.Across = describe(across)
		view.Top, view.Bottom, view.Down = describe(down)
		views = append(views, view)
	}
	return views
}

// count is the number of pictures along an axis.
func (v *volume) count(axis int) int {
	if axis == depth {
		return len(v.slices)
	}
	return int(math.Round(v.spans[axis].length() / v.pixelMM))
}

// pixelsAt returns the columns or rows of a slice at count even steps along the volume's span.
func (v *volume) pixelsAt(s slice, axis, count int) []int {
	indices := make([]int, count)
	for i := range indices {
		indices[i] = v.pixelAt(s, axis, v.spans[axis].middleOf(i, count))
	}
	return indices
}

func (v *volume) pixelAt(s slice, axis int, atMM float64) int {
	return int(math.Round((atMM - s.originMM[axis]) / v.pixelMM))
}

func (v *volume) draw(ctx context.Context, view, index int, window exhibit.Window) (*image.Gray, error) {
	if view < 0 || view >= len(viewAxes) || index < 0 || index >= v.count(viewAxes[view]) || view > 0 && v.spans[depth].length() == 0 {
		return nil, errors.New("the series has no such picture")
	}
	fixed := viewAxes[view]
	var samples [3]int
	for axis := range samples {
		samples[axis] = min(v.count(axis), maxSide)
	}
	samples[depth] = min(max(len(v.slices), int(math.Round(v.spans[depth].length()/v.pixelMM))), maxSide)

	// values has the samples along inner next to each other.
	var values []float32
	var err error
	inner := alongRow
	if fixed == depth {
		s := v.slices[index]
		values, err = s.read(v.pixelsAt(s, alongRow, samples[alongRow]), v.pixelsAt(s, downColumn, samples[downColumn]))
	} else {
		inner = alongRow + downColumn - fixed
		values, err = v.cut(ctx, fixed, index, samples[inner], samples[depth])
	}
	if err != nil {
		return nil, err
	}

	across, down := v.layout(fixed)
	offset := func(e edge, at int) int {
		if e.reversed {
			at = samples[e.axis] - 1 - at
		}
		if e.axis == inner {
			return at
		}
		return at * samples[inner]
	}
	picture := image.NewGray(image.Rect(0, 0, samples[across.axis], samples[down.axis]))
	for y := range samples[down.axis] {
		for x := range samples[across.axis] {
			// The comparison also sends NaN, from the edge of a sheared stack, to black.
			if share := (float64(values[offset(across, x)+offset(down, y)])-window.Level)/window.Width + 0.5; share > 0 {
				picture.Pix[y*picture.Stride+x] = uint8(min(share, 1)*math.MaxUint8 + 0.5)
			}
		}
	}
	return picture, nil
}

// cut returns lines across the slices at even steps of depth, each mixed from the two slices around it.
func (v *volume) cut(ctx context.Context, fixed, index, width, lineCount int) ([]float32, error) {
	along, atMM := alongRow+downColumn-fixed, v.spans[fixed].middleOf(index, v.count(fixed))
	lines := make([][]float32, len(v.slices))
	values := make([]float32, 0, width*lineCount)
	for line := range lineCount {
		depthMM := v.spans[depth].middleOf(line, lineCount)
		beyond := sort.Search(len(v.slices), func(i int) bool { return v.slices[i].originMM[depth] > depthMM })
		near, far := max(beyond-1, 0), min(beyond, len(v.slices)-1)
		for _, i := range []int{near, far} {
			if lines[i] != nil {
				continue
			}
			var at [2][]int
			at[fixed], at[along] = []int{v.pixelAt(v.slices[i], fixed, atMM)}, v.pixelsAt(v.slices[i], along, width)
			var err error
			lines[i], err = v.slices[i].read(at[alongRow], at[downColumn])
			if err := errors.Join(err, ctx.Err()); err != nil {
				return nil, err
			}
		}
		var share float32
		if nearMM, farMM := v.slices[near].originMM[depth], v.slices[far].originMM[depth]; farMM > nearMM {
			share = float32((depthMM - nearMM) / (farMM - nearMM))
		}
		for x, value := range lines[near] {
			values = append(values, value+share*(lines[far][x]-value))
		}
	}
	return values, nil
}
