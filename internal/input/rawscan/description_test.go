package rawscan

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/base/usertext"
)

// versionOne is the stored format, which every later program must read.
const versionOne = `version: 1
projections: "proj_*.tif"
flats: "*_flat.tif"
darks: dark_*.tif
values: counts
angle_start: -90
angle_step: 0.5
pixel_mm: 0.2
center: 295.5
water_per_mm: 0.0192
source_to_axis_mm: 410.66
source_to_detector_mm: 553.74
patient_id: 007
patient_name: Müller^Jo
patient_position: HFS
study_description: no
`

func TestVersionOneIsRead(t *testing.T) {
	want := &description{patterns: map[string][]string{keyProjections: {"proj_*.tif"}, keyFlats: {"*_flat.tif"}, keyDarks: {"dark_*.tif"}}}
	want.numbers = map[string]float64{
		keyAngleStart: -90, keyAngleStep: 0.5, keyPixel: 0.2, keyCenter: 295.5, keyWater: 0.0192,
		keySourceToAxis: 410.66, keySourceToDetector: 553.74,
	}
	want.texts = map[string]string{keyValues: counts, keyPatientID: "007", keyPatientName: "Müller^Jo", keyPatientPosition: "HFS", keyStudyDescription: "no"}
	if got := must(parseDescription(versionOne))(t); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}

func TestRandomRespellingsGiveTheSameDescription(t *testing.T) {
	want := must(parseDescription(versionOne))(t)
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	for range 200 {
		lines := strings.Split(strings.TrimSpace(versionOne), "\n")
		random.Shuffle(len(lines), func(a, b int) { lines[a], lines[b] = lines[b], lines[a] })
		text, lineEnd := pick("", "\ufeff", "---\n", "# a scan\n\n"), pick("\n", "\r\n", "\r", "\n\n")
		for _, line := range lines {
			key, value, _ := strings.Cut(line, ": ")
			if _, isNumber := rangeOfKey[key]; isNumber {
				value = pick(value, strings.Replace(value, ".", ",", 1))
			}
			value = fmt.Sprintf(pick("%s", `"%s"`, "'%s'", "\u201c%s\u201d"), strings.Trim(value, `"`))
			key = pick(key, strings.ToUpper(key), strings.ReplaceAll(key, "_", "-"))
			text += key + pick(": ", ":\t", " : ", ":\u00a0") + value + pick("", "  ", " # note") + lineEnd
		}
		if got, err := parseDescription(must(usertext.Decode([]byte(text)))(t)); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("%q: got %+v, %v", text, got, err)
		}
	}
}

func TestFaultyDescriptionsNameTheirCause(t *testing.T) {
	for text, want := range map[string]string{
		"tilt: 3\nversion: 2":                "upgrade",
		"center: 1\nCenter: 2":               "line 2: center is given twice",
		"pixel_mm: 0.2 mm":                   "without a unit",
		"pixel_mm: 0":                        "outside",
		"pixel_mm: .nan":                     "not a number",
		"pixel_mm: NaN":                      "outside",
		"pixel_mm:0.2":                       "a space after the colon",
		"center: [1, 2]":                     "one value",
		"center: {a: 1}":                     "plain value",
		"source_to_axis_mm: 1,250":           "thousands",
		"values: logs":                       "line-integrals",
		"patient_name: M\ufffdller":          "UTF-8",
		"patient_position: upright":          "HFS",
		"angles: [0, 1.57, 3.14]":            "radians",
		"angles: a.txt\nangle_step: 1":       "not both",
		"projections: a\nsinograms: b":       "not both",
		"values: transmission\nflats: f.tif": "apply to counts",
		"patient_id: Rat #12":                "quotes",
		"patient_id: #12":                    "quotes",
		"patient_name: Rat # 12":             "quotes",
		"patient_id: !12":                    "quotes",
		"patient_id: &12":                    "quotes",
		"study_date: 01/02/2024":             "year first",
		"study_date: 2023-02-29":             "year first",
		"angle_step: 0":                      "angle_step is 0",
	} {
		if _, err := parseDescription(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an error about %q", text, err, want)
		}
	}
}

func TestNamesTellTheirRoles(t *testing.T) {
	for want, names := range map[role][]string{
		flatRole:       {"ob_1.tif", "FLATS.tif", "data_white.npy", "Open Beam 3.tif", "tomo_flatField2.tif", "flat_proj_1.tif", "Flats_before/1.tif", "flatimg1.tif", "TOOTHFLATS.tif", "obafter1.tif"},
		darkRole:       {"DC001.tif", "white_oak_dark1.tif", "dark current/tomo_1.tif", "darkframes/1.tif", "avgdark.npy"},
		projectionRole: {"white_oak_proj1.tif", "projections/1.tif"},
		sinogramRole:   {"sinogram_360_neutron_image.tif", "Sinos/a.npy", "mysinogram.tif", "sinodata.npy"},
		derivedRole:    {"bb_ob_1.tif", "recon/tomo_1.tif"},
		unnamed:        {"bbob_1.tif", "flatworm_1.tif", "white oak/1.tif", "knob1.tif", "ct5s_00001.tif", "darkroom1.tif", "eggwhite1.tif", "project1.tif"},
	} {
		if wrong := slices.DeleteFunc(names, func(name string) bool { return roleOfFile(name) == want }); len(wrong) > 0 {
			t.Errorf("%q do not have role %d", wrong, want)
		}
	}
}

func FuzzDescription(f *testing.F) {
	for _, seed := range []string{versionOne, "angles: [0, 90]\nflats:\n  - *a\n  - b[", "{center: &a 1, pixel_mm: *a}\n---\n? a", "\xff\xfea\x00:\x00"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		text, err := usertext.Decode(content)
		if err != nil {
			return
		}
		described, err := parseDescription(text)
		if err != nil {
			return
		}
		described.matches(described.patterns[keyFlats], "flats/a[1].tif")
		for key, number := range described.numbers {
			if limits := rangeOfKey[key]; !(number >= limits[0] && number <= limits[1]) {
				t.Errorf("accepted %s: %g", key, number)
			}
		}
	})
}
