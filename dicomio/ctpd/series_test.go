package ctpd

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/simulate/helixsim"
)

func findOne(t *testing.T, paths []string) *Series {
	t.Helper()
	series, rest, err := FindSeries(t.Context(), paths)
	check(t, err)
	if len(series) != 1 || len(rest) != 0 || len(series[0].Paths) != len(paths) {
		t.Fatalf("found %d series, and left %v", len(series), rest)
	}
	return series[0]
}

func readStored(t *testing.T, series *Series, index int) []uint16 {
	t.Helper()
	check(t, series.Err)
	readings := geometry.HelixReadings{Stored: make([]uint16, series.Helix.Channels*series.Helix.Rows)}
	check(t, series.ReadView(t.Context(), index, &readings))
	return readings.Stored
}

func edit(t *testing.T, change func(*part10.Dataset), paths ...string) {
	t.Helper()
	check(t, helixsim.Edit(change, paths...))
}

func setText(tag part10.Tag, text string) func(*part10.Dataset) {
	return func(d *part10.Dataset) { d.SetText(tag, "LO", text) }
}

func setFloat(tag part10.Tag, value float64) func(*part10.Dataset) {
	return func(d *part10.Dataset) { d.SetFloat32s(tag, float32(value)) }
}

func remove(tag part10.Tag) func(*part10.Dataset) {
	return func(d *part10.Dataset) {
		d.Elements = slices.DeleteFunc(d.Elements, func(e part10.Element) bool { return e.Tag == tag })
	}
}

func TestAnyWayOfWritingReadsAlike(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 0))
	coin := func() bool { return random.IntN(2) == 0 }
	for range 12 {
		plain := tiny()
		plain.FlyingSpot, plain.Anticlockwise, plain.FeetToHead, plain.IsGE = coin(), coin(), coin(), coin()
		plain.Pitch = 0.3 + random.Float64()
		other := plain
		other.OldLayout, other.Transposed, other.Shuffled = coin(), coin(), true
		paths := simulate(t, other)
		// Neither the creator nor the place of the water may decide the layout.
		edit(t, setText(shiftCreatorTag, []string{"CT IMG ACQUISITION", "CtProjectionData-MayoClinc-v1"}[random.IntN(2)]), paths...)

		want, got := findOne(t, simulate(t, plain)), findOne(t, paths)
		if index := random.IntN(plain.Views); !slices.Equal(readStored(t, got, index), readStored(t, want, index)) {
			t.Errorf("%+v: the values differ", other)
		}
		if !slices.Equal(got.Helix.Views, want.Helix.Views) || math.Abs(got.WaterPerMM-0.0192) > 1e-12 {
			t.Errorf("%+v: the geometry or the water differs", other)
		}
		if feedMM := plain.Pitch * plain.CollimationMM(); math.Abs(math.Abs(got.Helix.FeedMM)-feedMM) > 0.01 {
			t.Errorf("the feed is %g mm, want %g", got.Helix.FeedMM, feedMM)
		}
		if shift := got.Helix.Views[1].Shift; plain.FlyingSpot && (float32(shift.ZMM) != -0.66 || math.Abs(shift.AngleRad) > 1e-3) {
			t.Errorf("%+v: the shift is %+v", other, shift)
		}
	}
}

func TestOtherTransferSyntaxes(t *testing.T) {
	paths := simulate(t, tiny())
	want := readStored(t, findOne(t, paths), 3)
	for _, command := range [][]string{{"dcmconv", "+te"}, {"dcmconv", "+tb"}, {"dcmconv", "+td"}, {"dcmcrle"}} {
		converted := slices.Clone(paths)
		converted[3] = filepath.Join(filepath.Dir(paths[3]), "converted")
		program := testenv.Program(t, command[0], "dcmtk")
		if output, err := exec.Command(program, append(command[1:], paths[3], converted[3])...).CombinedOutput(); err != nil {
			t.Fatalf("%v: %v\n%s", command, err, output)
		}
		if !slices.Equal(readStored(t, findOne(t, converted), 3), want) {
			t.Errorf("after %v the values differ", command)
		}
	}
}

func TestJitterOfTheTableIsFittedAway(t *testing.T) {
	paths := simulate(t, tiny())
	want, random := findOne(t, paths).Helix.Views, rand.New(rand.NewPCG(1, 0))
	for i, path := range paths {
		edit(t, setFloat(zTag, want[i].ZMM+0.05*random.NormFloat64()), path)
	}
	for i, got := range findOne(t, paths).Helix.Views {
		if math.Abs(got.ZMM-want[i].ZMM) > 0.03 {
			t.Fatalf("view %d is at %g mm, want %g", i, got.ZMM, want[i].ZMM)
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	type damage func(t *testing.T, paths []string) []string
	editing := func(first, end int, change func(*part10.Dataset)) damage {
		return func(t *testing.T, paths []string) []string {
			edit(t, change, paths[first:end]...)
			return paths
		}
	}
	cutTo := func(index int, bytes int64) damage {
		return func(t *testing.T, paths []string) []string {
			check(t, os.Truncate(paths[index], bytes))
			return paths
		}
	}
	views := tiny().Views
	for name, c := range map[string]struct {
		damage damage
		want   string
	}{
		"gap":      {func(_ *testing.T, p []string) []string { return slices.Delete(p, 9, 12) }, "missing view: number 10 should follow|000009.dcm|3 of 48"},
		"too few":  {func(_ *testing.T, p []string) []string { return p[:10] }, "too few views for one slice|has 10"},
		"doubled":  {editing(7, 8, setText(part10.InstanceNumber, "5")), "doubled view|000005.dcm|000008.dcm"},
		"jump":     {editing(7, 8, setFloat(angleTag, 1)), "missing or misplaced view|000008.dcm"},
		"series":   {editing(20, views, setText(part10.SeriesInstanceUID, "1.2.3")), "mixed series|000021.dcm|SeriesInstanceUID"},
		"patient":  {editing(20, 21, setText(part10.PatientID, "other")), "mixed series|patient"},
		"detector": {editing(20, 21, setFloat(sourceToAxisTag, 570)), "mixed series|geometry"},
		"spectrum": {editing(20, 21, func(d *part10.Dataset) { d.SetUint16(spectrumIndexTag, 2) }), "mixed series|spectrum"},

		"empty":             {cutTo(views-1, 0), "truncated|000048.dcm"},
		"cut in the meta":   {cutTo(views-1, 200), "truncated|000048.dcm"},
		"cut in the header": {cutTo(0, 700), "truncated|000001.dcm"},
		"cut near the end":  {cutTo(5, 1450), "truncated|000006.dcm"},

		"flat":       {editing(0, views, setText(detectorShapeTag, "FLAT")), `unsupported detector|"FLAT"|48 of the 48`},
		"not logged": {editing(0, views, setText(logFlagTag, "NO")), "LogFlag"},
		"scout":      {editing(0, views, setText(scanTypeTag, "SCOUT")), "unsupported scan"},
		"no angle":   {editing(views-1, views, remove(angleTag)), "view angle|000048.dcm"},
		"no shift":   {editing(3, 4, remove(secondShiftTag)), "focal spot shift"},
		"no radius":  {editing(0, views, remove(sourceToAxisTag)), "source to axis|all its 48 views|export the scan"},
		"no slope":   {editing(3, 4, remove(part10.RescaleSlope)), "rescale slope"},
		"NaN":        {editing(3, 4, setFloat(zTag, math.NaN())), "table position"},
		"water":      {editing(0, views, setText(waterTag, "1000")), "attenuation of water"},
		"size":       {editing(3, 4, func(d *part10.Dataset) { d.SetUint16(rowsTag, 5) }), "do not fit a detector"},
		"table":      {editing(3, 4, setFloat(zTag, 80)), "does not move evenly|000004.dcm"},
		"frames": {editing(3, 4, func(d *part10.Dataset) {
			d.SetInteger(part10.NumberOfFrames, 2)
			d.SetUint16(part10.Rows, 4)
		}), "2 frames"},
	} {
		t.Run(name, func(t *testing.T) {
			scan := tiny()
			scan.FlyingSpot = true
			message := fmt.Sprint(findOne(t, c.damage(t, simulate(t, scan))).Err)
			for part := range strings.SplitSeq(c.want, "|") {
				if !strings.Contains(message, part) {
					t.Errorf("%q lacks %q", message, part)
				}
			}
		})
	}
}

func TestWhatTheHeadersLackIsInferredAndSaid(t *testing.T) {
	scan := tiny()
	scan.ViewsPerTurn, scan.Views = 96, 192
	everyOther := func(paths []string) (kept []string) {
		for i := 1; i < len(paths); i += 2 {
			kept = append(kept, paths[i])
		}
		return kept
	}
	for name, c := range map[string]struct {
		absent       []part10.Tag
		thin, number bool
		viewsPerTurn int
		said         string
	}{
		"views a turn":            {absent: []part10.Tag{viewsPerTurnTag}, viewsPerTurn: 96, said: "the 96 that their angles show"},
		"size":                    {absent: []part10.Tag{rowsTag, channelsTag}, viewsPerTurn: 96, said: "the longer side"},
		"every other view":        {thin: true, viewsPerTurn: 48, said: "one view in 2"},
		"the same, numbered anew": {thin: true, number: true, viewsPerTurn: 48, said: "one view in 2"},
	} {
		paths := simulate(t, scan)
		want := findOne(t, paths).Helix
		if c.thin {
			paths = everyOther(paths)
		}
		for i, path := range paths {
			for _, tag := range c.absent {
				edit(t, remove(tag), path)
			}
			if c.number {
				edit(t, setText(part10.InstanceNumber, fmt.Sprint(i+1)), path)
			}
		}
		series := findOne(t, paths)
		if got := series.Helix; series.Err != nil || got.ViewsPerTurn != c.viewsPerTurn || math.Abs(got.FeedMM-want.FeedMM) > 0.01 ||
			got.Channels != want.Channels || len(series.Assumptions) != 1 || !strings.Contains(series.Assumptions[0][1], c.said) {
			t.Errorf("%s: %d views a turn, %q, %v", name, got.ViewsPerTurn, series.Assumptions, series.Err)
		}
	}
}

func TestCopiesAndPicturesAreLeftOut(t *testing.T) {
	paths := simulate(t, tiny())
	content, err := os.ReadFile(paths[4])
	check(t, err)
	again, screen := paths[4]+".again", paths[4]+".screen"
	replace(t, again, content)
	replace(t, screen, content)
	edit(t, setText(part10.SOPInstanceUID, "1.2.3"), again)
	edit(t, func(d *part10.Dataset) {
		d.Elements = slices.DeleteFunc(d.Elements, func(e part10.Element) bool { return e.Tag>>24 == 0x70 })
		d.SetText(part10.ImageType, "CS", "DERIVED", "SECONDARY", "SCREEN SAVE")
	}, screen)
	series, rest, err := FindSeries(t.Context(), append(paths, again, screen))
	check(t, err)
	if got := series[0]; got.Err != nil || !slices.Equal(got.Paths, paths) || !slices.Equal(got.Copies, []string{again}) || len(rest) != 1 {
		t.Errorf("the copies are %v and the rest %v: %v", got.Copies, rest, got.Err)
	}
}

func TestLastViewCutAnywhereSpoilsTheScan(t *testing.T) {
	paths := simulate(t, tiny())
	pair := []string{paths[0], paths[1]}
	info, err := os.Stat(pair[1])
	check(t, err)
	for size := info.Size() - 1; size >= 0; size-- {
		check(t, os.Truncate(pair[1], size))
		if err := findOne(t, pair).Err; !strings.Contains(fmt.Sprint(err), "truncated") {
			t.Fatalf("at %d bytes: %v", size, err)
		}
	}
}

func TestDamageFoundWhileReading(t *testing.T) {
	scan := tiny()
	scan.Photons = 1e5
	paths := simulate(t, scan)
	edit(t, func(d *part10.Dataset) { clear(d.Bytes(part10.PixelData)) }, paths[0])
	series := findOne(t, paths)
	edit(t, func(d *part10.Dataset) { clear(d.Bytes(photonsTag)) }, paths[1])
	if again := findOne(t, paths); !series.HasPhotons || again.HasPhotons || again.Err != nil {
		t.Errorf("counts of 0 must leave a usable scan without photons: %v", again.Err)
	}
	check(t, os.Truncate(paths[2], 900))
	for index, want := range []string{"all its values are 0", "PhotonStatistics", "has shrunk"} {
		readings := geometry.HelixReadings{Stored: make([]uint16, scan.Channels*scan.Rows), Photons: make([]float32, scan.Channels)}
		message := fmt.Sprint(series.ReadView(t.Context(), index, &readings))
		if !strings.Contains(message, want) || !strings.Contains(message, paths[index]) {
			t.Errorf("%q lacks %q or the file", message, want)
		}
	}
}

func TestFoldersAndCompanions(t *testing.T) {
	whole, otherDose, otherPart := simulate(t, tiny()), simulate(t, tiny()), simulate(t, tiny())
	dir := filepath.Dir(whole[0])
	companions := []string{filepath.Join(dir, "summary.txt"), filepath.Join(dir, "._000001.dcm"), filepath.Join(dir, "LICENSE")}
	for _, path := range companions {
		check(t, os.WriteFile(path, []byte("not a view"), 0o600))
	}
	// One scan is split over two folders, and another shares its UID.
	series, rest, err := FindSeries(t.Context(), slices.Concat(whole[:20], companions, otherDose, otherPart[20:]))
	check(t, err)
	if len(series) != 2 || !slices.Equal(rest, companions) {
		t.Fatalf("found %d series, and left %v", len(series), rest)
	}
	for i, want := range [][]string{slices.Concat(whole[:20], otherPart[20:]), otherDose} {
		if series[i].Err != nil || !slices.Equal(series[i].Paths, want) {
			t.Errorf("series %d has %d files and the error %v", i, len(series[i].Paths), series[i].Err)
		}
	}
}

func TestTooManyViews(t *testing.T) {
	if err := new(Series).assemble(make([]*view, maxViews+1)); !strings.Contains(fmt.Sprint(err), "exceed the limit") {
		t.Errorf("got %v", err)
	}
}
