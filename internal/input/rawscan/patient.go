package rawscan

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

const defaultPosition = "FFS"

// feetFirstOrientation gives, by the end of a position's term, the patient's
// directions along the image's rows and down its columns.
var feetFirstOrientation = map[string][6]float64{
	"S": {1, 0, 0, 0, 1, 0}, "P": {-1, 0, 0, 0, -1, 0}, "DR": {0, 1, 0, -1, 0, 0}, "DL": {0, -1, 0, 1, 0, 0},
}

// orientationOf returns how a position's images lie, and which way z runs from
// one detector row to the next. Feet first, the first row is nearest the head.
// Every other position turns the volume, and none mirrors it.
func orientationOf(position string) (orientation [6]float64, zPerRow float64, isKnown bool) {
	if lying, isHeadFirst := strings.CutPrefix(position, "HF"); isHeadFirst {
		orientation, isKnown = feetFirstOrientation[lying]
		orientation[0], orientation[1] = 0-orientation[0], 0-orientation[1]
		return orientation, 1, isKnown
	}
	lying, isFeetFirst := strings.CutPrefix(position, "FF")
	orientation, isKnown = feetFirstOrientation[lying]
	return orientation, -1, isKnown && isFeetFirst
}

// placement is whose scan it is, and how its slices lie.
type placement struct {
	notes
	identity    dicomio.Identity
	orientation [6]float64
	zPerRow     float64
}

func placeInPatient(stated statements, sitePosition string) (p placement, err error) {
	headers := stated[0]
	p.identity = headers.identity
	p.identity.PatientID = cmp.Or(stated.text(keyPatientID), p.identity.PatientID)
	p.identity.PatientName = cmp.Or(stated.text(keyPatientName), p.identity.PatientName)
	p.identity.StudyDescription = cmp.Or(stated.text(keyStudyDescription), p.identity.StudyDescription)
	position := cmp.Or(stated.text(keyPatientPosition), p.identity.PatientPosition, sitePosition)
	if p.identity.PatientPosition = cmp.Or(position, defaultPosition); position == "" {
		p.assumeSides(scan.KeyPatientPosition, "The position is unknown and was taken as feet first supine, with the first detector row nearest the head.")
	}
	if position == "" || headers.has(keyAngles) {
		// The positioner's angles are measured from the patient, however the patient lies.
		position = defaultPosition
	}
	var isKnown bool
	if p.orientation, p.zPerRow, isKnown = orientationOf(position); !isKnown {
		err = fmt.Errorf("%s: the PatientPosition %.8q is not supported; set patient_position in scan.yaml", headers.file.Name, position)
	}
	return p, err
}

// planes places the written image of each of count slices, which lie evenly about z = 0.
func (p placement) planes(written field, count int, spacingMM float64) (planes []dicomio.Plane) {
	cornerMM := -float64(written.crop.Dx()-1) / 2 * written.grid.PixelMM
	for slice := range count {
		middle := dicomio.Plane{Orientation: p.orientation, ThicknessMM: spacingMM}
		middle.PositionMM[2] = (float64(slice) - float64(count-1)/2) * p.zPerRow * spacingMM
		planes = append(planes, middle.Shifted(cornerMM, cornerMM))
	}
	return planes
}
