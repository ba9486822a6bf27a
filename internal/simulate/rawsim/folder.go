package rawsim

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

// Format is a way of saving a Measurement.
type Format string

// The formats.
const (
	TIFF      Format = "tiff"
	TIFFStack Format = "tiff-stack"
	NumPy     Format = "npy"
	Sinograms Format = "sinograms"
	DICOM     Format = "dicom"
)

// Formats lists them all.
var Formats = []Format{TIFF, TIFFStack, NumPy, Sinograms, DICOM}

// Check reports a format that is unknown or cannot hold the instrument's counts.
func (f Format) Check(in Instrument) error {
	switch {
	case !slices.Contains(Formats, f):
		return fmt.Errorf("%q is not a format", f)
	case f == DICOM && in.Photons > mostIntegerCount:
		return fmt.Errorf("DICOM projections hold 16 bits, so at most %d photons a ray", mostIntegerCount)
	}
	return nil
}

// folder remembers the first failure to write.
type folder struct {
	dir string
	err error
}

func (f *folder) put(name string, content []byte) {
	if f.err == nil {
		f.err = os.WriteFile(filepath.Join(f.dir, name), content, 0o666)
	}
}

// Write fills an existing folder. Its scan.yaml leaves the centre of rotation and the roll to be found.
func (m Measurement) Write(dir string, format Format) error {
	if err := format.Check(m.Instrument); err != nil {
		return err
	}
	out := &folder{dir: dir}
	var faults []error
	for name, array := range map[string]arrayfile.Array{"projections": m.Projections, "flats": m.Flats, "darks": m.Darks} {
		switch {
		case format == DICOM:
			faults = append(faults, m.writeDICOM(out, name, array))
		case format == TIFFStack:
			out.put(name+".tif", array.TIFF())
		case format == TIFF:
			for page := range array.Pages {
				out.put(fmt.Sprintf("%s_%04d.tif", name[:4], page), Page(array, page).TIFF())
			}
		case format == Sinograms && name == "projections":
			for row := range array.Rows {
				out.put(fmt.Sprintf("sino_%04d.npy", row), Sinogram(array, row).NumPy())
			}
		default:
			out.put(name+".npy", array.NumPy())
		}
	}
	description := fmt.Sprintf("version: 1\nwater_per_mm: %g\npatient_id: PHANTOM\npatient_position: FFS\nstudy_description: Simulated phantom\n", phantom.WaterPerMM)
	if format != DICOM {
		var angles strings.Builder
		for _, angle := range m.AnglesDeg {
			fmt.Fprintf(&angles, "%.9g\n", angle)
		}
		out.put("angles.txt", []byte(angles.String()))
		description += m.describeBeam()
	}
	if m.RowOffset != 0 {
		description += fmt.Sprintf("center_row: %g\n", float64(m.Rows-1)/2+m.RowOffset)
	}
	out.put("scan.yaml", []byte(description))
	return errors.Join(append(faults, out.err)...)
}

func (in Instrument) describeBeam() string {
	text := fmt.Sprintf("pixel_mm: %g\n", in.PitchMM)
	if in.SourceToAxisMM != 0 {
		text += fmt.Sprintf("source_to_axis_mm: %g\nsource_to_detector_mm: %g\n", in.SourceToAxisMM, in.SourceToDetectorMM)
	}
	return text
}

// Page returns one image of a stack.
func Page(array arrayfile.Array, page int) arrayfile.Array {
	pixels := array.Rows * array.Columns
	array.Pages, array.Values = 1, array.Values[page*pixels:][:pixels]
	return array
}

// Sinogram returns one row of every image of a stack.
func Sinogram(array arrayfile.Array, row int) arrayfile.Array {
	sinogram := arrayfile.Array{Shape: arrayfile.Shape{Pages: 1, Rows: array.Pages, Columns: array.Columns}, Counts: array.Counts}
	for page := range array.Pages {
		sinogram.Values = append(sinogram.Values, array.Values[(page*array.Rows+row)*array.Columns:][:array.Columns]...)
	}
	return sinogram
}
