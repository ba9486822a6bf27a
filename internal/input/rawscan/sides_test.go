package rawscan

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/simulate/rawsim"
	"github.com/imask-dicom/imask-dicom/recon"
)

// cArm images a short rod in a cylinder from the words of PS3.3 alone, in the
// patient's coordinates: x to the left, y to the back, z to the head.
type cArm struct {
	// sourceMM is 0 for a parallel beam. The detector is as far from the axis.
	sourceMM float64
	// sides is the PatientOrientation of the frontal view.
	sides string
	// tells is "each" view's orientation, that of the "front" in all, or "".
	tells string
}

const cArmViews, cArmLength, cArmWidth, cArmPitchMM = 72, 8, 64, 5.0

var rodLPS = [3]float64{60, -40, 10}

func (c cArm) primaryDeg(view int) float64 { return math.Remainder(-100+5*float64(view), 360) }

// direction returns where a letter of the frontal view leads once the arm has turned.
func (c cArm) direction(letter byte, view int) [3]float64 {
	// At 0 degrees the patient faces the detector, and at +90 it is at the patient's left.
	sin, cos := math.Sincos(c.primaryDeg(view) * degree)
	return map[byte][3]float64{'A': {sin, -cos, 0}, 'L': {cos, sin, 0}, 'R': {-cos, -sin, 0}, 'H': {0, 0, 1}, 'F': {0, 0, -1}}[letter]
}

func (c cArm) shape() (rows, columns int) {
	if strings.IndexAny(c.sides, "HF") == 0 {
		return cArmWidth, cArmLength
	}
	return cArmLength, cArmWidth
}

func (c cArm) pitchMM() float64 { return cArmPitchMM * (1 + min(c.sourceMM, 1)) }

func (c cArm) counts(view int) (values []uint16) {
	rows, columns := c.shape()
	toDetector, along, down := c.direction('A', view), c.direction(c.sides[0], view), c.direction(c.sides[1], view)
	for pixel := range rows * columns {
		var from, ray [3]float64
		for i := range from {
			onDetector := c.pitchMM() * (along[i]*(float64(pixel%columns)-float64(columns-1)/2) + down[i]*(float64(pixel/columns)-float64(rows-1)/2))
			if from[i], ray[i] = onDetector, toDetector[i]; c.sourceMM > 0 {
				from[i], ray[i] = -c.sourceMM*toDetector[i], 2*c.sourceMM*toDetector[i]+onDetector
			}
		}
		length := math.Hypot(ray[0], ray[1])
		chord := func(xMM, yMM, radiusMM float64) float64 {
			miss := ((xMM-from[0])*ray[1] - (yMM-from[1])*ray[0]) / length
			return 2 * math.Sqrt(max(radiusMM*radiusMM-miss*miss, 0))
		}
		integral := 0.005*chord(0, 0, 120) + 0.005*chord(-50, -20, 35)
		if zMM := from[2] + ray[2]*c.sourceMM/length; zMM > 0 {
			integral += 0.04 * chord(rodLPS[0], rodLPS[1], 14)
		}
		values = append(values, uint16(40000*math.Exp(-integral)))
	}
	return values
}

// geometry sets the attributes of one view, each in the data set that place returns for its macro.
func (c cArm) geometry(view int, place func(macro part10.Tag) *part10.Dataset) {
	place(tagPositionerPosition).SetDecimals(tagPrimaryAngle, c.primaryDeg(view))
	place(tagFrameProperties).SetDecimals(tagImagerSpacing, c.pitchMM(), c.pitchMM())
	if c.sourceMM > 0 {
		place(tagXRayGeometry).SetDecimals(tagSourceToDetector, 2*c.sourceMM)
	}
	letters := strings.Split(c.sides, "")
	for i := 0; c.tells == "each" && i < 2; i++ {
		if d := c.direction(c.sides[i], view); d[2] == 0 {
			letters[i] = []string{"R", "A", "L", "P", "R"}[int(math.Round(math.Atan2(d[1], d[0])/(90*degree)))+2]
		}
	}
	if c.tells != "" {
		place(tagFrameOrientation).SetText(tagPatientOrientation, "CS", letters...)
	}
}

func (c cArm) header(number int, stored []uint16) part10.Dataset {
	rows, columns := c.shape()
	header := rawsim.Measurement{Instrument: rawsim.Instrument{Rows: rows, Columns: columns, PitchMM: 1}}.Header("run", number)
	header.SetBytes(part10.PixelData, "OW", wordsInBytes(stored...))
	return header
}

func wordsInBytes(words ...uint16) (content []byte) {
	for _, word := range words {
		content = binary.LittleEndian.AppendUint16(content, word)
	}
	return content
}

// save writes a file for each view. The edit may change its stored values.
func (c cArm) save(t *testing.T, edit func(header *part10.Dataset, stored []uint16)) folder {
	f := newFolder(t)
	for view := range cArmViews {
		stored := c.counts(view)
		header := c.header(view, nil)
		c.geometry(view, func(part10.Tag) *part10.Dataset { return &header })
		if c.sourceMM > 0 {
			header.SetDecimals(tagSourceToPatient, c.sourceMM)
		}
		if edit != nil {
			edit(&header, stored)
		}
		header.SetBytes(part10.PixelData, "OW", wordsInBytes(stored...))
		f.put(fmt.Sprintf("IM%d", view), must(part10.EncodeFile(header, part10.ExplicitLittleEndian))(t))
	}
	return f
}

// enhanced returns the run as one Enhanced XA file of logarithmic values.
func (c cArm) enhanced(t *testing.T, number int) []byte {
	const gain = 350
	var stored, table []uint16
	var frames []part10.Dataset
	for view := range cArmViews {
		for _, count := range c.counts(view) {
			stored = append(stored, uint16(math.Round(gain*math.Log(float64(count)))))
		}
		macros := map[part10.Tag]*part10.Dataset{tagPositionerPosition: {}, tagFrameProperties: {}, tagXRayGeometry: {}, tagFrameOrientation: {}}
		c.geometry(view, func(macro part10.Tag) *part10.Dataset { return macros[macro] })
		macros[tagXRayGeometry].SetFloat32s(tagSourceToIsocenter, float32(c.sourceMM))
		macros[tagFrameProperties].SetText(tagIntensityRelationship, "CS", "LOG")
		frames = append(frames, part10.Dataset{})
		for tag, macro := range macros {
			frames[view].SetItems(tag, *macro)
		}
	}
	for value := range 3800 {
		table = append(table, uint16(math.Round(math.Exp(float64(value)/gain))))
	}
	var toLinear, shared part10.Dataset
	toLinear.SetBytes(tagTableDescriptor, "US", wordsInBytes(uint16(len(table)), 0, 16))
	toLinear.SetBytes(tagTableData, "OW", wordsInBytes(table...))
	toLinear.SetText(tagTableFunction, "CS", "TO_LINEAR")
	shared.SetItems(tagIntensityTables, toLinear)
	header := c.header(number, stored)
	header.SetText(part10.SOPClassUID, "UI", "1.2.840.10008.5.1.4.1.1.12.1.1")
	header.SetInteger(part10.NumberOfFrames, cArmViews)
	header.SetItems(tagSharedGroups, shared)
	header.SetItems(tagFrameGroups, frames...)
	return must(part10.EncodeFile(header, part10.ImplicitLittleEndian))(t)
}

func canMirror(source scan.Scan) bool {
	return slices.ContainsFunc(source.Layout().Assumptions, func(a scan.Assumption) bool { return a.Mirrors })
}

// wantRod finds the rod in the two middle slices, of which only that nearer the head crosses it.
func wantRod(t *testing.T, source scan.Scan) {
	t.Helper()
	layout := source.Layout()
	for _, plane := range []int{cArmLength/2 - 1, cArmLength / 2} {
		var sum [3]float64
		var count, peak float64
		for pixel, perMM := range reconstruct(t, source, plane, recon.FBP) {
			if perMM > 0.03 {
				column, row := pixel%layout.Grid.Size-layout.Crop.Min.X, pixel/layout.Grid.Size-layout.Crop.Min.Y
				place := layout.Planes[plane].Shifted(float64(column)*layout.Grid.PixelMM, float64(row)*layout.Grid.PixelMM).PositionMM
				sum[0], sum[1], count, peak = sum[0]+place[0], sum[1]+place[1], count+1, max(peak, float64(perMM))
			}
		}
		zMM := layout.Planes[plane].PositionMM[2]
		if count > 0 != (zMM > 0) || count > 0 && (math.Hypot(sum[0]/count-rodLPS[0], sum[1]/count-rodLPS[1]) > 2 || math.Abs(peak-0.045) > 0.006) {
			t.Errorf("at z = %g the rod is at (%.1f, %.1f) with %.3f/mm", zMM, sum[0]/count, sum[1]/count, peak)
		}
	}
}

func TestACArmsRodLiesWhereTheStandardPutsIt(t *testing.T) {
	for _, sourceMM := range []float64{0, 500} {
		for _, arm := range []cArm{
			{sourceMM, "LF", "each"}, {sourceMM, "LF", "front"}, {sourceMM, "LF", ""}, {sourceMM, "RF", "each"}, {sourceMM, "RH", "front"},
			{sourceMM, "LH", "each"}, {sourceMM, "FL", "each"}, {sourceMM, "HL", "front"},
		} {
			t.Run(fmt.Sprint(arm), func(t *testing.T) {
				source := arm.save(t, nil).describe("patient_position: HFS").open(scan.Options{})
				if wantRod(t, source); canMirror(source) != (arm.tells == "" && sourceMM == 0) {
					t.Errorf("assumed %v", source.Layout().Assumptions)
				}
			})
		}
	}
}

func TestKeysCorrectWhatTheHeadersLeaveOpenOrGetWrong(t *testing.T) {
	fromSource := cArm{500, "RF", ""}.save(t, nil).describe("patient_position: HFS").open(scan.Options{})
	if wantRod(t, fromSource); !canMirror(fromSource) {
		t.Error("views that a fan shows to be flipped are not marked")
	}
	negate := func(header *part10.Dataset, _ []uint16) {
		header.SetDecimals(tagPrimaryAngle, -header.Numbers(tagPrimaryAngle)[0])
	}
	for _, f := range []folder{
		cArm{0, "RH", ""}.save(t, nil).describe(`patient_orientation: R\H`), cArm{0, "LF", "front"}.save(t, negate).describe("sense: falling"),
	} {
		source := f.open(scan.Options{})
		if wantRod(t, source); canMirror(source) {
			t.Errorf("assumed %v", source.Layout().Assumptions)
		}
	}
}

func TestEnhancedXAIsReadAndEachRunIsAScan(t *testing.T) {
	arm := cArm{500, "LF", "each"}
	f := newFolder(t).put("run1", arm.enhanced(t, 0))
	wantRod(t, f.open(scan.Options{}))
	if scans := f.put("run2", arm.enhanced(t, 1)).find().Candidates; len(scans) != 2 {
		t.Errorf("two runs of one series gave %d scans", len(scans))
	}
}

func TestValuesThatFallWithTheIntensityAreTurned(t *testing.T) {
	wantRod(t, cArm{0, "LF", "each"}.save(t, func(header *part10.Dataset, stored []uint16) {
		header.SetBytes(tagIntensitySign, "SS", wordsInBytes(0xffff))
		header.SetUint16(part10.BitsStored, 14)
		header.SetUint16(part10.HighBit, 13)
		for i, count := range stored {
			stored[i] = 1<<14 - 1 - count/4
		}
	}).open(scan.Options{}))
}

func TestARadiographsDistanceIsMarkedAndYieldsToTheUsers(t *testing.T) {
	f := cArm{500, "LF", "each"}.save(t, func(header *part10.Dataset, _ []uint16) {
		header.SetText(part10.Modality, "CS", "DX")
		header.SetDecimals(tagSourceToPatient, 600)
	})
	if source := f.open(scan.Options{}); !assumes(source, "may end at the table") {
		t.Errorf("assumed %v", source.Layout().Assumptions)
	}
	source := f.describe("source_to_axis_mm: 500").open(scan.Options{})
	if wantRod(t, source); assumes(source, "DistanceSourceToPatient") || assumes(source, "although") {
		t.Errorf("assumed %v", source.Layout().Assumptions)
	}
}

func TestAnUnknownSenseIsMarkedUntilItIsStated(t *testing.T) {
	in := fineInstrument()
	in.AnglesDeg = rawsim.EvenAngles(180, -180)
	f := saved(t, measure(t, in), rawsim.NumPy).remove("angles.txt")
	if !canMirror(f.open(scan.Options{})) {
		t.Error("inferred angles are not marked")
	}
	if source := f.describe("sense: Falling").open(scan.Options{}); canMirror(source) || worstRegionHU(t, source, recon.FBP) > 5 {
		t.Errorf("assumed %v", source.Layout().Assumptions)
	}
}
