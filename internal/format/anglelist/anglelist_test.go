package anglelist

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func TestEverySpellingGivesTheSameAngles(t *testing.T) {
	want := []float64{-0.5, 10, 20.25, 30.5}
	for _, text := range []string{
		"-0.5\n10\n20.25\n30.5",
		"Scan 12\n\nangle (deg)\n-0.5\n\n 10 \n20.25 # checked\n30.5\n\n",
		"-0,5\n10\n20,25\n30,5\n",
		"-0.5,10,20.25,30.5\n",
		"-0,5;10;20,25;30,5\n",
		"-0,5 10 20,25 30,5\n",
		"-0,5\t10\t20,25\t30,5\n",
		"[-0.5, 10, 20.25,\n 30.5]\n",
		"angles = -0.5 10 20.25 30.5\n",
		"\"-0,5\"\n\"10\"\n\"20,25\"\n\"30,5\"\n",
		"\u22120.5°\n10 deg\n2.025e1\n30.5\ufffd\n",
		"1,-0.5\n2,10\n3,20.25\n4,30.5\n",
		"0;-0,5\n1;10\n2;20,25\n3;30,5\n",
		"# time angle mA\n5 -0.5 3\n6 10 3\n9 20.25 3\n11 30.5 3\n",
		"Report,\n,\nindex,angle\n1,-0.5\n2,10\n3,20.25\n4,30.5\n",
		"Log\nfile;Angle;note\np9.tif;-0,5;\"a;b\"\np10.tif;10;\n\np11.tif;20,25;ok\np12.tif;30,5°;ok\n",
		"Proj\tAngle(deg)\n1:\t-000.5\n2:\t010\n3: 20.25\n4:30.5\n",
		"Scan 12: 4\nview 1: -0,5\nview 2: 10\nview 3: 20,25\nview 4: 30,5\n",
		"1) -0.5\n2) 10 deg\n3) 20.25\n4) 30.5\n",
		"a b_09.tif -0.5\na b_10.tif 10\na b_11.tif 20.25\na b_12.tif 30.5\n",
		"p1.png,-0.5\np2.png,10\np3.png,20.25\np4.png,30.5\n",
		"-0.5 p1.tif\n10 p2.tif\n20.25 p3.tif\n30.5 p4.tif\n",
		"file angle time\np1.tif -0.5 1\np2.tif 10 2\np3.tif 20.25 3\np4.tif 30.5 4\n",
		"index,angle\n,deg\n0,-0.5\n1,10\n2,20.25\n3,30.5\n",
		"time angle\n[s] [°]\n5 -0.5\n7 10\n8 20.25\n9 30.5\n",
		"```\nno,angle\n-,-\n1,-0.5\n2,１０\n3,20.25\n4,30.5\nTotal,60.25\n```\n",
		"angle_rad\n-0.008727\n0.174533\n0.353429\n0.532325\n",
		"file;theta\n-;rad\np1.tif;-0,008727\np2.tif;0,174533\np3.tif;0,353429\np4.tif;0,532325\n",
		"-0.008727 rad\n0.174533 rad\n0.353429 rad\n0.532325 rad\n",
		"angle,,\n-0.5,,\n,,\n10,,\n20.25,,\n30.5,,\n",
	} {
		if got, err := Parse("angles.txt", text); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

func TestDoubtfulListsAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"":                                  "only numbers",
		"0\n1.57\n3.14\n":                   "radians",
		"theta [rad]\n0\n6\n12\n":           "radians",
		"0\n10\n2O\n30\n":                   "line 3",
		"0\n10\n#N/A\n30\n":                 "line 3",
		"0\nNaN\n30\n":                      "angle 2",
		"0,0\n1,20\n2,40\n":                 "index,angle",
		"0 5\n10 7\n20 3\n":                 "several numbers",
		"0.5\n10,5\n20.5\n":                 "several numbers",
		"0\n500.5\n1,000.5\n1,500.5":        "several numbers",
		"90\n120\n150\n18":                  "cut short",
		"index,angle\n1,\n2,\n9,\n":         "line 2",
		"index\n1\n2\n9\n":                  "headed",
		"file,angle\np2.tif,0\np1.tif,90\n": "out of turn",
		"p2.tif 0\np1.tif 90\n":             "out of turn",
		"p1.tif,0,5\np2.tif,90,5\n":         "several numbers",
		"1: 0\n2: x\n3: 90\n":               "line 2",
		"5\n5\n5\n":                         "equal",
	} {
		if got, err := Parse("angles.txt", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, %v; want an error about %q", text, got, err, want)
		}
	}
}

func TestRandomListsSurviveAnyLayout(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 300 {
		want := []float64{-90, 90}
		for range 5 + random.IntN(40) {
			want = append(want, math.Round(72000*(random.Float64()-0.5))/100)
		}
		separator := []string{"\n", "\n\n", " ", "\t", ";", ", ", ","}[random.IntN(7)]
		decimalComma := !strings.Contains(separator, ",") && random.IntN(2) == 0
		var cells []string
		for _, angle := range want {
			cell := strconv.FormatFloat(angle, "fe"[random.IntN(2)], -1, 64)
			if decimalComma {
				cell = strings.Replace(cell, ".", ",", 1)
			}
			cells = append(cells, cell)
		}
		text := []string{"", "angle\n", "# degrees\n\n"}[random.IntN(3)] + strings.Join(cells, separator)
		if got, err := Parse("angles.txt", text); err != nil || !slices.Equal(got, want) {
			t.Fatalf("%q: got %v, %v", text, got, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"0\n90\n", "index,angle\n0,0\n1,20\n", "\"0,5\";9°", "1: 0\n2: 9", "theta\nrad\na1.tif 0\na2.tif 1", "theta: [0 1e2\n -3]", ",\n#x", "file;angle\np1.tif;0\np2.tif;9,5\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if angles, err := Parse("angles.txt", text); err == nil && Check(angles) != nil {
			t.Errorf("accepted %v", angles)
		}
	})
}
