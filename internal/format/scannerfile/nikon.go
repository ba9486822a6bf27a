package scannerfile

import (
	"cmp"
	"fmt"
	"path"
	"regexp"
	"strings"
)

// nikon is the .xtekct of X-Tek and Nikon scanners, with the angles in .ang or _ctdata.txt.
type nikon struct{}

var nikonAngleTitle = regexp.MustCompile(`(?i)angle\s*\(deg\)`)

func (nikon) name() string { return "Nikon .xtekct" }

func (nikon) claims(file string) bool {
	return path.Ext(file) == ".xtekct" || path.Ext(file) == ".xtekhelixct"
}

func (nikon) read(file string, folder *reader) (Scan, error) {
	k := folder.keys(file)
	name := cmp.Or(k.value("XTekCT.Name", "Name"), stemOf(file))
	s := Scan{
		ViewPrefix:     cmp.Or(k.value("InputName"), name) + cmp.Or(k.value("InputSeparator"), "_"),
		SourceToAxisMM: k.number("SrcToObject"), SourceToDetectorMM: k.number("SrcToDetector"),
		PitchMM: k.number("DetectorPixelSizeX"), RowPitchMM: k.number("DetectorPixelSizeY"),
		Columns: k.count("DetectorPixelsX"), Rows: k.count("DetectorPixelsY"),
		RollDeg: k.number("ObjectRoll"), White: k.number("WhiteLevel"),
		// A positive step is a falling angle.
		Views: k.count("Projections"), StartDeg: 0 - k.number("InitialAngle"), StepDeg: 0 - k.number("AngularStep"), SenseIsKnown: true,
	}
	if list := folder.find(stemOf(file)+".ang", name+".ang"); list != "" {
		s.AnglesDeg = folder.angles(list, nikonAngleTitle)
	} else if list = folder.find(stemOf(file)+"_ctdata.txt", name+"_ctdata.txt", "_ctdata.txt"); list != "" {
		// This list has the opposite sign.
		for _, angle := range folder.angles(list, nikonAngleTitle) {
			s.AnglesDeg = append(s.AnglesDeg, 0-angle)
		}
	}
	if len(s.AnglesDeg) > 1 && (s.AnglesDeg[1]-s.AnglesDeg[0])*s.StepDeg < 0 {
		s.SenseIsKnown = false
	}
	if s.PitchMM > 0 && s.SourceToAxisMM > 0 {
		offsetMM := (k.number("CentreOfRotationTop")+k.number("CentreOfRotationBottom"))/2 + k.number("ObjectOffsetX")*s.SourceToDetectorMM/s.SourceToAxisMM
		s.CenterColumn, s.CenterIsOffset = new(offsetMM/s.PitchMM), true
	}
	if offsetMM := k.number("DetectorOffsetY"); offsetMM != 0 {
		s.doubt("center_row", "The source was taken to face the middle row, because the sign of DetectorOffsetY, %g mm, is unchecked.", offsetMM)
	}
	if unit := k.value("Units"); unit != "" && !strings.EqualFold(unit, "mm") {
		return s, fmt.Errorf("its Units are %.20q, and only mm is read", unit)
	} else if !strings.EqualFold(path.Ext(file), ".xtekct") {
		return s, errNoCircle
	}
	return s, checkUpright("ObjectTilt", k.number("ObjectTilt"))
}
