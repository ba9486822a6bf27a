package dicomio

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

const (
	manufacturer = "imask-dicom"
	// modelName marks a reconstruction, and survives a trip through a PACS.
	modelName = "imask-dicom reconstruction"

	researchNotice  = "RESEARCH ONLY, NOT FOR DIAGNOSIS."
	simulatedNotice = "The projections were simulated from CT images."
	unitNotice      = "The values are attenuation, not Hounsfield units."
)

// Output describes a series to be written. Text that DICOM cannot hold is
// mended, and a date, time or code that is invalid is left empty.
type Output struct {
	// Identity may lack its UIDs, which then follow from SeriesUID.
	Identity Identity
	// SeriesUID must be valid, and must change whenever the pixels do; see [NewUID].
	SeriesUID    string
	SeriesNumber int
	// Description holds 64 characters, and Derivation 1024.
	Description     string
	Derivation      string
	SoftwareVersion string
	// Comments are written after the notice that the series is not for
	// diagnosis, and those that Simulated and Uncalibrated add.
	Comments  []string
	Simulated bool
	// Uncalibrated says that the values are attenuation and not HU.
	Uncalibrated bool
	// Slope, unless 0, is the step in which values are stored. Nothing is clipped:
	// a slice that does not fit 16 bits at it gets a larger slope of its own.
	Slope float64
	// Window is 40/400 for HU when it is not set, and otherwise left out.
	Window Window
	// Dates is as in [Origin].
	Dates string
}

// Image is one slice to be written.
type Image struct {
	// Index is the slice's place in the series, from 0.
	Index int
	Plane Plane
	// Source is the zero value if the slice comes from no image.
	Source        Reference
	Columns, Rows int
	PixelMM       float64
	// Values holds pixel (column, row) at row*Columns+column.
	Values []float32
	// PaddingValue is nil, or the one of the values that marks pixels outside the scanned field.
	PaddingValue *float32
}

// IsOwnOutput reports whether an [Output] wrote this header.
func IsOwnOutput(header part10.Dataset) bool {
	return header.Text(part10.ManufacturerModelName) == modelName
}

// Encode returns a whole CT Image Storage file, which depends on nothing but
// its arguments. HU are stored in steps of 1 unless they exceed 16 bits.
// Attenuation without a Slope is stored with one of its own in each slice.
func (o Output) Encode(image Image) ([]byte, error) {
	if !isValidUID(o.SeriesUID) {
		return nil, fmt.Errorf("the series UID %q is not valid", o.SeriesUID)
	}
	var dataset part10.Dataset
	err := image.validate()
	if err == nil {
		err = o.setPixels(&dataset, image)
	}
	if err != nil {
		return nil, fmt.Errorf("slice %d: %w", image.Index, err)
	}
	o.setPatient(&dataset)
	o.setStudy(&dataset)
	o.setSeries(&dataset)
	o.setInstance(&dataset, image)
	setCharacterSet(&dataset)
	return part10.EncodeFile(dataset, part10.ExplicitLittleEndian)
}

func (i Image) validate() error {
	switch {
	case i.Index < 0 || i.Index >= math.MaxInt32:
		return errors.New("the index is out of range")
	case min(i.Columns, i.Rows) < 1 || max(i.Columns, i.Rows) > math.MaxUint16 || len(i.Values) != i.Columns*i.Rows:
		return fmt.Errorf("%d values are no image of %d by %d pixels", len(i.Values), i.Columns, i.Rows)
	case !isPositive(i.PixelMM):
		return fmt.Errorf("a pixel size of %g mm is not a positive number", i.PixelMM)
	}
	return i.Plane.validate()
}

func isPositive(value float64) bool { return value > 0 && !math.IsInf(value, 1) }

func (o Output) studyUID() string { return validUID(o.Identity.StudyUID, "study", o.SeriesUID) }

func (o Output) frameUID() string {
	uid := validUID(o.Identity.FrameOfReferenceUID, "frame", o.SeriesUID)
	if uid == o.studyUID() {
		// Some sources use one UID for both, which is an error.
		return NewUID("frame", uid)
	}
	return uid
}

func (o Output) setPatient(dataset *part10.Dataset) {
	identity := o.Identity
	// Some archives refuse an empty ID, and others file all such patients as one.
	id := cmp.Or(validIdentifier(identity.PatientID, maxLO), "IMASK-"+shortHash(o.studyUID()))
	dataset.SetText(part10.PatientID, "LO", id)
	if id == identity.PatientID {
		setOptional(dataset, issuerOfPatientID, "LO", validIdentifier(identity.PatientIDIssuer, maxLO))
	}
	dataset.SetText(part10.PatientName, "PN", validName(identity.PatientName))
	dataset.SetText(part10.PatientBirthDate, "DA", validDate(identity.PatientBirthDate))
	dataset.SetText(part10.PatientSex, "CS", validTerm(identity.PatientSex, "F", "M", "O"))
	if method := abridge(oneValue(identity.DeidentificationMethod), maxLO); method != "" {
		dataset.SetText(part10.PatientIdentityRemoved, "CS", "YES")
		dataset.SetText(part10.DeidentificationMethod, "LO", method)
		if identity.StudyDate+identity.StudyTime == "" {
			dataset.SetText(temporalInfoModified, "CS", "REMOVED") // PS3.15 E.2
		}
	}
	setOptional(dataset, temporalInfoModified, "CS", validDatesMark(o.Dates))
	if identity.BurnedInAnnotation {
		dataset.SetText(burnedInAnnotation, "CS", "YES")
	}
}

func (o Output) setStudy(dataset *part10.Dataset) {
	identity := o.Identity
	dataset.SetText(part10.StudyInstanceUID, "UI", o.studyUID())
	dataset.SetText(part10.StudyDate, "DA", validDate(identity.StudyDate))
	dataset.SetText(part10.StudyTime, "TM", validTime(identity.StudyTime))
	dataset.SetText(part10.StudyID, "SH", validIdentifier(identity.StudyID, maxSH))
	dataset.SetText(part10.AccessionNumber, "SH", validIdentifier(identity.AccessionNumber, maxSH))
	dataset.SetText(part10.ReferringPhysicianName, "PN", validName(identity.ReferringPhysician))
	setOptional(dataset, part10.StudyDescription, "LO", abridge(oneValue(identity.StudyDescription), maxLO))
}

func (o Output) setSeries(dataset *part10.Dataset) {
	identity := o.Identity
	dataset.SetText(part10.Modality, "CS", "CT")
	dataset.SetText(part10.SeriesInstanceUID, "UI", o.SeriesUID)
	dataset.SetInteger(part10.SeriesNumber, min(max(o.SeriesNumber, 0), math.MaxInt32))
	setOptional(dataset, part10.SeriesDescription, "LO", abridge(oneValue(o.Description), maxLO))
	setOptional(dataset, derivationDescription, "ST", abridge(printable(o.Derivation), maxST))
	dataset.SetText(part10.ImageComments, "LT", o.comments())

	dataset.SetText(part10.Manufacturer, "LO", manufacturer)
	dataset.SetText(part10.ManufacturerModelName, "LO", modelName)
	setOptional(dataset, part10.SoftwareVersions, "LO", abridge(oneValue(o.SoftwareVersion), maxLO))

	dataset.SetText(part10.FrameOfReferenceUID, "UI", o.frameUID())
	dataset.SetText(positionReferenceIndicator, "LO")
	dataset.SetText(part10.PatientPosition, "CS", validCode(identity.PatientPosition))
	setOptional(dataset, part10.BodyPartExamined, "CS", validCode(identity.BodyPart))
	// The series' Laterality is required for paired body parts and forbidden
	// for others. The image's may stand in for it in both cases.
	dataset.SetText(imageLaterality, "CS", validTerm(identity.Laterality, "L", "R", "B", "U"))
	kilovolts, _ := strconv.ParseFloat(strings.TrimSpace(identity.KVP), 64)
	setPositiveOrEmpty(dataset, part10.KVP, kilovolts)
	if identity.LossyCompressed {
		dataset.SetText(lossyImageCompression, "CS", "01")
	}
}

func (o Output) comments() string {
	lines := []string{researchNotice}
	if o.Simulated {
		lines = append(lines, simulatedNotice)
	}
	if o.Uncalibrated {
		lines = append(lines, unitNotice)
	}
	if replaced := o.replacedKeys(); len(replaced) > 0 {
		lines = append(lines, "Not valid in the source, and so replaced: "+strings.Join(replaced, ", ")+".")
	}
	for _, comment := range o.Comments {
		lines = append(lines, printable(comment))
	}
	return abridge(strings.Join(lines, "\r\n"), maxLT)
}

// replacedKeys names the attributes by which an archive will no longer match
// the series to its source.
func (o Output) replacedKeys() []string {
	identity := o.Identity
	var names []string
	for _, key := range []struct{ name, given, written string }{
		{"PatientID", identity.PatientID, validIdentifier(identity.PatientID, maxLO)},
		{"AccessionNumber", identity.AccessionNumber, validIdentifier(identity.AccessionNumber, maxSH)},
		{"StudyInstanceUID", identity.StudyUID, o.studyUID()},
		{"FrameOfReferenceUID", identity.FrameOfReferenceUID, o.frameUID()},
	} {
		if key.given != "" && key.given != key.written {
			names = append(names, key.name)
		}
	}
	return names
}

func (o Output) setInstance(dataset *part10.Dataset, image Image) {
	dataset.SetText(part10.SOPClassUID, "UI", ctImageClass)
	dataset.SetText(part10.SOPInstanceUID, "UI", NewUID("instance", o.SeriesUID, strconv.Itoa(image.Index)))
	// Measured data is DERIVED too, so that it is never taken for the scanner's own series.
	dataset.SetText(part10.ImageType, "CS", "DERIVED", "SECONDARY", "AXIAL")
	dataset.SetInteger(part10.InstanceNumber, image.Index+1)
	dataset.SetText(part10.AcquisitionNumber, "IS")

	plane := image.Plane
	dataset.SetDecimals(part10.ImagePositionPatient, plane.PositionMM[:]...)
	dataset.SetDecimals(part10.ImageOrientationPatient, plane.squaredOrientation()...)
	dataset.SetDecimals(part10.PixelSpacing, image.PixelMM, image.PixelMM)
	dataset.SetDecimals(sliceLocation, dot(plane.PositionMM, plane.normal()))
	setPositiveOrEmpty(dataset, part10.SliceThickness, plane.ThicknessMM)
	if tilt := math.Abs(plane.GantryTiltDeg); tilt > 0 && tilt <= 90 {
		dataset.SetDecimals(gantryDetectorTilt, plane.GantryTiltDeg)
	}

	if source := image.Source; isValidUID(source.ClassUID) && isValidUID(source.InstanceUID) {
		var item part10.Dataset
		item.SetText(referencedSOPClassUID, "UI", source.ClassUID)
		item.SetText(referencedSOPInstanceUID, "UI", source.InstanceUID)
		if source.Frame > 0 {
			item.SetInteger(referencedFrameNumber, source.Frame)
		}
		dataset.SetItems(sourceImageSequence, item)
	}
}

func setOptional(dataset *part10.Dataset, tag part10.Tag, vr part10.VR, text string) {
	if text != "" {
		dataset.SetText(tag, vr, text)
	}
}

func setPositiveOrEmpty(dataset *part10.Dataset, tag part10.Tag, value float64) {
	if isPositive(value) {
		dataset.SetDecimals(tag, value)
	} else {
		dataset.SetDecimals(tag)
	}
}
