package dicomio

import "github.com/imask-dicom/imask-dicom/dicomio/part10"

// SOP classes.
const (
	ctImageClass          = "1.2.840.10008.5.1.4.1.1.2"
	enhancedCTClass       = "1.2.840.10008.5.1.4.1.1.2.1"
	legacyEnhancedCTClass = "1.2.840.10008.5.1.4.1.1.2.2"
	directoryClass        = "1.2.840.10008.1.3.10"
)

// Tags that only this package uses.
const (
	referencedSOPClassUID      part10.Tag = 0x0008_1150
	referencedSOPInstanceUID   part10.Tag = 0x0008_1155
	referencedFrameNumber      part10.Tag = 0x0008_1160
	derivationDescription      part10.Tag = 0x0008_2111
	sourceImageSequence        part10.Tag = 0x0008_2112
	frameType                  part10.Tag = 0x0008_9007
	issuerOfPatientID          part10.Tag = 0x0010_0021
	gantryDetectorTilt         part10.Tag = 0x0018_1120
	acquisitionDetailsSequence part10.Tag = 0x0018_9304
	ctImageFrameTypeSequence   part10.Tag = 0x0018_9329
	laterality                 part10.Tag = 0x0020_0060
	imageLaterality            part10.Tag = 0x0020_0062
	positionReferenceIndicator part10.Tag = 0x0020_1040
	sliceLocation              part10.Tag = 0x0020_1041
	planePositionSequence      part10.Tag = 0x0020_9113
	planeOrientationSequence   part10.Tag = 0x0020_9116
	pixelPaddingValue          part10.Tag = 0x0028_0120
	pixelPaddingRangeLimit     part10.Tag = 0x0028_0121
	burnedInAnnotation         part10.Tag = 0x0028_0301
	temporalInfoModified       part10.Tag = 0x0028_0303
	windowCenter               part10.Tag = 0x0028_1050
	windowWidth                part10.Tag = 0x0028_1051
	lossyImageCompression      part10.Tag = 0x0028_2110
	pixelMeasuresSequence      part10.Tag = 0x0028_9110
	pixelTransformSequence     part10.Tag = 0x0028_9145
	sharedGroupsSequence       part10.Tag = 0x5200_9229
	perFrameGroupsSequence     part10.Tag = 0x5200_9230
	// detectorAngle is the private tag that marks a DICOM-CT-PD projection.
	detectorAngle part10.Tag = 0x7031_1001
)
