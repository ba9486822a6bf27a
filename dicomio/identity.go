package dicomio

// Identity is what a derived series keeps of its source: the patient, the
// study and the frame of reference. Text is UTF-8, and an empty field is unknown.
type Identity struct {
	PatientName      string
	PatientID        string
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
	KVP                 string

	// DeidentificationMethod is not empty when the patient's identity was removed.
	DeidentificationMethod string
}

// Plane places a slice in patient coordinates (left, posterior, head).
type Plane struct {
	// PositionMM is the centre of the first pixel.
	PositionMM [3]float64
	// Orientation holds the direction along a row, then down a column.
	Orientation [6]float64
	// ThicknessMM is 0 when unknown.
	ThicknessMM float64
}

// Reference names the image that a slice was derived from.
type Reference struct {
	ClassUID    string
	InstanceUID string
	// Frame counts from 1, and is 0 for a single-frame image.
	Frame int
}
