package report

import (
	"bytes"
	"image"
	"image/png"
	"testing"
)

func TestPreviewKeepsSidesAndWindow(t *testing.T) {
	for _, size := range []image.Point{{2, 2}, {512, 512}, {1500, 40}} {
		// Water, which is two fifths up the window, with bone at the top left.
		preview := Preview{Columns: size.X, Rows: size.Y, Unit: UnitHU, Pixels: make([]float32, size.X*size.Y)}
		for i := range preview.Pixels {
			preview.Pixels[i] = 0
			if i%size.X < size.X/2 && i/size.X < size.Y/2 {
				preview.Pixels[i] = 1000
			}
		}
		content, err := preview.Encode()
		if err != nil {
			t.Fatal(err)
		}
		decoded, err := png.Decode(bytes.NewReader(content))
		if err != nil {
			t.Fatal(err)
		}
		picture := decoded.(*image.Gray)
		middle := image.Pt(picture.Rect.Dx()/2, (picture.Rect.Dy()-captionHeight)/2)
		for offset, want := range map[image.Point]uint8{{-5, -5}: 255, {5, -5}: 102, {-5, 5}: 102, {5, 5}: 102} {
			if got := picture.GrayAt(middle.X+offset.X, middle.Y+offset.Y).Y; got != want {
				t.Errorf("%v at %v from the middle: grey %d, want %d", size, offset, got, want)
			}
		}
	}
}

func TestPreviewOfOneValue(t *testing.T) {
	if _, err := (Preview{Columns: 1, Rows: 1, Unit: UnitAttenuation, Pixels: []float32{0}}).Encode(); err != nil {
		t.Error(err)
	}
}

// Patient coordinates grow to the left, the back and the head (PS3.3 C.7.6.2.1.1).
func TestOrientationLetters(t *testing.T) {
	for direction, want := range map[[3]float64]string{
		{1, 0, 0}: "RL", {-1, 0, 0}: "LR", {0, 0.95, -0.32}: "AP", {0, -1, 0}: "PA", {0, 0, -1}: "HF",
	} {
		if got := (Preview{}).letter(direction, -1) + (Preview{}).letter(direction, +1); got != want {
			t.Errorf("along %v: got %s, want %s", direction, got, want)
		}
	}
	if got := (Preview{AssumedPosition: true}).letter([3]float64{1, 0, 0}, +1); got != "L?" {
		t.Errorf("an assumed side is labelled %s", got)
	}
}
