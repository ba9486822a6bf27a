package arrayfile

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"math/rand/v2"
	"path/filepath"
	"testing"
)

func randomPNG(t testing.TB, random *rand.Rand) (*image.Gray16, []byte) {
	picture := image.NewGray16(image.Rect(0, 0, 1+random.IntN(20), 1+random.IntN(20)))
	for i := range picture.Pix {
		picture.Pix[i] = byte(random.Uint32())
	}
	var content bytes.Buffer
	if err := png.Encode(&content, picture); err != nil {
		t.Fatal(err)
	}
	return picture, content.Bytes()
}

func TestRandomPNGsAreReadUprightAndTurned(t *testing.T) {
	random, path := rand.New(rand.NewPCG(7, 8)), filepath.Join(t.TempDir(), "a.png")
	for range 30 {
		picture, content := randomPNG(t, random)
		writeFile(t, path, content)
		upright, err := readAll(t, path)
		if err != nil {
			t.Fatal(err)
		}
		file, _ := OpenPNG(path)
		turned := make([]float32, len(upright.Values))
		if err := (Turned{file}).Read(t.Context(), []int{0}, upTo(upright.Columns), turned); err != nil {
			t.Fatal(err)
		}
		for i, value := range upright.Values {
			x, y := i%upright.Columns, i/upright.Columns
			if picture.Gray16At(x, y) != (color.Gray16{Y: uint16(value)}) || turned[x*upright.Rows+upright.Rows-1-y] != value {
				t.Fatalf("pixel (%d, %d) of %v is %g", x, y, upright.Shape, value)
			}
		}
		writeFile(t, path, content[:random.IntN(len(content))])
		if _, err := readAll(t, path); err == nil {
			t.Error("a file that was cut short was read")
		}
	}
}

func FuzzPNG(f *testing.F) {
	_, content := randomPNG(f, rand.New(rand.NewPCG(1, 2)))
	f.Add(content)
	fuzzFormat(f, ".png")
}
