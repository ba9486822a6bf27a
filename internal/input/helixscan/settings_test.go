package helixscan_test

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/simulate/helixsim"
)

// small has a few slices around z = 0, and is written in a moment.
func small(scanner helixsim.Scanner) helixsim.Scan {
	scanner = scanner.Binned(8, 4)
	scanner.Rows, scanner.ViewsPerTurn = 4, 96
	return helixsim.Scan{Scanner: scanner, Phantom: torso(), Pitch: 0.8}.Reaching(5)
}

func assumed(layout scan.Layout) (keys []string) {
	for _, assumption := range layout.Assumptions {
		keys = append(keys, assumption.Key)
	}
	return keys
}

func wantRefusal(t *testing.T, err error, want string) {
	t.Helper()
	if _, isRefusal := errors.AsType[*scan.Refusal](err); !isRefusal || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want a refusal with %q", err, want)
	}
}

func TestEveryPatientPosition(t *testing.T) {
	long(t)
	const heightMM = 100.0
	ball := feature{"ball", 40, -30, 6, 9, 1000}
	for position, axis := range map[string]point{
		"FFS": {0, -heightMM}, "HFS": {0, -heightMM}, "FFP": {0, heightMM}, "HFP": {0, heightMM},
		"FFDR": {heightMM}, "HFDR": {heightMM}, "FFDL": {-heightMM}, "HFDL": {-heightMM},
	} {
		s := small(helixsim.Siemens()).Reaching(18)
		s.Phantom, s.Position, s.OldLayout = torso(ball), position, true
		settings := config.Reconstruction{Solver: "fbp", Size: 96, SpacingMM: 3, PatientPosition: position, TableHeightMM: new(heightMM)}
		want := ball.inPatient(axis)
		got := convert(t, simulate(t, s), settings).centroid(want, 18)
		if !(math.Abs(got[0]-want[0])+math.Abs(got[1]-want[1])+math.Abs(got[2]-want[2]) < 1.5) {
			t.Errorf("%s: the ball is at %.1f, want %.1f", position, got, want)
		}
	}
}

func TestAssumptionsAreMarked(t *testing.T) {
	siemens, ge, old, headFirst := small(helixsim.Siemens()), small(helixsim.GE()), small(helixsim.Siemens()), small(helixsim.GE())
	old.OldLayout, headFirst.Position = true, "HFS"
	apart := small(helixsim.GE())
	apart.Axial, apart.Pitch, apart.Views = true, 1, 2*apart.ViewsPerTurn
	wide := small(helixsim.GE())
	wide.Phantom = torso().Scaled(1.6)
	height := scan.Options{TableHeightMM: new(0.0)}
	for name, c := range map[string]struct {
		scan       helixsim.Scan
		blank      part10.Tag
		options    scan.Options
		want       []string
		keepsFrame bool
	}{
		"2016":           {scan: old, want: []string{"patient-position", "table-height"}},
		"2016, all set":  {scan: old, options: scan.Options{PatientPosition: "FFS", TableHeightMM: new(126.0)}},
		"TCIA":           {scan: siemens, want: []string{"table-height"}},
		"TCIA, all set":  {scan: siemens, options: height, keepsFrame: true},
		"GE":             {scan: ge, keepsFrame: true},
		"unused setting": {scan: ge, options: scan.Options{PatientPosition: "HFP"}, want: []string{"PatientPosition"}, keepsFrame: true},
		"head first":     {scan: headFirst, want: []string{"PatientPosition"}},
		"no vendor":      {scan: siemens, blank: part10.Manufacturer, options: height, want: []string{"Manufacturer"}},
		"no water":       {scan: ge, blank: 0x7041_1001, want: []string{"WaterAttenuationCoefficient"}, keepsFrame: true},
		"wide patient":   {scan: wide, want: []string{"truncation"}, keepsFrame: true},
		"axial gaps":     {scan: apart, want: []string{"spacing"}, keepsFrame: true},
	} {
		dir := simulate(t, c.scan)
		if c.blank != 0 {
			editAll(t, dir, func(d *part10.Dataset) { d.SetText(c.blank, "LO") })
		}
		layout := mustOpen(t, dir, c.options).Layout()
		if got := assumed(layout); !slices.Equal(got, c.want) || (layout.Identity.FrameOfReferenceUID != "") != c.keepsFrame {
			t.Errorf("%s: assumed %q in the frame %q", name, got, layout.Identity.FrameOfReferenceUID)
		}
	}
	dir := simulate(t, ge)
	check(t, os.Remove(filesIn(t, dir)[0]))
	if got := assumed(mustOpen(t, dir, scan.Options{}).Layout()); !slices.Equal(got, []string{"InstanceNumber"}) {
		t.Errorf("without its first view: assumed %q", got)
	}
}

func TestGridAndSlices(t *testing.T) {
	dir := simulate(t, small(helixsim.Siemens()))
	for want, options := range map[string]scan.Options{
		"512 of 512 at 0.9765625, first -249.51, z [-4 -2 0 2 4] by 3": {},
		"100 of 100 at 5, first -247.50, z [-5 0 5] by 3":              {Size: 100, SpacingMM: 5},
		"250 of 250 at 2, first -249.00, z [-2 0 2] by 6":              {PixelMM: 2, ThicknessMM: 6},
		"51 of 251 at 2, first -50.00, z [0] by 3":                     {Size: 51, PixelMM: 2, SpacingMM: 100},
		"300 of 300 at 2, first -299.00, z [0] by 3":                   {Size: 300, PixelMM: 2, SpacingMM: 100},
	} {
		layout := mustOpen(t, dir, options).Layout()
		var heights []float64
		for _, plane := range layout.Planes {
			heights = append(heights, plane.PositionMM[2])
		}
		got := fmt.Sprintf("%d of %d at %g, first %.2f, z %v by %g", layout.Crop.Dx(), layout.Grid.Size, layout.Grid.PixelMM,
			layout.Planes[0].PositionMM[0], heights, layout.Planes[0].ThicknessMM)
		if got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestThinnedViewsAreSomeOfTheWhole(t *testing.T) {
	dir := simulate(t, small(helixsim.Siemens()))
	whole, thinned := mustOpen(t, dir, scan.Options{Size: 64}), mustOpen(t, dir, scan.Options{Size: 64, Views: 12})
	all, some, columns := read(t, whole, 0).Sinogram, read(t, thinned, 0).Sinogram, whole.Layout().Beam.Columns
	if len(some) != 12*columns {
		t.Fatalf("there are %d views", len(some)/columns)
	}
	for view := range 12 {
		if !slices.Equal(some[view*columns:][:columns], all[4*view*columns:][:columns]) {
			t.Errorf("view %d is not view %d of the whole", view, 4*view)
		}
	}
}

func TestImpossibleRequestsAreRefused(t *testing.T) {
	usual := small(helixsim.Siemens())
	dir := simulate(t, usual)
	for want, options := range map[string]scan.Options{
		"less than one detector row":  {ThicknessMM: 1},
		"too few views for one slice": {ThicknessMM: 50},
		"--central-channel 3 of 92":   {CentralChannel: 3},
		"measured in half a turn":     {Views: 49},
		"use larger pixels":           {PixelMM: 1e-7},
		"do not suit":                 {Size: 1},
		"limit of 65536 slices":       {SpacingMM: 1e-4},
	} {
		_, err := open(t, dir, options)
		wantRefusal(t, err, want)
	}
	usual.Pitch = 2
	_, err := open(t, simulate(t, usual), scan.Options{})
	wantRefusal(t, err, "a pitch of 2.00 leaves gaps")

	opened := mustOpen(t, dir, scan.Options{Size: 64})
	check(t, os.Truncate(filesIn(t, dir)[usual.Views/2], 2000))
	_, err = opened.Read(t.Context(), 2)
	wantRefusal(t, err, "truncated")
}

func TestDigestFollowsContentAlone(t *testing.T) {
	s := small(helixsim.GE())
	digest := func(dir string) [32]byte {
		sum, err := mustOpen(t, dir, scan.Options{}).Digest(t.Context())
		check(t, err)
		return sum
	}
	dir := simulate(t, s)
	before := digest(dir)
	check(t, os.Rename(filesIn(t, dir)[0], filepath.Join(dir, "last.dcm")))
	if digest(dir) != before {
		t.Error("a new name changed the digest")
	}
	check(t, helixsim.Edit(func(d *part10.Dataset) { d.Bytes(part10.PixelData)[0]++ }, filesIn(t, dir)[7]))
	if digest(dir) == before {
		t.Error("a new value left the digest alone")
	}
}

func TestPhotonsPredictTheNoise(t *testing.T) {
	s := small(helixsim.Siemens())
	options := scan.Options{Size: 92, WantPhotons: true}
	clean := read(t, mustOpen(t, simulate(t, s), options), 2)
	s.Photons = 1e6
	opened := mustOpen(t, simulate(t, s), options)
	noisy := read(t, opened, 2)
	if clean.Photons != nil {
		t.Error("a scan without PhotonStatistics has photons")
	}
	// The counts of these two classes of ray differ some fiftyfold.
	var sums, counts [2]float64
	for i, integral := range clean.Sinogram {
		if off := float64(noisy.Sinogram[i] - integral); integral > 0.5 {
			class := min(1, int(integral/4))
			sums[class], counts[class] = sums[class]+off*off*float64(noisy.Photons[i]), counts[class]+1
		}
	}
	thin, thick := sums[0]/counts[0], sums[1]/counts[1]
	if !(math.Abs(thin/thick-1) < 0.3 && thick > 0.2 && thick < 1.2) {
		t.Errorf("variance times photons is %.2f for thin rays and %.2f for thick ones", thin, thick)
	}
}

func TestAbsentCentreAndThinnedViewsGiveTheImage(t *testing.T) {
	s := small(helixsim.Siemens())
	s.ViewsPerTurn = 192
	dir := simulate(t, s.Reaching(5))
	settings := config.Reconstruction{Solver: "fbp", Size: 48, SpacingMM: 100}
	want := convert(t, dir, settings).hu[0]

	editAll(t, dir, func(d *part10.Dataset) { d.SetText(0x7031_1033, "LO") })
	_, err := open(t, dir, scan.Options{})
	wantRefusal(t, err, "set --central-channel")
	settings.CentralChannel = float64(s.Channels+1)/2 + s.OffsetChannels
	if !slices.Equal(convert(t, dir, settings).hu[0], want) {
		t.Error("the given centre makes another image than the stored one")
	}
	for i, path := range filesIn(t, dir) {
		if i%2 == 1 {
			check(t, os.Remove(path))
		}
	}
	if offHU := rmsDifference(convert(t, dir, settings).hu[0], want); offHU > 10 {
		t.Errorf("every other view gives an image %.1f HU away", offHU)
	}
	layout := mustOpen(t, dir, scan.Options{CentralChannel: settings.CentralChannel, TableHeightMM: new(0.0)}).Layout()
	if got := assumed(layout); !slices.Equal(got, []string{"NumberofSourceAngularSteps", "DetectorCentralElement"}) {
		t.Errorf("assumed %q", got)
	}
}

func TestWhatMayMirrorSaysSo(t *testing.T) {
	s := small(helixsim.GE())
	s.Position = "HFS"
	dir := simulate(t, s)
	editAll(t, dir, func(d *part10.Dataset) { d.SetText(part10.Manufacturer, "LO") })
	made := mustOpen(t, dir, scan.Options{PatientPosition: "HFS", TableHeightMM: new(0.0)}).Layout().Assumptions
	if len(made) != 2 || !made[0].CanMirror() || !made[1].CanMirror() ||
		!strings.Contains(made[1].Text, "unchecked for the position HFS") || strings.Contains(made[1].String(), "patient-position") {
		t.Errorf("assumed %+v", made)
	}
}
