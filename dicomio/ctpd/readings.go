package ctpd

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/geometry"
)

// ReadView fills in the readings of the view at an index of Helix.Views, and its
// photons unless into.Photons is nil. It is safe for concurrent use.
func (s *Series) ReadView(ctx context.Context, index int, into *geometry.HelixReadings) error {
	if index < 0 || index >= len(s.views) {
		return fmt.Errorf("there is no view %d among %d", index, len(s.views))
	}
	v := s.views[index]
	if err := v.read(ctx, into); err != nil {
		return v.named(err)
	}
	return nil
}

func (v *view) read(ctx context.Context, into *geometry.HelixReadings) error {
	shared := v.setup.Value()
	if len(into.Stored) != shared.channels*shared.rows || into.Photons != nil && len(into.Photons) != shared.channels {
		return fmt.Errorf("the buffers do not fit %d channels and %d rows", shared.channels, shared.rows)
	}
	into.Slope, into.Intercept = v.slope, v.intercept
	if err := v.readWords(ctx, into.Stored); err != nil {
		return err
	}
	if v.pixels.Rows != shared.channels {
		byRow := slices.Clone(into.Stored)
		for row := range shared.rows {
			for channel, word := range byRow[row*shared.channels:][:shared.channels] {
				into.Stored[channel*shared.rows+row] = word
			}
		}
	}
	// An unfinished download can leave zeros. Air is stored above 0, to leave room for its noise.
	if v.intercept < 0 && !slices.ContainsFunc(into.Stored, func(word uint16) bool { return word != 0 }) {
		return fmt.Errorf("%w: all its values are 0", part10.ErrMalformed)
	}
	if into.Photons == nil {
		return nil
	}
	return v.readPhotons(into.Photons)
}

func (v *view) readWords(ctx context.Context, words []uint16) error {
	offset, isPlain := v.pixels.Offset()
	if !isPlain || v.pixels.BitsStored != 16 || cpu.IsBigEndian {
		values := make([]float32, len(words))
		err := v.pixels.ReadRows(ctx, 0, 0, values)
		for i, value := range values {
			words[i] = uint16(value)
		}
		return err
	}
	file, err := os.Open(v.path)
	if err != nil {
		return err
	}
	defer file.Close()
	// Reading straight into the words saves a fifth of the time of rebinning.
	raw := unsafe.Slice((*byte)(unsafe.Pointer(&words[0])), 2*len(words))
	if _, err = file.ReadAt(raw, offset); errors.Is(err, io.EOF) {
		return fmt.Errorf("%w: it has shrunk since its header was read", part10.ErrMalformed)
	}
	return err
}

// readPhotons goes back to the header, since the counts of a long scan are too many to keep.
func (v *view) readPhotons(photons []float32) error {
	header, err := part10.ReadHeader(v.path)
	if err != nil {
		return err
	}
	counts := header.Float32s(photonsTag)
	if !arePhotons(counts, len(photons)) {
		return fmt.Errorf("%w: its PhotonStatistics %v are not one positive count for each channel", part10.ErrMalformed, photonsTag)
	}
	copy(photons, counts)
	return nil
}

func arePhotons(counts []float32, channels int) bool {
	isInvalid := func(count float32) bool { return !(count >= 1e-3 && count <= math.MaxInt64) }
	return len(counts) == channels && !slices.ContainsFunc(counts, isInvalid)
}
