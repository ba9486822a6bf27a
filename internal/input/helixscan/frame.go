package helixscan

import (
	"cmp"
	"fmt"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

const (
	defaultPosition = "FFS"
	keyTableHeight  = "table-height"
)

// frame places the helix in patient coordinates (left, posterior, head).
type frame struct {
	// x and y are those of the helix: right and up, for someone who stands at
	// the table and faces the gantry.
	x, y r3.Vec
	// headward is the patient's z for a z of 1 in the helix.
	headward float64
	// axisMM is where the axis of rotation crosses z = 0.
	axisMM r3.Vec
}

// upwards gives the side of the patient that faces the ceiling.
var upwards = map[string]r3.Vec{"S": {Y: -1}, "P": {Y: 1}, "DR": {X: 1}, "DL": {X: -1}}

var inwards = map[string]r3.Vec{"HF": {Z: 1}, "FF": {Z: -1}}

func (s *helixScan) chooseFrame() error {
	position, err := s.choosePosition()
	if err != nil {
		return err
	}
	split := min(2, len(position))
	inward, isEnd := inwards[position[:split]]
	up, isPosture := upwards[position[split:]]
	if !isEnd || !isPosture {
		return fmt.Errorf("the patient position %.16q is not supported: the patient must lie head first or feet first", position)
	}
	s.layout.Identity.PatientPosition = position
	if position != defaultPosition {
		s.assumeSides("PatientPosition", fmt.Sprintf("Left and right are unchecked for the position %s: they follow from the format, "+
			"and only FFS is known to match a scanner's images. No setting changes this; check the sides by eye.", position))
	}
	s.frame = frame{x: r3.Cross(inward, up), y: up, headward: inward.Z}
	if s.vendor == ge {
		// GE's z grows towards the head, and its images have their origin on the axis.
		s.frame.headward = 1
		if s.options.TableHeightMM != nil {
			s.note("table height", fromSettings, "not used, since GE places the origin on the axis")
		}
		return nil
	}
	s.frame.axisMM = r3.Scale(s.chooseTableHeightMM(), up)
	return nil
}

func (s *helixScan) choosePosition() (string, error) {
	const key = "patient position"
	inHeaders, setting := s.series.Identity.PatientPosition, s.options.PatientPosition
	var inLike string
	if s.like != nil {
		inLike = s.like.Identity.PatientPosition
	}
	position := cmp.Or(inHeaders, inLike, setting)
	switch {
	case inLike != "" && inLike != position:
		return "", fmt.Errorf("%s has the patient position %.16q and the projections have %.16q; give the images of this scan",
			s.likeName(), inLike, inHeaders)
	case inHeaders != "":
		s.note(key, fromHeaders, position)
	case inLike != "":
		s.note(key, fromLike, position)
	case setting != "":
		s.note(key, fromSettings, position)
	default:
		s.assumeSides(scan.KeyPatientPosition, "The patient was taken to lie feet first and supine (FFS). "+
			"If not, left and right may be swapped; set patient-position.")
		return defaultPosition, nil
	}
	if setting != "" && setting != position {
		s.assume("PatientPosition", fmt.Sprintf("The input's patient position %s was used, and not the setting %s.", position, setting))
	}
	return position, nil
}

// chooseTableHeightMM returns how far the axis is above the table top, where Siemens has its origin.
func (s *helixScan) chooseTableHeightMM() float64 {
	heightMM, source := s.options.TableHeightMM, fromSettings
	if s.like != nil && s.like.TableHeightMM != nil {
		if heightMM != nil && *heightMM != *s.like.TableHeightMM {
			s.assume("TableHeight", fmt.Sprintf("The table height of the scanner's images was used, and not the setting of %g mm.", *heightMM))
		}
		heightMM, source = s.like.TableHeightMM, fromLike
	}
	if heightMM == nil {
		s.assumePlace(keyTableHeight, "The table height was taken as 0, which puts the origin on the axis. "+
			"To line up with the scanner's images, set table-height or like.")
		return 0
	}
	s.note("table height", source, fmt.Sprintf("%g mm", *heightMM))
	return *heightMM
}

// orientation returns the directions along a row and down a column in which
// the images are shown: supine, unless the patient lies on a side.
func (f frame) orientation() (along, down r3.Vec) {
	if f.y.X == 0 {
		return r3.Vec{X: 1}, r3.Vec{Y: 1}
	}
	return r3.Vec{Y: f.y.X}, r3.Vec{X: -f.y.X}
}
