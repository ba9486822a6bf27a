package rawscan

import (
	"bytes"
	"fmt"
	"image"
	"image/png"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/simulate/rawsim"
	"github.com/imask-dicom/imask-dicom/recon"
)

const (
	nikonFile = "[XTekCT]\nName=dark rock\nSrcToObject=600\nSrcToDetector=1000\nDetectorPixelsX=64\nDetectorPixelsY=3\n" +
		"DetectorPixelSizeX=10\nWhiteLevel=50000\nProjections=48\nInitialAngle=0\nAngularStep=7.5\n"
	skyScanFile = "[System]\nScanner=SkyScan1272\nCamera Pixel Size (um)=5000\n[Acquisition]\nFilename Prefix=bone~00\nFilename Index Length=4\n" +
		"Number Of Files=50\nCamera binning=2x2\nObject to Source (mm)=600\nCamera to Source (mm)=1000\nRotation Step (deg)=7.5\nRotation Direction=CC\n"
	phoenixFile = "[Geometry]\nFDD=1000\nFOD=600\nVoxelSizeX=6\ncx=31.5\n[CT]\nNumberImages=48\nRotationSector=360\n[Image]\nFreeRay=50000\n"
	flexRayFile = "SDD : 1000\nSOD : 600\nBinned pixel size : 10\n# projections: 49\nStart angle : 0\nLast angle : 360\n"
)

// scannerViews returns a turn of falling angles with a view at its end, as it is measured and as a scanner evens it out.
func scannerViews(t *testing.T) (rawsim.Measurement, arrayfile.Array) {
	in := smallInstrument()
	asFan(&in)
	in.AnglesDeg, in.PitchMM = append(rawsim.EvenAngles(48, -360), -360), 10
	m := measure(t, in)
	return m, mapped(m, func(transmitted float64) float64 { return 50000 * transmitted })
}

func sourceOf(source scan.Scan, key string) string {
	facts := source.Layout().Facts
	return facts[slices.IndexFunc(facts, func(fact scan.Fact) bool { return fact.Key == key })].Source
}

func TestEachScannersFolderGivesTheSameScan(t *testing.T) {
	m, views := scannerViews(t)
	want, slicesOfItsOwn := saved(t, m, rawsim.NumPy).open(scan.Options{}), stackedSinograms(views)
	for range 2 {
		slicesOfItsOwn.Pages, slicesOfItsOwn.Values = 2*slicesOfItsOwn.Pages, slices.Repeat(slicesOfItsOwn.Values, 2)
	}
	for format, arrange := range map[string]func(f folder){
		"Nikon .xtekct": func(f folder) {
			f.pages("dark rock_%04d.tif", views).text("dark rock.xtekct", nikonFile).
				pages("dark rock/dark rock_%04d.tif", slicesOfItsOwn).text("dark rock/dark rock_01.xtekct", nikonFile)
		},
		"SkyScan .log": func(f folder) {
			f.pages("bone~00%04d.tif", views).text("bone~00.log", skyScanFile).text("bone.log", strings.Replace(skyScanFile, "600", "1", 1)).
				pages("bone~00_pp%d.tif", slicesOfItsOwn).pages("out/slice%d.tif", slicesOfItsOwn).text("setup.log", "started")
		},
		"Phoenix .pca": func(f folder) {
			f.pages("plug%05d.tif", views).text("plug.pca", phoenixFile).pages("plug_dark%d.tif", m.Flats)
		},
		"FleX-ray settings": func(f folder) {
			f.pages("scan_%06d.tif", m.Projections).pages("io%06d.tif", m.Flats).pages("di%06d.tif", m.Darks).text("scan settings.txt", flexRayFile)
		},
	} {
		t.Run(format, func(t *testing.T) {
			f := newFolder(t)
			arrange(f)
			got := f.open(scan.Options{PatientPosition: "FFS"})
			wantSameScan(t, got, want, 4e-3)
			if isChecked := format == "Nikon .xtekct"; canMirror(got) == isChecked || !isChecked && !assumes(got, "sense: falling") {
				t.Errorf("assumed %v", got.Layout().Assumptions)
			}
			got = f.describe("sense: falling").open(scan.Options{PatientPosition: "FFS"})
			if wantSameScan(t, got, want, 4e-3); len(got.Layout().Assumptions) > 0 || sourceOf(got, keySourceToAxis) != format || sourceOf(got, keyAngles) != format {
				t.Errorf("found %v\nassumed %v", got.Layout().Facts, got.Layout().Assumptions)
			}
			if got = f.describe("source_to_axis_mm: 300").open(scan.Options{}); got.Layout().Grid.PixelMM != 3 || sourceOf(got, keyPixel) != format {
				t.Errorf("with a scan.yaml: %v", got.Layout().Facts)
			}
		})
	}
}

func TestAScannersFileIsCheckedAgainstTheViews(t *testing.T) {
	m, views := scannerViews(t)
	want := saved(t, m, rawsim.NumPy).open(scan.Options{})
	for words, edits := range map[string][]string{
		"counts 96 views, but there are 49. They show a full turn": {"=48", "=96", "=7.5", "=3.75"},
		"counts 24 views":     {"=48", "=24", "=7.5", "=15"},
		"taken as binned":     {"X=64", "X=128", "Y=3", "Y=6", "SizeX=10", "SizeX=5"},
		"taken as cropped":    {"Y=3", "Y=64"},
		"the angles negated":  {"=7.5", "=-7.5"},
		"position is unknown": {"=50000", "=255", "=dark rock", "=renamed"},
	} {
		got := newFolder(t).pages("p%d.tif", views).text("a.xtekct", strings.NewReplacer(edits...).Replace(nikonFile)).open(scan.Options{})
		if wantSameScan(t, got, want, 4e-3); !assumes(got, words) {
			t.Errorf("%q is missing from %v", words, got.Layout().Assumptions)
		}
	}
	f := newFolder(t).pages("p%d.tif", views).text("a.xtekct", nikonFile[:50])
	f.wantRefusal("a.xtekct", "missing", "scan.yaml")
	wantSameScan(t, f.describe("pixel_mm: 10", "source_to_axis_mm: 600", "source_to_detector_mm: 1000", "angle_step: -7.5").open(scan.Options{}), want, 4e-3)
}

func TestASenseThatNothingSettlesIsMarked(t *testing.T) {
	in := smallInstrument()
	in.AnglesDeg, in.SourceToAxisMM, in.SourceToDetectorMM, in.Photons = rawsim.EvenAngles(48, 360), 1e6, 1e6, 3000
	views := mapped(measure(t, in), func(transmitted float64) float64 { return 50000 * transmitted })
	f := newFolder(t).pages("plug%d.tif", views).text("plug.pca", strings.NewReplacer("=1000", "=1e6", "=600", "=1e6").Replace(phoenixFile))
	if !canMirror(f.open(scan.Options{PatientPosition: "FFS"})) || canMirror(f.describe("sense: rising").open(scan.Options{PatientPosition: "FFS"})) {
		t.Error("the mark does not follow what is known")
	}
}

func TestAStackOfScansIsOneScanForEachPart(t *testing.T) {
	_, views := scannerViews(t)
	f := newFolder(t).pages("bone~00%04d.tif", views).pages("bone~01%04d.tif", views).text("bone.log", skyScanFile).
		text("bone~01.log", strings.Replace(skyScanFile, "~00", "~01", 1)).put("bone~00_arc.tif", rawsim.Page(views, 0).TIFF())
	if found := f.find(); len(found.Candidates) != 2 || len(found.Candidates[1].Files) != 50 || len(found.Skipped) != 1 || found.Skipped[0].Reason != scan.ReasonScannersOwn {
		t.Errorf("found %v", found)
	}
}

func TestAScannersFileWithoutViewsSaysSo(t *testing.T) {
	if found := newFolder(t).text("a.xtekct", nikonFile).find(); len(found.Skipped) != 1 || !strings.Contains(found.Skipped[0].Reason, "no views") {
		t.Errorf("found %v", found)
	}
}

func TestTheWhiteLevelStandsInForAir(t *testing.T) {
	in := fineInstrument()
	asFan(&in)
	in.Columns, in.AxisColumn = 64, 31.5
	m := measure(t, in)
	text := strings.NewReplacer("=48", "=240", "=7.5", "=-1.5", "Y=3", "Y=1", "SizeX=10", "SizeX=4.2").Replace(nikonFile)
	got := newFolder(t).put("views.npy", mapped(m, func(transmitted float64) float64 { return 50000 * transmitted }).NumPy()).text("a.xtekct", text)
	wantSameScan(t, got.open(scan.Options{}), saved(t, m, rawsim.NumPy).open(scan.Options{}), 4e-3)
}

// putPNG saves each page turned counter-clockwise, so that its axis lies horizontally.
func (f folder) putPNG(nameFormat string, array arrayfile.Array) folder {
	for page := range array.Pages {
		picture := image.NewGray16(image.Rect(0, 0, array.Rows, array.Columns))
		for i, count := range rawsim.Page(array, page).Values {
			at := picture.PixOffset(i/array.Columns, array.Columns-1-i%array.Columns)
			picture.Pix[at], picture.Pix[at+1] = byte(uint16(count)>>8), byte(uint16(count))
		}
		var content bytes.Buffer
		check(f.t, png.Encode(&content, picture))
		f.put(fmt.Sprintf(nameFormat, page), content.Bytes())
	}
	return f
}

func TestPNGViewsWithAHorizontalAxisGiveTheSameScan(t *testing.T) {
	m := measure(t, smallInstrument())
	f := saved(t, m, rawsim.NumPy)
	want := saved(t, m, rawsim.NumPy).open(scan.Options{})
	var plot bytes.Buffer
	check(t, png.Encode(&plot, image.NewGray(image.Rect(0, 0, 3, 64))))
	f.remove("*.npy").putPNG("p%d.png", m.Projections).putPNG("flat%d.PNG", m.Flats).putPNG("dark%d.png", m.Darks).put("p40.png", plot.Bytes())
	wantSameScan(t, f.describe("axis: Horizontal").open(scan.Options{}), want, 0)
	f.put("p7.png", f.get("p7.png")[:80]).wantRefusal("p7.png", "cut short")
}

func TestTheCorrectionOfHardeningFlattensWater(t *testing.T) {
	const weight = 0.05
	m := measure(t, fineInstrument())
	hardened := mapped(m, func(transmitted float64) float64 {
		return (math.Sqrt(1-4*weight*math.Log(transmitted)) - 1) / (2 * weight)
	})
	f := saved(t, m, rawsim.NumPy).remove("*.npy").put("projections.npy", hardened.NumPy())
	without := worstRegionHU(t, f.open(scan.Options{}), recon.FBP)
	if with := worstRegionHU(t, f.describe("beam_hardening: 0.05").open(scan.Options{}), recon.FBP); with > 5 || without < 100 {
		t.Errorf("a region is off by %.1f HU, and by %.1f uncorrected", with, without)
	}
}

func TestTheCenterFlagOutranksTheFile(t *testing.T) {
	source := saved(t, measure(t, smallInstrument()), rawsim.NumPy).describe("center: 35").open(scan.Options{CenterColumn: new(30.25)})
	if axisOf(source) != 30.25 || sourceOf(source, keyCenter) != "--center" {
		t.Errorf("found %v", source.Layout().Facts)
	}
}
