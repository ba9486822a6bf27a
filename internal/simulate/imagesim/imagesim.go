// Package imagesim writes the CT images that a scanner would make of an analytic
// phantom: noisy line integrals, filtered and back projected. The patient is that
// of package helixsim, feet first and supine, so the two can be paired.
package imagesim

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
	"github.com/imask-dicom/imask-dicom/recon"
)

const (
	sliceMM       = 3
	tableHeightMM = 150
	interceptHU   = -1024
)

// Series is a stack of axial images, centred on the phantom's z = 0.
type Series struct {
	Phantom       phantom.Volume
	Grid          geometry.Grid
	Slices, Views int
	// Photons fall on each ray; 0 adds no noise.
	Photons float64
	Seed    uint64
}

// Validate reports a series that cannot be written.
func (s Series) Validate() error {
	const maxSlices, maxPhotons = 4096, 1e15
	switch err := s.Grid.Validate(); {
	case err != nil:
		return err
	case s.Slices < 1 || s.Slices > maxSlices:
		return fmt.Errorf("%d slices are outside 1 to %d", s.Slices, maxSlices)
	case s.Views < 2 || s.Views > geometry.MaxViews:
		return fmt.Errorf("%d views are outside 2 to %d", s.Views, geometry.MaxViews)
	case s.Photons != 0 && !(s.Photons >= 1 && s.Photons <= maxPhotons):
		return errors.New("the photons a ray must be 0, or from 1 to 1e15")
	}
	return geometry.Covering(s.Grid, s.Views).Validate()
}

// Write puts one file for each slice into an existing folder.
func (s Series) Write(ctx context.Context, dir string) error {
	if err := s.Validate(); err != nil {
		return err
	}
	beam := geometry.Covering(s.Grid, s.Views)
	plan, err := recon.NewPlan(s.Grid, beam, []recon.Data{s.measure(beam, 0)}, recon.Options{Solver: recon.FBP})
	if err != nil {
		return err
	}
	worker, imagePerMM := plan.NewWorker(1), make([]float32, s.Grid.Pixels())
	for slice := range s.Slices {
		if _, err := worker.Solve(ctx, s.measure(beam, slice), imagePerMM); err != nil {
			return err
		}
		content, err := part10.EncodeFile(s.dataset(slice, imagePerMM), part10.ExplicitLittleEndian)
		if err == nil {
			err = os.WriteFile(filepath.Join(dir, fmt.Sprintf("PHANTOM.%04d.IMA", slice+1)), content, 0o666)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s Series) zMM(slice int) float64 { return sliceMM * (float64(slice) - float64(s.Slices-1)/2) }

func (s Series) measure(beam geometry.Parallel, slice int) recon.Data {
	const raysPerColumn = 2
	sinogram := s.Phantom.Section(s.zMM(slice)).AveragedSinogram(beam, raysPerColumn)
	if s.Photons > 0 {
		source := rand.NewPCG(s.Seed, uint64(slice))
		for i, integral := range sinogram {
			count := distuv.Poisson{Lambda: s.Photons * math.Exp(-float64(integral)), Src: source}.Rand()
			sinogram[i] = float32(math.Log(s.Photons / max(count, 0.5)))
		}
	}
	return recon.Data{Sinogram: sinogram}
}

func (s Series) dataset(slice int, imagePerMM []float32) part10.Dataset {
	const laterality, positionReference = 0x0020_0060, 0x0020_1040
	seriesUID := dicomio.NewUID("simulated images", fmt.Sprint(s))
	cornerMM := -s.Grid.PixelMM * float64(s.Grid.Size-1) / 2
	var d part10.Dataset
	for tag, vr := range map[part10.Tag]part10.VR{
		part10.PatientBirthDate: "DA", part10.PatientSex: "CS", part10.StudyDate: "DA", part10.StudyTime: "TM",
		part10.ReferringPhysicianName: "PN", part10.StudyID: "SH", part10.AccessionNumber: "SH", part10.SeriesNumber: "IS",
		part10.AcquisitionNumber: "IS", part10.Manufacturer: "LO", laterality: "CS", positionReference: "LO",
	} {
		d.SetText(tag, vr)
	}
	for tag, uid := range map[part10.Tag]string{
		part10.SOPClassUID: "1.2.840.10008.5.1.4.1.1.2", part10.SOPInstanceUID: dicomio.NewUID(seriesUID, strconv.Itoa(slice)),
		part10.SeriesInstanceUID: seriesUID, part10.StudyInstanceUID: dicomio.NewUID("study", seriesUID),
		part10.FrameOfReferenceUID: dicomio.NewUID("frame", seriesUID),
	} {
		d.SetText(tag, "UI", uid)
	}
	d.SetText(part10.ImageType, "CS", "ORIGINAL", "PRIMARY", "AXIAL")
	d.SetText(part10.Modality, "CS", "CT")
	d.SetText(part10.PatientName, "PN", "Phantom^Simulated")
	d.SetText(part10.PatientID, "LO", "SIMULATED-PHANTOM")
	d.SetText(part10.StudyDescription, "LO", "Simulated scan of a phantom")
	d.SetText(part10.SeriesDescription, "LO", "Phantom")
	d.SetText(part10.PatientPosition, "CS", "FFS")
	d.SetInteger(part10.InstanceNumber, slice+1)

	// As Siemens does, it puts the origin on the table top.
	d.SetDecimals(part10.ImagePositionPatient, cornerMM, cornerMM-tableHeightMM, s.zMM(slice))
	d.SetDecimals(part10.ImageOrientationPatient, 1, 0, 0, 0, 1, 0)
	d.SetDecimals(part10.PixelSpacing, s.Grid.PixelMM, s.Grid.PixelMM)
	for tag, value := range map[part10.Tag]float64{
		part10.TableHeight: tableHeightMM, part10.SliceThickness: sliceMM, part10.KVP: 120,
		part10.RescaleSlope: 1, part10.RescaleIntercept: interceptHU,
	} {
		d.SetDecimals(tag, value)
	}

	words := make([]byte, 0, 2*len(imagePerMM))
	for _, perMM := range imagePerMM {
		hu := 1000 * (float64(perMM)/phantom.WaterPerMM - 1)
		words = binary.LittleEndian.AppendUint16(words, uint16(min(max(math.Round(hu-interceptHU), 0), 4095)))
	}
	for tag, value := range map[part10.Tag]int{
		part10.Rows: s.Grid.Size, part10.Columns: s.Grid.Size, part10.SamplesPerPixel: 1,
		part10.BitsAllocated: 16, part10.BitsStored: 12, part10.HighBit: 11, part10.PixelRepresentation: 0,
	} {
		d.SetUint16(tag, uint16(value))
	}
	d.SetText(part10.PhotometricInterpretation, "CS", "MONOCHROME2")
	d.SetBytes(part10.PixelData, "OW", words)
	return d
}
