package part10

import (
	"os/exec"
	"strings"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

func nameIn(charset, raw string) string {
	var dataset Dataset
	dataset.SetText(SpecificCharacterSet, "CS", charset)
	dataset.SetText(PatientName, "PN", raw)
	return dataset.Text(PatientName)
}

func TestNamesThatPydicomEncodes(t *testing.T) {
	python := testenv.Python(t, "pydicom", "python3-pydicom")
	cases := []string{
		"ISO_IR 100", "Åsa^Müller", "ISO_IR 101", "Łódź^Čech", "ISO_IR 109", "Ħamrun", "ISO_IR 110", "Ķīpsala",
		"ISO_IR 144", "Тест^Имя", "ISO_IR 127", "اسم^تجربة", "ISO_IR 126", "Δοκιμή", "ISO_IR 138", "שם^בדיקה",
		"ISO_IR 148", "Işık^Dağ", "ISO_IR 166", "ทดสอบ", "ISO_IR 13", "ﾃｽﾄ^ﾅﾏｴ", "ISO_IR 192", "Test=試験^名",
		"GB18030", "Test=测试^乗", "GBK", "Test=测试",
		`\ISO 2022 IR 87`, "Test^Name=試験^名前=しけん^なまえ", `ISO 2022 IR 13\ISO 2022 IR 87`, "ﾃｽﾄ^ﾅﾏｴ=試験^名前",
		`\ISO 2022 IR 87\ISO 2022 IR 159`, "Test=鷗^名", `\ISO 2022 IR 149`, "Test^Name=試驗^名=시험^이름",
		`ISO 2022 IR 100\ISO 2022 IR 144`, "Müller^Имя^Åsa",
	}
	output, err := exec.Command(python, append([]string{"-X", "utf8", "-c", `
import sys
from pydicom import charset, valuerep
for terms, name in zip(sys.argv[1::2], sys.argv[2::2]):
    sys.stdout.buffer.write(valuerep.PersonName(name).encode(charset.convert_encodings(terms.split("\\"))) + b"\n")`,
	}, cases...)...).Output()
	encoded := strings.Split(string(output), "\n")
	if err != nil || len(encoded) != len(cases)/2+1 {
		t.Fatalf("%v: %q", err, output)
	}
	for i := 0; i < len(cases); i += 2 {
		if got := nameIn(cases[i], encoded[i/2]); got != cases[i+1] {
			t.Errorf("%s: %q became %q, want %q", cases[i], encoded[i/2], got, cases[i+1])
		}
	}
}

func TestMislabelledNames(t *testing.T) {
	for _, test := range [][3]string{
		{"", "M\xfcller", "Müller"},
		{"", "Müller", "Müller"},
		{"iso ir 144 ", "\xe9", "щ"},
		{"ISO_IR 192", "a\xffb", "a\uFFFDb"},
		{`\ISO 2022 IR 58`, "A=\x1b$)A\xb2\xe2", "A=测"},
	} {
		if got := nameIn(test[0], test[1]); got != test[2] {
			t.Errorf("%q in %q: got %q", test[1], test[0], got)
		}
	}
}

func TestTextIsAlwaysUTF8(t *testing.T) {
	piece := rapid.OneOf(
		rapid.SampledFrom([]string{"\x1b", "\x1b$B", "\x1b$(D", "\x1b(B", "\x1b$)C", "\x1b-L", "^", "="}),
		rapid.Map(rapid.SliceOf(rapid.Byte()), func(raw []byte) string { return string(raw) }))
	rapid.Check(t, func(r *rapid.T) {
		charset := rapid.SampledFrom([]string{"", "ISO_IR 13", "ISO_IR 192", "GBK", "ISO 2022 IR 149", "?"}).Draw(r, "charset")
		if text := nameIn(charset, strings.Join(rapid.SliceOf(piece).Draw(r, "pieces"), "")); !utf8.ValidString(text) {
			r.Fatalf("got %q", text)
		}
	})
}
