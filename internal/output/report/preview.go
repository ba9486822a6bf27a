package report

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"math"
	"slices"

	"golang.org/x/image/draw"
	"golang.org/x/image/font"
	"golang.org/x/image/font/basicfont"
	"golang.org/x/image/math/fixed"
)

// The longer side of the picture, and the frame around it that holds the labels.
const (
	minPictureSide = 384
	maxPictureSide = 1024
	frameWidth     = 20
	captionHeight  = 32
)

// Preview is one slice to look at. It has no field that could name a patient.
type Preview struct {
	// Pixels holds Rows times Columns values in Unit.
	Pixels        []float32
	Columns, Rows int
	Unit          string
	// Orientation holds the patient direction along a row, then down a column.
	Orientation [6]float64
	// AssumedPosition puts a question mark after each orientation letter, and says why.
	AssumedPosition bool
	Simulated       bool
	Restored        bool
	Index           int
}

// Encode returns the content of preview.png.
func (p Preview) Encode() ([]byte, error) {
	low, high := p.window()
	picture := fitted(p.grey(low, high))
	size := picture.Bounds().Size()
	canvas := image.NewGray(image.Rect(0, 0, max(size.X, minPictureSide)+2*frameWidth, size.Y+2*frameWidth+captionHeight))
	width := canvas.Bounds().Dx()
	area := picture.Bounds().Add(image.Pt((width-size.X)/2, frameWidth))
	for y := range size.Y {
		copy(canvas.Pix[canvas.PixOffset(area.Min.X, area.Min.Y+y):], picture.Pix[y*picture.Stride:][:size.X])
	}

	middleY := (area.Min.Y + area.Max.Y) / 2
	alongRow, downColumn := [3]float64(p.Orientation[:3]), [3]float64(p.Orientation[3:])
	label(canvas, p.letter(alongRow, -1), area.Min.X-frameWidth/2, middleY)
	label(canvas, p.letter(alongRow, +1), area.Max.X+frameWidth/2, middleY)
	label(canvas, p.letter(downColumn, -1), width/2, frameWidth/2)
	label(canvas, p.letter(downColumn, +1), width/2, area.Max.Y+frameWidth/2)

	captionY := area.Max.Y + frameWidth + captionHeight/4
	label(canvas, fmt.Sprintf("slice %d, window %.4g to %.4g %s", p.Index, low, high, p.Unit), width/2, captionY)
	notice := "for research, not diagnosis"
	if p.Simulated {
		notice = "simulated projections; " + notice
	}
	if p.Restored {
		notice = "restored; " + notice
	}
	if p.AssumedPosition {
		notice = "MAY BE MIRRORED; " + notice
	}
	label(canvas, notice, width/2, captionY+captionHeight/2-2)

	var content bytes.Buffer
	encoder := png.Encoder{CompressionLevel: png.BestSpeed}
	err := encoder.Encode(&content, canvas)
	return content.Bytes(), err
}

// window is the usual one for soft tissue where the object is mostly that,
// and otherwise spans all but the extreme values.
func (p Preview) window() (low, high float64) {
	const (
		softTissueLowHU, softTissueHighHU = -160, 240
		airBelowHU                        = -500
		samplesWanted                     = 16384
	)
	var samples []float32
	object, softTissue := 0, 0
	// An odd stride does not keep to a few columns of the usual image sizes.
	for i := 0; i < len(p.Pixels); i += len(p.Pixels)/samplesWanted | 1 {
		value := p.Pixels[i]
		samples = append(samples, value)
		if value > airBelowHU {
			object++
		}
		if value > softTissueLowHU && value < softTissueHighHU {
			softTissue++
		}
	}
	if p.Unit == UnitHU && 2*softTissue > object {
		return softTissueLowHU, softTissueHighHU
	}
	slices.Sort(samples)
	last := len(samples) - 1
	low, high = float64(samples[last/200]), float64(samples[last-last/1000])
	if high <= low {
		return float64(samples[0]), float64(samples[last])
	}
	return low, high
}

func (p Preview) grey(low, high float64) *image.Gray {
	picture := image.NewGray(image.Rect(0, 0, p.Columns, p.Rows))
	if high <= low {
		return picture
	}
	gain := math.MaxUint8 / (high - low)
	for i, value := range p.Pixels {
		picture.Pix[i] = uint8(min(max((float64(value)-low)*gain+0.5, 0), math.MaxUint8))
	}
	return picture
}

// fitted scales by a whole factor, which keeps fine lines even.
func fitted(picture *image.Gray) *image.Gray {
	size := picture.Bounds().Size()
	var scaler draw.Scaler
	switch side := max(size.X, size.Y); {
	case side < minPictureSide:
		size, scaler = size.Mul((minPictureSide+side-1)/side), draw.NearestNeighbor
	case side > maxPictureSide:
		size, scaler = size.Div((side+maxPictureSide-1)/maxPictureSide), draw.BiLinear
	default:
		return picture
	}
	scaled := image.NewGray(image.Rect(0, 0, max(size.X, 1), max(size.Y, 1)))
	scaler.Scale(scaled, scaled.Bounds(), picture, picture.Bounds(), draw.Src, nil)
	return scaled
}

// letter names the side of the patient that sign times direction mostly points to.
func (p Preview) letter(direction [3]float64, sign float64) string {
	axis := 0
	for i, component := range direction {
		if math.Abs(component) > math.Abs(direction[axis]) {
			axis = i
		}
	}
	letters := "RAF"
	if sign*direction[axis] > 0 {
		letters = "LPH"
	}
	if p.AssumedPosition {
		return letters[axis:axis+1] + "?"
	}
	return letters[axis : axis+1]
}

func label(canvas *image.Gray, text string, middleX, middleY int) {
	face := basicfont.Face7x13
	drawer := font.Drawer{Dst: canvas, Src: image.NewUniform(color.White), Face: face}
	drawer.Dot = fixed.P(middleX-len(text)*face.Advance/2, middleY+face.Ascent-face.Height/2)
	drawer.DrawString(text)
}
