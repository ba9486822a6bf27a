package rawsim

import (
	"fmt"
	"math"
	"strconv"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
)

const secondaryCaptureClass = "1.2.840.10008.5.1.4.1.1.7"

const (
	tagSourceToDetector   = 0x0018_1110
	tagSourceToPatient    = 0x0018_1111
	tagImagerSpacing      = 0x0018_1164
	tagPrimaryAngle       = 0x0018_1510
	tagPatientOrientation = 0x0020_0020
)

// Header returns the attributes of one image of a series, without its pixels.
func (m Measurement) Header(series string, index int) part10.Dataset {
	const conversionType, laterality = 0x0008_0064, 0x0020_0060
	scanID := fmt.Sprint(m.Instrument)
	var header part10.Dataset
	header.SetText(part10.SOPClassUID, "UI", secondaryCaptureClass)
	header.SetText(part10.SOPInstanceUID, "UI", dicomio.NewUID("simulated view", scanID, series, strconv.Itoa(index)))
	header.SetText(part10.SeriesInstanceUID, "UI", dicomio.NewUID("simulated series", scanID, series))
	header.SetText(part10.StudyInstanceUID, "UI", dicomio.NewUID("simulated study", scanID))
	header.SetText(part10.Modality, "CS", "XA")
	header.SetText(conversionType, "CS", "SYN")
	header.SetText(part10.SeriesDescription, "LO", series)
	header.SetText(part10.PatientID, "LO", "PHANTOM")
	for tag, vr := range map[part10.Tag]part10.VR{
		part10.PatientName: "PN", part10.PatientBirthDate: "DA", part10.PatientSex: "CS", part10.StudyDate: "DA",
		part10.StudyTime: "TM", part10.ReferringPhysicianName: "PN", part10.StudyID: "SH", part10.AccessionNumber: "SH",
		part10.SeriesNumber: "IS", tagPatientOrientation: "CS", laterality: "CS",
	} {
		header.SetText(tag, vr)
	}
	header.SetInteger(part10.InstanceNumber, index+1)
	header.SetText(part10.PhotometricInterpretation, "CS", "MONOCHROME2")
	for tag, value := range map[part10.Tag]int{
		part10.SamplesPerPixel: 1, part10.Rows: m.Rows, part10.Columns: m.Columns,
		part10.BitsAllocated: 16, part10.BitsStored: 16, part10.HighBit: 15, part10.PixelRepresentation: 0,
	} {
		header.SetUint16(tag, uint16(value))
	}
	header.SetDecimals(tagImagerSpacing, m.PitchMM, m.PitchMM)
	if m.SourceToAxisMM != 0 {
		header.SetDecimals(tagSourceToPatient, m.SourceToAxisMM)
		header.SetDecimals(tagSourceToDetector, m.SourceToDetectorMM)
	}
	return header
}

func (m Measurement) writeDICOM(out *folder, series string, array arrayfile.Array) error {
	array.Counts = true
	for page := range array.Pages {
		header := m.Header(series, page)
		if series == "projections" {
			// The positioner's angle runs clockwise as seen from the feet, from -180 to 180 (PS3.3 C.8.7.5.1.2).
			primaryDeg := math.Remainder(0-m.AnglesDeg[page], 360)
			header.SetDecimals(tagPrimaryAngle, primaryDeg)
			header.SetText(tagPatientOrientation, "CS", []string{"R", "A", "L", "P", "R"}[int(math.Round(primaryDeg/90))+2], "F")
		}
		header.SetBytes(part10.PixelData, "OW", array.AppendPage(nil, page))
		content, err := part10.EncodeFile(header, part10.ExplicitLittleEndian)
		if err != nil {
			return err
		}
		out.put(fmt.Sprintf("%s_%04d.dcm", series[:4], page), content)
	}
	return nil
}
