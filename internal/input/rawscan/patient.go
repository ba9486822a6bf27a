package rawscan

import (
	"cmp"
	"errors"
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
func orientationOf(position string) (orientation [6]float64, zPerRow float64, isSupported bool) {
	if lying, isHeadFirst := strings.CutPrefix(position, "HF"); isHeadFirst {
		orientation, isSupported = feetFirstOrientation[lying]
		orientation[0], orientation[1] = 0-orientation[0], 0-orientation[1]
		return orientation, 1, isSupported
	}
	lying, isFeetFirst := strings.CutPrefix(position, "FF")
	orientation, isSupported = feetFirstOrientation[lying]
	return orientation, -1, isSupported && isFeetFirst
}

// placement is whose scan it is, and how its slices lie.
type placement struct {
	notes
	identity    dicomio.Identity
	orientation [6]float64
	zPerRow     float64
}

func placeInPatient(stated statements, turn rotation, sitePosition string) (p placement, err error) {
	headers := stated.from(dicomHeaders)
	p.identity = describedIdentity(headers.identity, stated)
	position, sides := cmp.Or(stated.text(keyPatientPosition), p.identity.PatientPosition, sitePosition), headers.texts[keyPatientOrientation]
	if p.identity.PatientPosition = position; position == "" && sides == "" {
		position, p.identity.PatientPosition = defaultPosition, defaultPosition
		p.assumeSides(scan.KeyPatientPosition, "The position is unknown and was taken as feet first supine, with the first detector row nearest the head.")
	}
	if headers.has(keyAngles) {
		// The positioner's angles are measured from the patient, however the patient lies.
		if sides == "" && turn.isReversed && !stated.has(keySense) {
			sides = "RF"
		}
		sides = cmp.Or(sides, frontalOrientation)
		p.orientation, p.zPerRow = [6]float64{signOfSide[sides[0]], 0, 0, 0, 1, 0}, signOfSide[sides[1]]
		return p, nil
	}
	var isSupported bool
	if p.orientation, p.zPerRow, isSupported = orientationOf(position); !isSupported {
		err = fmt.Errorf("%s: the PatientPosition %.8q is not supported; set patient_position in scan.yaml", headers.file.Name, position)
	} else if stated.has(keyPatientOrientation) {
		err = errors.New("patient_orientation applies to views that have a PositionerPrimaryAngle; use patient_position and sense in scan.yaml")
	}
	return p, err
}

var signOfSide = map[byte]float64{'L': 1, 'R': -1, 'H': 1, 'F': -1}

// describedIdentity lays what scan.yaml says over what the headers do.
func describedIdentity(inHeaders dicomio.Identity, stated statements) dicomio.Identity {
	identity := inHeaders
	identity.PatientID = cmp.Or(stated.text(keyPatientID), identity.PatientID)
	identity.PatientName = cmp.Or(stated.text(keyPatientName), identity.PatientName)
	identity.StudyDate = cmp.Or(stated.text(keyStudyDate), identity.StudyDate)
	if identity != inHeaders {
		// Nothing vouches that the new values identify nobody, and an archive keeps the old ones with the old study.
		identity.DeidentificationMethod = ""
		if identity.StudyUID != "" {
			identity.StudyUID = dicomio.NewUID("described study", identity.StudyUID, identity.PatientID, identity.PatientName, identity.StudyDate)
		}
	}
	if identity.PatientID != inHeaders.PatientID {
		identity.PatientIDIssuer = ""
	}
	identity.StudyDescription = cmp.Or(stated.text(keyStudyDescription), identity.StudyDescription)
	return identity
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
