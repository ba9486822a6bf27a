package scannerfile

import (
	"path"
	"regexp"
)

// phoenix is the .pca of Waygate's, formerly GE's, scanners, with the angles in .pcp.
type phoenix struct{}

var phoenixAngleTitle = regexp.MustCompile(`(?i)RotPos`)

func (phoenix) name() string { return "Phoenix .pca" }

func (phoenix) claims(file string) bool { return path.Ext(file) == ".pca" }

func (phoenix) read(file string, folder *reader) (Scan, error) {
	k := folder.keys(file)
	if k.value("FDD", "FOD", "RotationSector") == "" {
		return Scan{}, ErrOtherFile
	}
	// Sections matter, since keys recur.
	s := Scan{
		ViewPrefix: stemOf(file), SourceToAxisMM: k.number("Geometry.FOD"), SourceToDetectorMM: k.number("Geometry.FDD"),
		Columns: k.count("Image.DimX"), Rows: k.count("Image.DimY"), CenterRow: k.optional("Geometry.cy"),
		RollDeg: k.number("Geometry.DetectorRot"), White: k.number("Image.FreeRay"), Views: k.count("CT.NumberImages"),
	}
	s.choosePitch(k.number("Detector.PixelsizeX"), k.number("Geometry.VoxelSizeX"))
	if column := k.optional("Geometry.cx"); column != nil {
		s.CenterColumn = new(*column + k.number("Geometry.CalibValue"))
	}
	if s.Views > 0 {
		s.StepDeg = k.number("CT.RotationSector") / float64(s.Views)
	}
	if list := folder.find(stemOf(file) + ".pcp"); list != "" {
		s.AnglesDeg = folder.angles(list, phoenixAngleTitle)
	}
	if k.number("Trajectory.Active") != 0 {
		return s, errNoCircle
	}
	return s, checkUpright("Tilt", k.number("Geometry.Tilt"))
}
