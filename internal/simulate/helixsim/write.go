package helixsim

import (
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/compute/parallel"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

// The stored words span line integrals from -1 to 18.7.
const slope, intercept = 3e-4, -1

// Write puts one file for each view into an existing folder.
func (s Scan) Write(ctx context.Context, dir string, threads int) error {
	if err := s.Validate(); err != nil {
		return err
	}
	var shuffled []int
	if s.Shuffled {
		shuffled = rand.New(rand.NewPCG(s.Seed, 1<<32)).Perm(s.Views)
	}
	seriesUID, incident := dicomio.NewUID("simulated helix", fmt.Sprint(s)), s.incidentPhotons()
	return parallel.Each(ctx, threads, s.Views, func(view int) error {
		at := s.pose(view)
		integrals, dataset := s.trace(at), s.header(seriesUID, view)
		s.setGeometry(&dataset, at)
		if s.Photons > 0 {
			s.addNoise(integrals, incident, view)
			dataset.SetFloat32s(0x7033_1065, incident...)
		}
		s.setPixels(&dataset, integrals)
		content, err := part10.EncodeFile(dataset, part10.ImplicitLittleEndian)
		if err != nil {
			return err
		}
		if s.Shuffled {
			view = shuffled[view]
		}
		return os.WriteFile(filepath.Join(dir, fmt.Sprintf("%06d.dcm", view+1)), content, 0o666)
	})
}

func (s Scan) header(seriesUID string, view int) part10.Dataset {
	var d part10.Dataset
	class, creator, manufacturer := "1.2.840.10008.5.1.4.1.1.66", "CtProjectionData-MayoClinc-v1", "SIEMENS"
	if s.IsGE {
		manufacturer = "GE MEDICAL SYSTEMS"
	}
	if s.OldLayout {
		class, creator = "1.2.840.10008.5.1.4.1.1.2", "CT IMG ACQUISITION"
		d.SetDecimals(0x0018_0061, 10*phantom.WaterPerMM) // per cm, as in a real file
	} else {
		d.SetDecimals(0x7041_1001, phantom.WaterPerMM)
		d.SetText(part10.PatientPosition, "CS", s.position())
		d.SetText(part10.FrameOfReferenceUID, "UI", dicomio.NewUID("frame", seriesUID))
		d.SetItems(0x0040_0555) // an empty sequence of undefined length
	}
	d.SetText(part10.SOPClassUID, "UI", class)
	d.SetText(part10.SOPInstanceUID, "UI", dicomio.NewUID(seriesUID, strconv.Itoa(view)))
	d.SetText(part10.StudyInstanceUID, "UI", dicomio.NewUID("study", seriesUID))
	d.SetText(part10.SeriesInstanceUID, "UI", seriesUID)
	d.SetInteger(part10.InstanceNumber, view+1)
	d.SetText(part10.Modality, "CS", "CT")
	d.SetText(part10.Manufacturer, "LO", manufacturer)
	d.SetText(part10.PatientName, "PN", "Phantom^Simulated")
	d.SetText(part10.PatientID, "LO", "SIMULATED-PHANTOM")
	d.SetText(part10.StudyDescription, "LO", "Simulated scan of a phantom")
	d.SetDecimals(part10.KVP, 120)
	d.SetDecimals(0x0018_0090, 500)
	d.SetBytes(0x0018_9311, "FD", binary.LittleEndian.AppendUint64(nil, math.Float64bits(s.Pitch)))
	for _, group := range []part10.Tag{0x7029, 0x7031, 0x7033, 0x7037, 0x7039, 0x7041} {
		d.SetText(group<<16|0x0010, "LO", creator)
	}
	for flag := part10.Tag(0x7039_1003); flag <= 0x7039_1009; flag++ {
		d.SetText(flag, "CS", "YES")
	}
	return d
}

func (s Scan) setGeometry(d *part10.Dataset, at pose) {
	set := func(tag part10.Tag, value float64) { d.SetFloat32s(tag, float32(value)) }
	set(0x7029_1002, s.ChannelMM)
	set(0x7029_1006, s.RowMM)
	d.SetText(0x7029_100B, "CS", "CYLINDRICAL")
	d.SetUint16(0x7029_1010, uint16(s.Rows))
	d.SetUint16(0x7029_1011, uint16(s.Channels))

	// Real files wrap the angle at -90 degrees, and round z.
	set(0x7031_1001, math.Remainder(at.angleRad-math.Pi/2, 2*math.Pi)+math.Pi/2)
	set(0x7031_1002, math.Round(at.zMM*100)/100)
	set(0x7031_1003, s.SourceToAxisMM)
	set(0x7031_1031, s.SourceToDetectorMM)
	central := float64(s.Channels+1)/2 + s.OffsetChannels
	if s.IsGE {
		central = float64(s.Channels) - central
	}
	d.SetFloat32s(0x7031_1033, float32(central), float32(s.Rows+1)/2)

	var angleTag, zTag part10.Tag = 0x7033_100B, 0x7033_100C
	if s.OldLayout {
		angleTag, zTag = zTag, angleTag
	}
	set(angleTag, at.spotRad)
	set(zTag, at.spotZMM)
	set(0x7033_100D, at.spotOutwardsMM)
	mode, kind := "FFSNONE", "HELICAL"
	switch {
	case s.FlyingSpot && s.SidewaysSpot:
		mode = "FFSXYZ"
	case s.SidewaysSpot:
		mode = "FFSXY"
	case s.FlyingSpot:
		mode = "FFSZ"
	}
	if s.Axial {
		kind = "AXIAL"
	}
	d.SetText(0x7033_100E, "CS", mode)
	d.SetUint16(0x7033_1013, uint16(s.ViewsPerTurn))
	d.SetText(0x7037_1009, "CS", kind)
	d.SetText(0x7037_100A, "CS", "FANBEAM")
}

func (s Scan) setPixels(d *part10.Dataset, integrals []float64) {
	rows, columns, channelStep, rowStep := s.Channels, s.Rows, s.Rows, 1
	if s.Transposed {
		rows, columns, channelStep, rowStep = s.Rows, s.Channels, 1, s.Channels
	}
	words := make([]byte, 2*len(integrals))
	for channel := range s.Channels {
		for row, integral := range integrals[channel*s.Rows:][:s.Rows] {
			word := uint16(max(0, min((integral-intercept)/slope+0.5, math.MaxUint16)))
			binary.LittleEndian.PutUint16(words[2*(channel*channelStep+row*rowStep):], word)
		}
	}
	for tag, value := range map[part10.Tag]int{
		part10.Rows: rows, part10.Columns: columns, part10.SamplesPerPixel: 1,
		part10.BitsAllocated: 16, part10.BitsStored: 16, part10.HighBit: 15, part10.PixelRepresentation: 0,
	} {
		d.SetUint16(tag, uint16(value))
	}
	d.SetText(part10.PhotometricInterpretation, "CS", "MONOCHROME2")
	d.SetDecimals(part10.RescaleSlope, slope)
	d.SetDecimals(part10.RescaleIntercept, intercept)
	d.SetBytes(part10.PixelData, "OW", words)
}
