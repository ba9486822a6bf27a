package part10

import "fmt"

// Tag is an element's group in the upper half and its number in the lower.
type Tag uint32

// String gives the form (0028,0010).
func (t Tag) String() string { return fmt.Sprintf("(%04X,%04X)", t.group(), uint16(t)) }

func (t Tag) group() uint16 { return uint16(t >> 16) }

// File meta information.
const (
	MediaStorageSOPClassUID    Tag = 0x0002_0002
	MediaStorageSOPInstanceUID Tag = 0x0002_0003
	TransferSyntaxUID          Tag = 0x0002_0010
	ImplementationClassUID     Tag = 0x0002_0012
)

// The instance, series and equipment.
const (
	SpecificCharacterSet  Tag = 0x0008_0005
	ImageType             Tag = 0x0008_0008
	SOPClassUID           Tag = 0x0008_0016
	SOPInstanceUID        Tag = 0x0008_0018
	Modality              Tag = 0x0008_0060
	Manufacturer          Tag = 0x0008_0070
	SeriesDescription     Tag = 0x0008_103E
	ManufacturerModelName Tag = 0x0008_1090
	SoftwareVersions      Tag = 0x0018_1020
	SeriesInstanceUID     Tag = 0x0020_000E
	SeriesNumber          Tag = 0x0020_0011
	AcquisitionNumber     Tag = 0x0020_0012
	InstanceNumber        Tag = 0x0020_0013
	ImageComments         Tag = 0x0020_4000
)

// The patient and study.
const (
	StudyDate              Tag = 0x0008_0020
	StudyTime              Tag = 0x0008_0030
	AccessionNumber        Tag = 0x0008_0050
	ReferringPhysicianName Tag = 0x0008_0090
	StudyDescription       Tag = 0x0008_1030
	PatientName            Tag = 0x0010_0010
	PatientID              Tag = 0x0010_0020
	PatientBirthDate       Tag = 0x0010_0030
	PatientSex             Tag = 0x0010_0040
	PatientIdentityRemoved Tag = 0x0012_0062
	DeidentificationMethod Tag = 0x0012_0063
	BodyPartExamined       Tag = 0x0018_0015
	StudyInstanceUID       Tag = 0x0020_000D
	StudyID                Tag = 0x0020_0010
)

// The acquisition and its geometry.
const (
	SliceThickness          Tag = 0x0018_0050
	KVP                     Tag = 0x0018_0060
	TableHeight             Tag = 0x0018_1130
	PatientPosition         Tag = 0x0018_5100
	ImagePositionPatient    Tag = 0x0020_0032
	ImageOrientationPatient Tag = 0x0020_0037
	FrameOfReferenceUID     Tag = 0x0020_0052
	PixelSpacing            Tag = 0x0028_0030
)

// The pixels.
const (
	SamplesPerPixel           Tag = 0x0028_0002
	PhotometricInterpretation Tag = 0x0028_0004
	NumberOfFrames            Tag = 0x0028_0008
	Rows                      Tag = 0x0028_0010
	Columns                   Tag = 0x0028_0011
	BitsAllocated             Tag = 0x0028_0100
	BitsStored                Tag = 0x0028_0101
	HighBit                   Tag = 0x0028_0102
	PixelRepresentation       Tag = 0x0028_0103
	RescaleIntercept          Tag = 0x0028_1052
	RescaleSlope              Tag = 0x0028_1053
	RescaleType               Tag = 0x0028_1054
	PixelData                 Tag = 0x7FE0_0010
)

const (
	metaGroupLength Tag = 0x0002_0000
	metaVersion     Tag = 0x0002_0001
	floatPixelData  Tag = 0x7FE0_0008
	doublePixelData Tag = 0x7FE0_0009
	itemStart       Tag = 0xFFFE_E000
	itemEnd         Tag = 0xFFFE_E00D
	sequenceEnd     Tag = 0xFFFE_E0DD

	metaGroup       = 0x0002
	delimiterGroup  = 0xFFFE
	undefinedLength = 0xFFFF_FFFF
)
