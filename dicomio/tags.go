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
	codeValue                  part10.Tag = 0x0008_0100
	referencedSeriesSequence   part10.Tag = 0x0008_1115
	referencedSOPClassUID      part10.Tag = 0x0008_1150
	referencedSOPInstanceUID   part10.Tag = 0x0008_1155
	referencedFrameNumber      part10.Tag = 0x0008_1160
	derivationDescription      part10.Tag = 0x0008_2111
	sourceImageSequence        part10.Tag = 0x0008_2112
	frameType                  part10.Tag = 0x0008_9007
	referencedRawDataSequence  part10.Tag = 0x0008_9121
	issuerOfPatientID          part10.Tag = 0x0010_0021
	gantryDetectorTilt         part10.Tag = 0x0018_1120
	convolutionKernel          part10.Tag = 0x0018_1210
	acquisitionDetailsSequence part10.Tag = 0x0018_9304
	ctImageFrameTypeSequence   part10.Tag = 0x0018_9329
	multiEnergyAcquisition     part10.Tag = 0x0018_9361
	laterality                 part10.Tag = 0x0020_0060
	imageLaterality            part10.Tag = 0x0020_0062
	temporalPositionIdentifier part10.Tag = 0x0020_0100
	positionReferenceIndicator part10.Tag = 0x0020_1040
	sliceLocation              part10.Tag = 0x0020_1041
	stackID                    part10.Tag = 0x0020_9056
	frameContentSequence       part10.Tag = 0x0020_9111
	planePositionSequence      part10.Tag = 0x0020_9113
	planeOrientationSequence   part10.Tag = 0x0020_9116
	temporalPositionIndex      part10.Tag = 0x0020_9128
	frameAcquisitionNumber     part10.Tag = 0x0020_9156
	pixelPaddingValue          part10.Tag = 0x0028_0120
	pixelPaddingRangeLimit     part10.Tag = 0x0028_0121
	burnedInAnnotation         part10.Tag = 0x0028_0301
	temporalInfoModified       part10.Tag = 0x0028_0303
	windowCenter               part10.Tag = 0x0028_1050
	windowWidth                part10.Tag = 0x0028_1051
	voiFunction                part10.Tag = 0x0028_1056
	lossyImageCompression      part10.Tag = 0x0028_2110
	pixelMeasuresSequence      part10.Tag = 0x0028_9110
	frameWindowSequence        part10.Tag = 0x0028_9132
	pixelTransformSequence     part10.Tag = 0x0028_9145
	measurementUnitsSequence   part10.Tag = 0x0040_08EA
	realWorldMappingSequence   part10.Tag = 0x0040_9096
	sharedGroupsSequence       part10.Tag = 0x5200_9229
	perFrameGroupsSequence     part10.Tag = 0x5200_9230
	// detectorAngle is the private tag that marks a DICOM-CT-PD projection.
	detectorAngle part10.Tag = 0x7031_1001
)
