package dicomio

import (
	"cmp"
	"strings"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

// Identity is what a derived series keeps of its source: the patient, the
// study and the frame of reference. Text is UTF-8, and an empty field is unknown.
type Identity struct {
	PatientName string
	PatientID   string
	// PatientIDIssuer is part of the patient's key in some archives.
	PatientIDIssuer  string
	PatientBirthDate string
	PatientSex       string
	// PatientPosition is a DICOM term such as FFS or HFS.
	PatientPosition string

	StudyUID           string
	StudyDate          string
	StudyTime          string
	StudyID            string
	StudyDescription   string
	AccessionNumber    string
	ReferringPhysician string

	// FrameOfReferenceUID is set only when the coordinates really are the source's.
	FrameOfReferenceUID string
	BodyPart            string
	// Laterality is L or R for one of a pair of body parts.
	Laterality string
	KVP        string
	// LossyCompressed stays set in everything derived from a lossy image.
	LossyCompressed bool
	// BurnedInAnnotation says that the pixels show text which identifies the patient.
	BurnedInAnnotation bool

	// DeidentificationMethod is not empty when the patient's identity was removed.
	DeidentificationMethod string
}

// ReadIdentity returns what a header says of its patient and study. The caller
// clears FrameOfReferenceUID unless it keeps the header's coordinates.
func ReadIdentity(header part10.Dataset) Identity {
	identity := Identity{
		PatientName:         header.Text(part10.PatientName),
		PatientID:           header.Text(part10.PatientID),
		PatientIDIssuer:     header.Text(issuerOfPatientID),
		PatientBirthDate:    header.Text(part10.PatientBirthDate),
		PatientSex:          header.Text(part10.PatientSex),
		PatientPosition:     strings.ToUpper(header.Text(part10.PatientPosition)),
		StudyUID:            header.Text(part10.StudyInstanceUID),
		StudyDate:           header.Text(part10.StudyDate),
		StudyTime:           header.Text(part10.StudyTime),
		StudyID:             header.Text(part10.StudyID),
		StudyDescription:    header.Text(part10.StudyDescription),
		AccessionNumber:     header.Text(part10.AccessionNumber),
		ReferringPhysician:  header.Text(part10.ReferringPhysicianName),
		FrameOfReferenceUID: header.Text(part10.FrameOfReferenceUID),
		BodyPart:            header.Text(part10.BodyPartExamined),
		Laterality:          cmp.Or(header.Text(laterality), header.Text(imageLaterality)),
		KVP:                 header.Text(part10.KVP),
		LossyCompressed:     header.Text(lossyImageCompression) == "01",
		BurnedInAnnotation:  strings.EqualFold(header.Text(burnedInAnnotation), "YES"),
	}
	if strings.EqualFold(header.Text(part10.PatientIdentityRemoved), "YES") {
		// The source's own words are not kept: they describe another file, and
		// could pass for this program's de-identification.
		identity.DeidentificationMethod = "as in the source, which says that identity was removed"
	}
	return identity
}

// Reference names the image that a slice was derived from.
type Reference struct {
	ClassUID    string
	InstanceUID string
	// Frame counts from 1, and is 0 for a single-frame image.
	Frame int
}
