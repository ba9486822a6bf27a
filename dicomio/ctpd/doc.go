// Package ctpd reads DICOM-CT-PD, the format of the AAPM/Mayo projection data,
// in which each file is one view of a helical or axial scan.
//
// The layout of the 2016 Low Dose CT Grand Challenge and that of TCIA are told
// apart by content. docs/inputs-ctpd.md says which facts have been checked on a
// real file.
package ctpd

import "github.com/imask-dicom/imask-dicom/dicomio/part10"

// maxViews is ten times the longest public scan.
const maxViews = 1 << 20

const (
	oldWaterTag        part10.Tag = 0x0018_0061
	fieldDiameterTag   part10.Tag = 0x0018_0090
	turnTimeTag        part10.Tag = 0x0018_1150
	tubeCurrentTag     part10.Tag = 0x0018_1151
	pitchTag           part10.Tag = 0x0018_9311
	channelWidthTag    part10.Tag = 0x7029_1002
	rowHeightTag       part10.Tag = 0x7029_1006
	detectorShapeTag   part10.Tag = 0x7029_100B
	rowsTag            part10.Tag = 0x7029_1010
	channelsTag        part10.Tag = 0x7029_1011
	angleTag           part10.Tag = 0x7031_1001
	zTag               part10.Tag = 0x7031_1002
	sourceToAxisTag    part10.Tag = 0x7031_1003
	detectorRadiusTag  part10.Tag = 0x7031_1031
	centralElementTag  part10.Tag = 0x7031_1033
	shiftCreatorTag    part10.Tag = 0x7033_0010
	firstShiftTag      part10.Tag = 0x7033_100B
	secondShiftTag     part10.Tag = 0x7033_100C
	radialShiftTag     part10.Tag = 0x7033_100D
	focalSpotModeTag   part10.Tag = 0x7033_100E
	viewsPerTurnTag    part10.Tag = 0x7033_1013
	spectrumIndexTag   part10.Tag = 0x7033_1063
	photonsTag         part10.Tag = 0x7033_1065
	scanTypeTag        part10.Tag = 0x7037_1009
	beamTypeTag        part10.Tag = 0x7037_100A
	firstCorrectionTag part10.Tag = 0x7039_1003
	logFlagTag         part10.Tag = 0x7039_1009
	waterTag           part10.Tag = 0x7041_1001
)

// corrections names the flags from firstCorrectionTag on.
var corrections = []string{"beam hardening", "gain", "dark field", "flat field", "bad pixel", "scatter"}
