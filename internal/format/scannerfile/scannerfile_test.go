package scannerfile

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/base/usertext"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

type files map[string]string

func (f files) read(name string) (Scan, error) {
	return Read(name, Folder{Names: slices.Sorted(maps.Keys(f)), Text: func(name string) (string, error) { return usertext.Decode([]byte(f[name])) }})
}

const (
	nikonText = "[XTekCT]\nName=bolt\nInputSeparator=_\nSrcToObject=100.5\nSrcToDetector=402\nDetectorPixelsX=64\nDetectorPixelsY=48\n" +
		"DetectorPixelSizeX=0.4\nDetectorPixelSizeY=0.5\nUnits=mm\nProjections=3\nInitialAngle=5.5\nAngularStep=120\n" +
		"CentreOfRotationTop=0.2\nCentreOfRotationBottom=0.6\nWhiteLevel=60000\n[DICOM]\nDICOMTags=<a b=\"c\"/>\n"
	skyScanText = "[System]\nScanner=SkyScan1272\nCamera Pixel Size (um)=  12.5\n[Acquisition]\nFilename Prefix=bone~01\nFilename Index Length=8\n" +
		"Number Of Files=  482\nNumber Of Rows= 48\nNumber Of Columns= 64\nCamera binning=2x2\nImage Rotation=0.25\nOptical Axis (line)= 26\n" +
		"Camera to Source (mm)=200.5\nObject to Source (mm)=50.125\nImage Pixel Size (um)=6.25\nDepth (bits)=16\nRotation Step (deg)=0.400\n" +
		"Rotation Direction=CW\nScanning Trajectory=ROUND\n"
	phoenixText = "[CalibValue]\nNumberImages=18\n[Geometry]\nFDD=800.5\nFOD=200.125\nVoxelSizeX=0.1\nCalibValue=-0.5\ncx=31.5\ncy=23.5\n" +
		"[CT]\nNumberImages=720\nRotationSector=360.0\n[Image]\nDimX=64\nDimY=48\nFreeRay=8000\n[Detector]\nPixelsizeX=0.2\nNrPixelsX=2024\n"
	flexRayText = "date: 1/2/2020; time: 10:11\nVC : 25.5\nHC : 32\nSDD : 300.5\nSOD : 100.5 # measured\nBinned pixel size : 0.15\n# projections: 361\n" +
		"Start angle : 0.0\nLast angle : 360.0\n"
	xreText = "[Detector]\nPixel size=\"0.075\"\n[CT-parameters IN]\nSDD=\"300.5\"\nSOD=\"100.5\"\nPixel size=\"0.15\"\nCOR=\"30.25\"\nDirection=\"1\"\n" +
		"Start angle=\"0\"\nLast angle=\"360\"\n"
)

var samples = []struct {
	name   string
	folder files
	want   Scan
}{
	{"bolt.xtekct", files{"bolt.xtekct": nikonText, "_ctdata.txt": "Projections\tFrames\n3\t1\nProjection\tAngle(deg)\tTime(s)\n1\t000.5\t1.5\n2\t120.5\t2.5\n3\t240.5\t3.5\n"}, Scan{
		Format: "Nikon .xtekct", ViewPrefix: "bolt_", SourceToAxisMM: 100.5, SourceToDetectorMM: 402, PitchMM: 0.4, RowPitchMM: 0.5, Columns: 64, Rows: 48,
		CenterColumn: new(1.0), CenterIsOffset: true, White: 60000, Views: 3, StartDeg: -5.5, StepDeg: -120, AnglesDeg: []float64{-0.5, -120.5, -240.5}, SenseIsKnown: true,
	}},
	{"bone.log", files{"bone.log": skyScanText}, Scan{
		Format: "SkyScan .log", ViewPrefix: "bone~01", IndexDigits: 8, SourceToAxisMM: 50.125, SourceToDetectorMM: 200.5, PitchMM: 0.025, Columns: 64, Rows: 48,
		CenterColumn: new(0.0), CenterIsOffset: true, CenterRow: new(26.0), RollDeg: 0.25, White: 65536, Views: 482, StepDeg: -0.4,
	}},
	{"plug.pca", files{"plug.pca": phoenixText, "plug.pcp": "datos|x\nImgNr\tRotPos\tU\tTime\n1\t0.0\t90\t2020-01-02 10:11\n2\t10.5\t90\t2020-01-02 10:12\n"}, Scan{
		Format: "Phoenix .pca", ViewPrefix: "plug", SourceToAxisMM: 200.125, SourceToDetectorMM: 800.5, PitchMM: 0.4, Columns: 64, Rows: 48,
		CenterColumn: new(31.0), CenterRow: new(23.5), White: 8000, Views: 720, StepDeg: 0.5, AnglesDeg: []float64{0, 10.5},
	}},
	{"scan settings.txt", files{"scan settings.txt": flexRayText}, Scan{
		Format: "FleX-ray settings", ViewPrefix: "scan_", FlatPrefix: "io", DarkPrefix: "di", SourceToAxisMM: 100.5, SourceToDetectorMM: 300.5, PitchMM: 0.15,
		CenterColumn: new(32.0), CenterRow: new(25.5), Views: 361, LastDeg: new(360.0),
	}},
	{"data settings XRE.txt", files{"data settings XRE.txt": xreText}, Scan{
		Format: "FleX-ray settings", ViewPrefix: "scan_", FlatPrefix: "io", DarkPrefix: "di", SourceToAxisMM: 100.5, SourceToDetectorMM: 300.5, PitchMM: 0.15,
		CenterColumn: new(30.25), LastDeg: new(360.0), SenseIsKnown: true,
	}},
}

func TestEveryFormatIsReadInAnySpelling(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	pair, decimal := regexp.MustCompile(`(?m)^([^=:\n]+?) ?([=:]) ?(.*)$`), regexp.MustCompile(`^([ "]*-?\d+)\.(\d+"?)$`)
	for _, sample := range samples {
		for trial := range 50 {
			folder := maps.Clone(sample.folder)
			if trial > 0 {
				text := pair.ReplaceAllStringFunc(folder[sample.name], func(line string) string {
					parts := pair.FindStringSubmatch(line)
					key := pick(parts[1], strings.ToUpper(parts[1]), strings.ToLower(parts[1]), strings.Replace(parts[1], "(um)", pick("(µm)", "(\xb5m)"), 1))
					return pick("", " ") + key + pick("", " ", "\t") + parts[2] + pick("", "  ") + decimal.ReplaceAllString(parts[3], pick("$1.$2", "$1,$2")) + pick("", " ")
				})
				folder[sample.name] = pick("", "\ufeff", "\n", "; a note: 1\n") + strings.ReplaceAll(text, "\n", pick("\n", "\r\n", "\r", "\n\n"))
			}
			got, err := folder.read(sample.name)
			if len(got.Files) != len(folder) {
				t.Errorf("%s: read %v", sample.name, got.Files)
			}
			if got.Files = nil; err != nil || !reflect.DeepEqual(got, sample.want) {
				t.Fatalf("%q: got %+v, %v", folder[sample.name], got, err)
			}
		}
	}
}

func TestFaultyFilesNameTheirCause(t *testing.T) {
	for want, folder := range map[string]files{
		"SrcToObject is \"1OO.5\"": {"a.xtekct": strings.Replace(nikonText, "100.5", "1OO.5", 1)},
		"are missing":              {"a.xtekct": nikonText[:60]},
		"beyond the detector":      {"a.xtekct": strings.Replace(nikonText, "=402", "=40", 1)},
		"only mm":                  {"a.xtekct": strings.Replace(nikonText, "=mm", "=inch", 1)},
		"leans":                    {"a.xtekct": nikonText + "ObjectTilt=30\n"},
		"bolt.ang: line 3":         {"a.xtekct": nikonText, "bolt.ang": "Proj\tAngle(deg)\n1:\t0\n2:\tx\n3:\t-240\n"},
		"circle":                   {"a.log": strings.Replace(skyScanText, "ROUND", "SPIRAL", 1)},
		ErrOtherFile.Error():       {"a.log": "12:00 started\n\x00"},
	} {
		if _, err := folder.read(slices.Min(slices.Collect(maps.Keys(folder)))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error about %q", err, want)
		}
	}
}

func TestPitchesThatDisagreeAreADoubt(t *testing.T) {
	got, err := files{"a.log": strings.Replace(skyScanText, "=6.25", "=6.5", 1)}.read("a.log")
	if err != nil || math.Abs(got.PitchMM-0.026) > 1e-9 || len(got.Doubts) != 1 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestRealFilesAreRead(t *testing.T) {
	root := testenv.RealData(t, "vendor-files")
	// The voxel in micrometres, the views, and the turn from the first to the second.
	want := map[string]string{
		"Control10.log": "1.659 3979 0.05", "Control10_rec.log": "1.659 3979 0.05", "Tooth091.log": "10 482 0.4", "Tooth091~04.log": "10 482 0.4",
		"104016.log": "13 1104 -0.2", "104016~01.log": "13 1104 -0.2",
	}
	read := 0
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !Claims(entry.Name()) {
			return err
		}
		names, _ := filepath.Glob(filepath.Join(filepath.Dir(path), "*"))
		for i := range names {
			names[i] = filepath.Base(names[i])
		}
		s, err := Read(entry.Name(), Folder{names, func(name string) (string, error) {
			return usertext.ReadFile(filepath.Join(filepath.Dir(path), name), MaxBytes)
		}})
		got := fmt.Sprintf("%.4g %d %.3g", 1000*s.PitchMM*s.SourceToAxisMM/s.SourceToDetectorMM, s.Views, s.StepDeg)
		if read++; s.SenseIsKnown && s.AnglesDeg != nil && (len(s.AnglesDeg) != s.Views+1 || math.Abs(s.AnglesDeg[s.Views]-s.AnglesDeg[0]+360) > 0.1) {
			t.Errorf("%s lists %d angles for %s", path, len(s.AnglesDeg), got)
		} else if !s.SenseIsKnown && got != want[entry.Name()] {
			t.Errorf("%s gives %s", path, got)
		}
		return err
	})
	if err != nil || read < 10 {
		t.Errorf("read %d files: %v", read, err)
	}
}

func fuzzFormat(f *testing.F, name, companion string, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed, "Angle(deg)\tRotPos\n1:\t0\n2:\t-90\n")
	}
	f.Fuzz(func(t *testing.T, text, other string) {
		s, err := files{name: text, companion: other}.read(name)
		if err == nil && (s.validate() != nil || s.Views < 0 || math.IsNaN(s.StepDeg+s.StartDeg+s.White)) {
			t.Errorf("accepted %+v", s)
		} else if err != nil && !errors.Is(err, ErrOtherFile) && !strings.HasPrefix(err.Error(), name) && !strings.HasPrefix(err.Error(), companion) {
			t.Errorf("%q names no file", err)
		}
	})
}

func FuzzNikon(f *testing.F)   { fuzzFormat(f, "a.xtekct", "a.ang", nikonText) }
func FuzzSkyScan(f *testing.F) { fuzzFormat(f, "a.log", "a_TS.csv", skyScanText) }
func FuzzPhoenix(f *testing.F) { fuzzFormat(f, "a.pca", "a.pcp", phoenixText) }
func FuzzFlexRay(f *testing.F) { fuzzFormat(f, flexRayPlain, flexRayXRE, flexRayText, xreText) }
