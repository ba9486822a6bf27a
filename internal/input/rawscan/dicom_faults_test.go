package rawscan

import (
	"slices"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/simulate/rawsim"
)

func TestDICOMViewsAmongCopiesAndPictures(t *testing.T) {
	m := smallFan(t)
	f := saved(t, m, rawsim.DICOM)
	want := sinogramOf(t, f.open(scan.Options{}), 0)
	f.remove("proj*")
	describe := func(h *part10.Dataset) {
		h.SetText(part10.SeriesDescription, "LO", "Left knee")
		h.SetText(0x0028_0303, "CS", "MODIFIED")
		h.SetDecimals(0x0028_1050, 20000)
		h.SetDecimals(0x0028_1051, 40000)
	}
	for view := range 48 {
		f.putDICOM("IM"+string(rune('A'+view/8))+string(rune('A'+view%8)), m, view, 1, describe)
	}
	f.putDICOM("again", m, 5, 1, func(h *part10.Dataset) { h.SetText(part10.SOPInstanceUID, "UI", "1.2.3") })
	f.putDICOM("screen", m, 6, 1, func(h *part10.Dataset) { h.SetText(part10.PhotometricInterpretation, "CS", "RGB") })
	source := f.open(scan.Options{})
	if !slices.Equal(sinogramOf(t, source, 0), want) {
		t.Error("the sinogram differs")
	}
	if got := source.Layout().Origin; got != (dicomio.Origin{Description: "Left knee", Dates: "MODIFIED"}) {
		t.Errorf("the origin is %+v", got)
	}
}

func TestCountsUnderASignedHeaderAreRefused(t *testing.T) {
	m := smallFan(t)
	f := saved(t, m, rawsim.DICOM).remove("proj*")
	f.putDICOM("run", m, 0, 48, func(h *part10.Dataset) {
		h.SetDecimals(tagPrimaryIncrement, -7.5)
		h.SetUint16(part10.PixelRepresentation, 1)
	})
	f.wantRefusal("sign", "PixelRepresentation")
}
