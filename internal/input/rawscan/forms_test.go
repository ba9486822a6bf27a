package rawscan

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/simulate/rawsim"
	"github.com/imask-dicom/imask-dicom/recon"
)

// wantSameScan compares all that a solver sees, so equal scans give equal images.
func wantSameScan(t *testing.T, got, want scan.Scan, tolerance float64) {
	t.Helper()
	a, b := got.Layout(), want.Layout()
	if a.Grid != b.Grid || a.Crop != b.Crop || !slices.Equal(a.Beam.AnglesRad, b.Beam.AnglesRad) || !slices.Equal(a.Planes, b.Planes) {
		t.Fatalf("the layout differs: %v", a.Facts)
	}
	for index := range b.Planes {
		if difference := rmsDifference(sinogramOf(t, got, index), sinogramOf(t, want, index)); !(difference <= tolerance) {
			t.Errorf("slice %d differs by %g: %v", index, difference, a.Facts)
		}
	}
}

func angleText(angles []float64, separator string) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(angles), "[]"), " ", separator)
}

func stackedSinograms(array arrayfile.Array) arrayfile.Array {
	stacked := arrayfile.Array{Shape: arrayfile.Shape{Pages: array.Rows, Rows: array.Pages, Columns: array.Columns}, Counts: array.Counts}
	for row := range array.Rows {
		stacked.Values = append(stacked.Values, rawsim.Sinogram(array, row).Values...)
	}
	return stacked
}

func TestEveryArrangementGivesTheSameScan(t *testing.T) {
	m := measure(t, smallInstrument())
	want := saved(t, m, rawsim.NumPy).open(scan.Options{})
	for _, format := range rawsim.Formats {
		t.Run(string(format), func(t *testing.T) { wantSameScan(t, saved(t, m, format).open(scan.Options{}), want, 0) })
	}
	stray := rawsim.Page(m.Flats, 0)
	utf16 := func(text string) []byte {
		return must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes([]byte(text)))(t)
	}
	for name, arrange := range map[string]func(f folder){
		"no angles":      func(f folder) { f.remove("angles.txt") },
		"a step":         func(f folder) { f.remove("angles.txt").describe("angle_start: 0", "angle_step: 4,5") },
		"angles in yaml": func(f folder) { f.remove("angles.txt").describe("angles: [" + angleText(m.AnglesDeg, ", ") + "]") },
		"a named list":   func(f folder) { f.text("log/rot.log", angleText(m.AnglesDeg, ";")).describe(`angles: log\rot.log`) },
		"words run together": func(f folder) {
			f.remove("*.npy", "angles.txt").pages("ratproj%d.tif", m.Projections).pages("ratflat%d.tif", m.Flats).pages("darkimg%d.tif", m.Darks).
				text("anglelist.txt", angleText(m.AnglesDeg, "\n"))
		},
		"unpadded numbers": func(f folder) {
			f.remove("proj*").pages("white oak %d.TIFF.tif", m.Projections).describe("projections: white*")
		},
		"numbered by tens": func(f folder) { f.remove("proj*").pages("run7_%d0_a2.tif", m.Projections) },
		"a sample's name": func(f folder) {
			f.remove("*.npy").pages("s_%d.tif", m.Projections).pages("s_OpenBeam%d.TIF", m.Flats).pages("S_DC_%d.tiff", m.Darks)
		},
		"subfolders": func(f folder) {
			f.remove("*.npy").pages("Projections/i%d.tif", m.Projections).pages("Flat Fields/i%d.tif", m.Flats).pages("DARKS/i%d.tif", m.Darks)
		},
		"folders overrule names": func(f folder) {
			f.remove("*.npy").pages("tomo_%d.tif", m.Projections).pages("open_beam/tomo_%d.tif", m.Flats).pages("dc/tomo_%d.tif", m.Darks)
		},
		"beside its fields": func(f folder) {
			f.remove("*.npy").pages("rock/r%d.tif", m.Projections).put("OB/a.tif", m.Flats.TIFF()).put("calibration/dark.npy", m.Darks.NumPy())
		},
		"patterns": func(f folder) {
			f.remove("*.npy").pages("x/a%d.tif", m.Projections).pages("x/b%d.tif", m.Flats).pages("y/c%d.tif", m.Darks).
				describe("projections: x/*.tif", "flats: [X/B*.tif]", "darks: y")
		},
		"strays": func(f folder) {
			f.pages("bbob_%d.tif", m.Darks).put("overview.tif", stray.TIFF()).pages("recon/slice%d.tif", m.Flats).text("notes.txt", "0\n9\n")
		},
		"a stack of sinograms":    func(f folder) { f.remove("proj*").put("sinograms.tif", stackedSinograms(m.Projections).TIFF()) },
		"an unnamed one":          func(f folder) { f.remove("proj*").put("data.npy", stackedSinograms(m.Projections).NumPy()) },
		"projections called sino": func(f folder) { f.remove("proj*").put("sino.npy", m.Projections.NumPy()) },
		"flats stored as the rows": func(f folder) {
			f.remove("proj*", "flat*").pages("Sinograms/%d.tif", stackedSinograms(m.Projections)).pages("flat%d.tif", stackedSinograms(m.Flats))
		},
		"saved by Windows": func(f folder) {
			f.put("Theta.CSV", utf16("Angle [°]\r\n\r\n"+strings.ReplaceAll(angleText(m.AnglesDeg, "\r\n"), ".", ","))).
				put("Scan.YML", utf16("Pixel_MM:\t6,0\r\nprojections: *ions.npy\r\n")).remove("angles.txt", descriptionName)
		},
		"unsorted": func(f folder) {
			shuffled, angles := m.Projections, []float64{}
			shuffled.Values = nil
			for _, view := range rand.New(rand.NewPCG(1, 2)).Perm(len(m.AnglesDeg)) {
				shuffled.Values, angles = append(shuffled.Values, rawsim.Page(m.Projections, view).Values...), append(angles, m.AnglesDeg[view])
			}
			f.put("projections.npy", shuffled.NumPy()).text("angles.txt", angleText(angles, " "))
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := saved(t, m, rawsim.NumPy)
			arrange(f)
			wantSameScan(t, f.open(scan.Options{}), want, 0)
		})
	}
}

func TestEveryKindOfValueGivesTheSameScan(t *testing.T) {
	m := measure(t, smallInstrument())
	want := saved(t, m, rawsim.NumPy).open(scan.Options{})
	for kind, array := range map[string]arrayfile.Array{
		lineIntegrals: integralsOf(m),
		transmission:  mapped(m, func(transmitted float64) float64 { return transmitted }),
		counts:        mapped(m, func(transmitted float64) float64 { return 3000 * transmitted }),
	} {
		f := saved(t, m, rawsim.NumPy).remove("*.npy").put("projections.npy", array.NumPy())
		got := f.open(scan.Options{})
		if found := factOf(got, keyValues); found != kind {
			t.Errorf("%s were taken for %s", kind, found)
		}
		wantSameScan(t, got, want, 1e-4)
		wantSameScan(t, f.describe("values: "+kind).open(scan.Options{}), want, 1e-4)
	}
}

func TestFilesOfOtherProgramsGiveTheSameScan(t *testing.T) {
	if testing.Short() {
		t.Skip("other programs are left out of short runs")
	}
	python := testenv.Python(t, "tifffile", "python3-tifffile")
	testenv.Program(t, "convert", "imagemagick")
	source, target := saved(t, measure(t, smallInstrument()), rawsim.NumPy), t.TempDir()
	if output, err := exec.Command(python, "testdata/resave.py", source.dir, target).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	for _, form := range must(os.ReadDir(target))(t) {
		t.Run(form.Name(), func(t *testing.T) {
			wantSameScan(t, folder{t, filepath.Join(target, form.Name())}.open(scan.Options{}), source.open(scan.Options{}), 0)
		})
	}
}

func TestStraysAreReportedAndScansKeptApart(t *testing.T) {
	m := measure(t, smallInstrument())
	f := newFolder(t).pages("a/p%d.tif", m.Projections).pages("b/p%d.tif", m.Projections).pages("flats/%d.tif", m.Flats).
		pages("a/grid%d.tif", m.Darks).put("c/picture.tif", rawsim.Page(m.Flats, 0).TIFF()).text("a/notes.txt", "").text("a/all.h5", "")
	findings := f.find()
	if len(findings.Candidates) != 2 || findings.Candidates[0].Name != "a" || len(findings.Candidates[1].Files) != 48 {
		t.Fatalf("found %v", findings.Candidates)
	}
	if len(findings.Skipped) != 10 || len(findings.Rest) != 1 || findings.Rest[0].Name != "a/notes.txt" {
		t.Errorf("skipped %v and left %v", findings.Skipped, findings.Rest)
	}
}

func TestTheDigestFollowsTheContentAndNotTheNames(t *testing.T) {
	m := measure(t, smallInstrument())
	digest := func(f folder) [32]byte { return must(f.open(scan.Options{}).Digest(t.Context()))(t) }
	f := saved(t, m, rawsim.NumPy)
	first := digest(f)
	if digest(f.remove("proj*").put("tomo/a.npy", m.Projections.NumPy())) != first {
		t.Error("a new name changed the digest")
	}
	m.Darks.Values[0]++
	if digest(f.put("darks.npy", m.Darks.NumPy())) == first {
		t.Error("a new dark field left the digest as it was")
	}
}

func TestALoneSinogramIsOneWhateverItIsCalled(t *testing.T) {
	sinogram := rawsim.Sinogram(integralsOf(measure(t, smallInstrument())), 1)
	named := newFolder(t).put("sino.npy", sinogram.NumPy()).open(scan.Options{})
	for _, name := range []string{"a/rock.npy", "dark_chocolate.npy", "recon.npy", "angle_scan.npy"} {
		wantSameScan(t, newFolder(t).put(name, sinogram.NumPy()).open(scan.Options{}), named, 0)
	}
	size := named.Layout().Grid.Size
	slice := arrayfile.Array{Shape: arrayfile.Shape{Pages: 1, Rows: size, Columns: size}, Values: reconstruct(t, named, 0, recon.FBP)}
	if found := newFolder(t).put("rock.tif", slice.TIFF()).find(); len(found.Candidates) > 0 || len(found.Skipped) != 1 {
		t.Errorf("a picture gave %v", found)
	}
}
