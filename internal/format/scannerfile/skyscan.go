package scannerfile

import (
	"cmp"
	"path"
	"strings"
)

// skyScan is the .log of Bruker's micro-CT scanners.
type skyScan struct{}

func (skyScan) name() string { return "SkyScan .log" }

func (skyScan) claims(file string) bool { return path.Ext(file) == ".log" }

func (skyScan) read(file string, folder *reader) (Scan, error) {
	const micrometre = 1e-3
	k := folder.keys(file)
	if !strings.Contains(bare(k.value("Scanner")), "skyscan") && k.value("Object to Source (mm)") == "" {
		return Scan{}, ErrOtherFile
	}
	s := Scan{
		ViewPrefix: cmp.Or(k.value("Filename Prefix"), stemOf(file)), IndexDigits: k.count("Filename Index Length"),
		SourceToAxisMM: k.number("Object to Source (mm)"), SourceToDetectorMM: k.number("Camera to Source (mm)"),
		Columns: k.count("Number of Columns"), Rows: k.count("Number of Rows"),
		CenterColumn: new(k.number("Postalignment")), CenterIsOffset: true, CenterRow: k.optional("Optical Axis (line)"),
		RollDeg: k.number("Image Rotation"), White: k.number("Reference Intensity"),
		Views: k.count("Number of Files"), StepDeg: k.number("Rotation Step (deg)"),
	}
	s.choosePitch(k.number("Camera Pixel Size (um)")*max(k.number("Camera binning"), 1)*micrometre, k.number("Image Pixel Size (um)")*micrometre)
	if bare(k.value("Rotation Direction")) == "cw" {
		s.StepDeg = 0 - s.StepDeg
	}
	if bits := k.count("Depth (bits)"); s.White == 0 && bits > 0 && bits <= 32 {
		s.White = float64(uint64(1) << bits)
	}
	if folder.find(s.ViewPrefix+"_TS.csv") != "" {
		s.doubt("shifts", "The scanner's table of shifts for each view was not applied, so a drift of the source may blur the image.")
	}
	if path := bare(k.value("Scanning Trajectory")); path != "" && path != "round" {
		return s, errNoCircle
	}
	return s, nil
}
