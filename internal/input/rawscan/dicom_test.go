package rawscan

import (
	"fmt"
	"os/exec"
	"slices"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/simulate/rawsim"
)

// putDICOM saves some views as the frames of one file.
func (f folder) putDICOM(name string, m rawsim.Measurement, first, frames int, edit func(*part10.Dataset)) {
	header := m.Header("run", first)
	var pixels []byte
	for frame := range frames {
		pixels = m.Projections.AppendPage(pixels, first+frame)
	}
	header.SetInteger(part10.NumberOfFrames, frames)
	header.SetBytes(part10.PixelData, "OW", pixels)
	edit(&header)
	f.put(name, must(part10.EncodeFile(header, part10.ImplicitLittleEndian))(f.t))
}

func smallFan(t *testing.T) rawsim.Measurement {
	in := smallInstrument()
	asFan(&in)
	in.AnglesDeg, in.PitchMM = rawsim.EvenAngles(48, 360), 10
	return measure(t, in)
}

func TestEveryFormOfDICOMGivesTheSameScan(t *testing.T) {
	m := smallFan(t)
	want := saved(t, m, rawsim.NumPy).open(scan.Options{})
	run := func(f folder, edit func(*part10.Dataset)) { f.remove("proj*").putDICOM("run", m, 0, 48, edit) }
	for name, arrange := range map[string]func(f folder){
		"one view a file": func(folder) {},
		"names out of order": func(f folder) {
			for view := range 48 {
				f.putDICOM(fmt.Sprintf("IM%d", view*7%48), m, view, 1, func(*part10.Dataset) {})
			}
			f.remove("proj*")
		},
		"frames with a step each": func(f folder) {
			run(f, func(h *part10.Dataset) {
				h.SetDecimals(tagPrimaryAngle, 0)
				h.SetDecimals(tagPrimaryIncrement, slices.Repeat([]float64{-7.5}, 48)...)
			})
		},
		"frames with offsets": func(f folder) {
			run(f, func(h *part10.Dataset) {
				h.SetDecimals(tagPrimaryAngle, 0)
				h.SetDecimals(tagPrimaryIncrement, negated(m.AnglesDeg)...)
			})
		},
		"frames with one step": func(f folder) {
			run(f, func(h *part10.Dataset) { h.SetDecimals(tagPrimaryAngle, 0); h.SetDecimals(tagPrimaryIncrement, -7.5) })
		},
		"geometry in scan.yaml": func(f folder) {
			run(f, func(h *part10.Dataset) {
				h.Elements = slices.DeleteFunc(h.Elements, func(e part10.Element) bool { return e.Tag>>16 == 0x0018 })
			})
			f.describe("pixel_mm: 10", "source_to_axis_mm: 600", "source_to_detector_mm: 1000", "angle_step: 7.5")
		},
		"compressed by DCMTK": func(f folder) {
			run(f, func(h *part10.Dataset) { h.SetDecimals(tagPrimaryAngle, negated(m.AnglesDeg)...) })
			check(f.t, exec.Command(testenv.Program(f.t, "dcmcrle", "dcmtk"), f.path("run"), f.path("packed")).Run())
			f.remove("run")
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := saved(t, m, rawsim.DICOM)
			arrange(f)
			got := f.open(scan.Options{})
			// Views in the opposite order meet the filters in the opposite order.
			wantSameScan(t, got, want, 2e-3)
			if got.Layout().Identity.StudyUID == "" {
				t.Error("the study was not kept")
			}
		})
	}
}

func TestSimulatedDICOMIsValid(t *testing.T) {
	f := saved(t, smallFan(t), rawsim.DICOM)
	testenv.ValidateDICOM(t, f.path("proj_0001.dcm"), f.path("flat_0000.dcm"))
}

func TestDoubtfulDICOMIsRefused(t *testing.T) {
	m := smallFan(t)
	whole := func(edit func(*part10.Dataset)) func(folder) {
		return func(f folder) { f.remove("proj*").putDICOM("run.dcm", m, 0, 48, edit) }
	}
	for want, spoil := range map[string]func(f folder){
		"gap between proj_0004.dcm and proj_0006.dcm": func(f folder) { f.remove("proj_0005.dcm") },
		"proj_0047.dcm: damaged":                      func(f folder) { f.put("proj_0047.dcm", f.get("proj_0047.dcm")[:900]) },
		"proj_0000.dcm":                               func(f folder) { f.text("proj_0000.dcm", "") },
		"PositionerSecondaryAngle":                    whole(func(h *part10.Dataset) { h.SetDecimals(tagSecondaryAngle, 20) }),
		"PixelIntensityRelationship":                  whole(func(h *part10.Dataset) { h.SetText(tagIntensityRelationship, "CS", "LOG") }),
	} {
		t.Run(want, func(t *testing.T) {
			f := saved(t, m, rawsim.DICOM)
			spoil(f)
			f.wantRefusal(want)
		})
	}
}

func TestFilmsFromOneSideAreNoScan(t *testing.T) {
	m, f := smallFan(t), newFolder(t)
	for view := range 10 {
		f.putDICOM(fmt.Sprintf("film%d", view), m, view, 1, func(h *part10.Dataset) { h.SetDecimals(tagPrimaryAngle, 30) })
	}
	f.putDICOM("screens", m, 0, 20, func(h *part10.Dataset) {
		h.SetText(part10.Modality, "CS", "CT")
		h.SetText(part10.SeriesInstanceUID, "UI", "2.25.1")
	})
	if findings := f.find(); len(findings.Candidates) > 0 || len(findings.Rest) != 11 {
		t.Errorf("found %v", findings)
	}
}
