package archive

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

type tree map[string]string

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T { check(err); return value }

func zipOf(files tree) []byte {
	var packed bytes.Buffer
	writer := zip.NewWriter(&packed)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		must(must(writer.Create(name)).Write([]byte(files[name])))
	}
	check(writer.Close())
	return packed.Bytes()
}

// rawZip holds members whose headers need not be true.
func rawZip(headers ...zip.FileHeader) []byte {
	var packed bytes.Buffer
	writer := zip.NewWriter(&packed)
	for _, header := range headers {
		must(writer.CreateRaw(&header))
	}
	check(writer.Close())
	return packed.Bytes()
}

func tarOf(files tree, more ...tar.Header) []byte {
	var packed bytes.Buffer
	writer := tar.NewWriter(&packed)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		check(writer.WriteHeader(&tar.Header{Name: name, Size: int64(len(files[name])), Format: tar.FormatGNU}))
		must(writer.Write([]byte(files[name])))
	}
	for _, header := range more {
		check(writer.WriteHeader(&header))
	}
	_ = writer.Close() // a header may promise bytes that never come
	return packed.Bytes()
}

func gzipOf(content []byte) []byte {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	must(writer.Write(content))
	check(writer.Close())
	return packed.Bytes()
}

var packers = map[string]func(tree) []byte{
	"zip":    zipOf,
	"tar":    func(files tree) []byte { return tarOf(files) },
	"tar.gz": func(files tree) []byte { return gzipOf(tarOf(files)) },
}

// unpack fails the test if anything but plain files and folders appears, or anything outside the folder.
func unpack(t testing.TB, packed []byte, budget *Budget) (files tree, leftOut []string, err error) {
	parent := must(os.MkdirTemp("", "archive"))
	defer os.RemoveAll(parent)
	file, dir := filepath.Join(parent, "packed"), filepath.Join(parent, "out")
	check(os.WriteFile(file, packed, 0o600))
	check(os.Mkdir(dir, 0o700))
	if budget == nil {
		budget = NewBudget(int64(len(packed)))
	}
	leftOut, err = Unpack(t.Context(), file, dir, budget, 2)
	files = tree{}
	check(fs.WalkDir(os.DirFS(parent), ".", func(name string, entry fs.DirEntry, err error) error {
		inside, isInside := strings.CutPrefix(name, "out/")
		switch {
		case name == "." || name == "out" || name == "packed" || isInside && entry.IsDir():
		case !isInside || !entry.Type().IsRegular():
			t.Errorf("%s (%v) was made", name, entry.Type())
		default:
			files[inside] = string(must(os.ReadFile(filepath.Join(parent, name))))
		}
		return err
	}))
	return files, leftOut, err
}

func wantTree(t testing.TB, packed []byte, want tree) {
	t.Helper()
	got, _, err := unpack(t, packed, nil)
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("error %v; files (-want +got):\n%s", err, diff)
	}
}

func TestAnyTreeComesBack(t *testing.T) {
	testenv.SeedProperties()
	names := rapid.StringMatching(`([a-cé日 ]{1,3}_/){0,3}[a-cé日]{1,3}\.x`)
	rapid.Check(t, func(r *rapid.T) {
		files := rapid.MapOfN(names, rapid.String(), 1, 5).Draw(r, "files")
		wantTree(t, packers[rapid.SampledFrom([]string{"zip", "tar", "tar.gz"}).Draw(r, "format")](files), files)
	})
}

func TestNamesAsOtherSystemsStoreThem(t *testing.T) {
	wantTree(t, zipOf(tree{"Gr\x94\xe1e/a": "1", `dir\`: "", `dir\b`: "2", "/root/c": "3", `C:\d`: "4", "./e": "5"}),
		tree{"Größe/a": "1", "dir/b": "2", "root/c": "3", "d": "4", "e": "5"})
	wantTree(t, tarOf(tree{"caf\xe9": "1"}), tree{"café": "1"})

	const legacy, unicode = "\x93\xfa", "日"
	field := binary.LittleEndian.AppendUint32([]byte{0x75, 0x70, byte(5 + len(unicode)), 0, 1}, crc32.ChecksumIEEE([]byte(legacy)))
	wantTree(t, rawZip(zip.FileHeader{Name: legacy, Extra: append(field, unicode...)}), tree{unicode: ""})
}

func TestZIP64FromAnotherWriter(t *testing.T) {
	const script = `import sys, zipfile
zipfile.ZIP64_LIMIT = zipfile.ZIP_FILECOUNT_LIMIT = 1
with zipfile.ZipFile(sys.argv[1], "w", zipfile.ZIP_DEFLATED) as z:
    z.writestr("a", "first"), z.writestr("b/c", "second")`
	file := filepath.Join(t.TempDir(), "wide.zip")
	check(exec.Command(testenv.Python(t, "zipfile", "python3"), "-c", script, file).Run())
	packed := must(os.ReadFile(file))
	if !bytes.Contains(packed, []byte("PK\x06\x06")) {
		t.Fatal("the file is not ZIP64")
	}
	wantTree(t, packed, tree{"a": "first", "b/c": "second"})
}

func TestLinksAreNeverMade(t *testing.T) {
	link := zip.FileHeader{Name: "link"}
	link.SetMode(fs.ModeSymlink | 0o777)
	for _, packed := range [][]byte{rawZip(link), tarOf(nil, tar.Header{Name: "link", Typeflag: tar.TypeSymlink, Linkname: ".."})} {
		if files, leftOut, err := unpack(t, packed, nil); err != nil || len(files) > 0 || !slices.Equal(leftOut, []string{"link"}) {
			t.Errorf("got %v, left out %v, error %v", files, leftOut, err)
		}
	}
	wantTree(t, tarOf(tree{"a": "1"}, tar.Header{Name: "d/b", Typeflag: tar.TypeLink, Linkname: "a"}), tree{"a": "1", "d/b": "1"})
}

func TestRefusalsSayWhich(t *testing.T) {
	flipped := zipOf(tree{"a": strings.Repeat("text", 9)})
	flipped[35] ^= 1
	many := tree{}
	for i := range 9 {
		many[fmt.Sprintf("%d/a", i)] = ""
	}
	for i, test := range []struct {
		want   string
		packed []byte
		budget *Budget
	}{
		{"empty", nil, nil},
		{"not ZIP", []byte("<html>Sign in</html>"), nil},
		{"not ZIP", gzipOf(bytes.Repeat([]byte("text"), 200)), nil},
		{"damaged", flipped, nil},
		{"encrypted", rawZip(zip.FileHeader{Name: "a", Flags: 1}), nil},
		{"Deflate64", rawZip(zip.FileHeader{Name: "a", Method: 9}), nil},
		{"outside", zipOf(tree{"a/../../b": ""}), nil},
		{"outside", zipOf(tree{`..\b`: ""}), nil},
		{"outside", tarOf(nil, tar.Header{Name: "a", Typeflag: tar.TypeLink, Linkname: "../packed"}), nil},
		{"link to no file", tarOf(nil, tar.Header{Name: "a", Typeflag: tar.TypeLink, Linkname: "/packed"}), nil},
		{"twice", tarOf(nil, tar.Header{Name: "a", Typeflag: tar.TypeSymlink, Linkname: ".."}, tar.Header{Name: "a/b"}), nil},
		{"twice", zipOf(tree{"a": "1", "./a": "2"}), nil},
		{"no file can have", zipOf(tree{"a\x00": ""}), nil},
		{"no file can have", zipOf(tree{strings.Repeat("a", 256): ""}), nil},
		{"32 deep", zipOf(tree{strings.Repeat("a/", 33) + "a": ""}), nil},
		{"larger than the file", rawZip(zip.FileHeader{Name: "a", CompressedSize64: 1 << 20}), nil},
		{"inflates", rawZip(zip.FileHeader{Name: "a", UncompressedSize64: 1<<30 + 1}), nil},
		{"inflates", rawZip(zip.FileHeader{Name: "a", UncompressedSize64: 1<<64 - 1}), nil},
		{"inflates", gzipOf(tarOf(nil, tar.Header{Name: "a", Size: 1<<30 + 1})), nil},
		{"inflates", gzipOf(append(tarOf(tree{"a": ""}), make([]byte, 1<<20)...)), &Budget{9, 1 << 19, 1 << 19}},
		{"scratch disk", rawZip(zip.FileHeader{Name: "a", UncompressedSize64: 1 << 56}), NewBudget(1 << 50)},
		{"500,000", zipOf(many), &Budget{17, 1 << 20, 1 << 20}},
	} {
		if _, _, err := unpack(t, test.packed, test.budget); !fault.IsPermanent(err) || !strings.Contains(err.Error(), test.want) {
			t.Errorf("case %d: got %v, want a refusal with %q", i, err, test.want)
		}
	}
}

func TestATarFileOfTooManyMembersIsRefusedBeforeMostAreWritten(t *testing.T) {
	many := tree{}
	for i := range 1001 {
		many[fmt.Sprint(i)] = ""
	}
	for format, pack := range packers {
		if files, _, err := unpack(t, pack(many), &Budget{1000, 1 << 30, 1 << 30}); !errors.Is(err, errTooManyMembers) || len(files) > 500 {
			t.Errorf("%s: %d files were written, and then %v", format, len(files), err)
		}
		if files, _, err := unpack(t, pack(many), &Budget{1001, 1 << 30, 1 << 30}); err != nil || len(files) != len(many) {
			t.Errorf("%s at the limit: %d files, %v", format, len(files), err)
		}
	}
}

// A tar file that is cut between two members reads without an error in most programs.
func TestEveryCutIsNoticed(t *testing.T) {
	for format, pack := range packers {
		whole := pack(tree{"a": "first", "b": "second"})
		for length := 2; length < len(whole); length += max(1, len(whole)/96) {
			for _, cut := range []int{length, max(2, length/tarBlockBytes*tarBlockBytes)} {
				_, _, err := unpack(t, whole[:cut], nil)
				if !fault.IsPermanent(err) || !strings.Contains(err.Error(), "cut short") && (format != "tar" || cut >= tarBlockBytes) {
					t.Fatalf("%s, cut to %d of %d bytes: %v", format, cut, len(whole), err)
				}
			}
		}
	}
}

func TestTheLimitsAreAboveARealScan(t *testing.T) {
	const files, fileBytes = 90_000, 120_000
	u := &unpacker{Budget: NewBudget(files * fileBytes / 10), freeBytes: 20e9, kinds: map[string]memberKind{".": folder}}
	for i := range files {
		if err := u.admit(member{name: fmt.Sprintf("scan/%d.dcm", i), sizeBytes: fileBytes}); err != nil {
			t.Fatal(err)
		}
	}
}

func FuzzUnpack(f *testing.F) {
	for _, pack := range packers {
		f.Add(pack(tree{"a": "first", "d/\xe9": "second"}))
	}
	f.Add(tarOf(tree{"a": "1"}, tar.Header{Name: "b", Typeflag: tar.TypeLink, Linkname: "a"}, tar.Header{Name: "c", Typeflag: tar.TypeSymlink, Linkname: ".."}))
	f.Add(rawZip(zip.FileHeader{Name: "a", Extra: []byte("up\x07\x00\x01\x43\xbe\xb7\xe8..")}))
	f.Fuzz(func(t *testing.T, packed []byte) {
		const limitBytes = 1 << 16
		files, _, err := unpack(t, packed, &Budget{50, limitBytes, limitBytes})
		if err != nil && !fault.IsPermanent(err) {
			t.Errorf("a fault of the archive passes for the system's: %v", err)
		}
		for name, content := range files {
			if len(content) > limitBytes {
				t.Errorf("%s has %d bytes", name, len(content))
			}
		}
	})
}
