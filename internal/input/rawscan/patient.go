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

// placeInPatient sets the identity and the planes.
func (o *opener) placeInPatient(usable rowRange) error {
	identity := &o.layout.Identity
	if header := o.views[0].dicom; header != nil {
		*identity = header.identity
	}
	identity.PatientID = cmp.Or(o.described.texts[keyPatientID], identity.PatientID)
	identity.PatientName = cmp.Or(o.described.texts[keyPatientName], identity.PatientName)
	identity.StudyDescription = cmp.Or(o.described.texts[keyStudyDescription], identity.StudyDescription)
	identity.PatientPosition = cmp.Or(o.described.texts[keyPatientPosition], identity.PatientPosition, o.options.PatientPosition)
	if identity.PatientPosition == "" {
		identity.PatientPosition = defaultPosition
		o.assume(scan.KeyPatientPosition, "The position is unknown and was taken as feet first supine, with the first detector row nearest the head.")
	}

	position := identity.PatientPosition
	if o.anglesAreAnatomical {
		// The positioner's angles are measured from the patient, however the patient lies.
		position = defaultPosition
	}
	orientation, zPerRow, isKnown := orientationOf(position)
	if !isKnown {
		return fmt.Errorf("%s: the PatientPosition %.8q is not supported; set patient_position in scan.yaml", o.views[0].Name, position)
	}
	rows := o.detector.views.rows()
	cornerMM := -float64(o.layout.Crop.Dx()-1) / 2 * o.layout.Grid.PixelMM
	for row := range rows {
		middle := dicomio.Plane{Orientation: orientation, ThicknessMM: o.rowMM}
		middle.PositionMM[2] = (float64(row) - float64(rows-1)/2) * zPerRow * o.rowMM
		o.layout.Planes = append(o.layout.Planes, middle.Shifted(cornerMM, cornerMM))
	}
	o.layout.Kind = scan.RawFolder
	if usable.end-usable.first < rows {
		o.layout.Limit = &scan.SliceLimit{First: usable.first, End: usable.end, Reason: fmt.Sprintf(
			"the other rows lie at a cone angle of over %d degree, where a fan-beam reconstruction is wrong", maxConeDeg)}
	}
	return nil
}
