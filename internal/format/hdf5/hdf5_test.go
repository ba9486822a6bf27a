package hdf5

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

// inputOf has h5py write files, and returns those below the folder "in".
func inputOf(t *testing.T, script string) (*Input, *Store) {
	dir, scratch, paths := t.TempDir(), t.TempDir(), map[string]string{}
	testenv.WithH5py(t, dir, `
os.makedirs("in/sub dir"); os.chdir("in")
def numbers(*shape): return (np.arange(np.prod(shape)) % 30011).reshape(shape).astype("u2")
a = numbers(6, 4, 10)
def virtual(f, name, *parts):
    layout = h5py.VirtualLayout(a.shape, "u2")
    for where, source in parts: layout[where] = source
    f.create_virtual_dataset(name, layout)
source = lambda file, name, shape=a.shape: h5py.VirtualSource(file, name, shape)
`+script)
	err := fs.WalkDir(os.DirFS(filepath.Join(dir, "in")), ".", func(name string, _ fs.DirEntry, err error) error {
		paths[name] = filepath.Join(dir, "in", name)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return NewInput(paths), &Store{Dir: func() (string, error) { return scratch, nil }}
}

// wantNumbers reads some pages and rows, and compares them with what numbers() wrote.
func wantNumbers(t *testing.T, in *Input, store *Store, dataset string, pages, rows []int) {
	t.Helper()
	array, err := in.Open(t.Context(), Location{"t.h5", dataset})
	if err != nil {
		t.Errorf("%s: %v", dataset, err)
		return
	}
	shape := array.Shape()
	var want []float32
	for _, page := range pages {
		for _, row := range rows {
			for column := range shape.Columns {
				want = append(want, float32(((page*shape.Rows+row)*shape.Columns+column)%30011))
			}
		}
	}
	got := make([]float32, len(want))
	if err := array.Read(t.Context(), store, pages, rows, got); err != nil || !slices.Equal(got, want) {
		t.Errorf("%s: error %v, or other numbers than were written", dataset, err)
	}
}

func TestEveryStorageGivesTheSameNumbers(t *testing.T) {
	in, store := inputOf(t, `
a.tofile("sub dir/raw data.bin")
with h5py.File("sub dir/s 1.h5", "w") as f:
    f["g/all"], f["odd"], f["left"] = a, a[1::2], a[:, :, :3].astype("f4")
    f.create_dataset("even", data=a[::2], compression="gzip")
    for i in range(6): f[f"frame{i}"] = a[i]
with h5py.File("t.h5", "w", userblock_size=512, libver="latest") as f:
    g, s = f.create_group("good"), "sub dir/s 1.h5"
    for kind in ">u2 <i2 <u4 >i4 <i8 >f4 <f8".split():
        g["plain" + kind] = a.astype(kind)
        g.create_dataset("gzip" + kind, data=a.astype(kind), chunks=(4, 3, 4), compression="gzip", shuffle=True, fletcher32=True)
    g.create_dataset("szip", data=a, compression="szip")
    g.create_dataset("scaled", data=a, scaleoffset=0)
    g.create_dataset("growing", data=a, maxshape=(None, 4, 10))
    g.create_dataset("external", a.shape, "u2", external=[("sub dir/raw data.bin", 0, 101), ("sub dir/raw data.bin", 101, h5py.h5f.UNLIMITED)])
    g["odd [name] é"], g["hard"], f["again"] = a, g["growing"], g
    g["soft"], g["relative"], g["round"] = h5py.SoftLink("/again/hard"), h5py.SoftLink("soft"), h5py.SoftLink("/group/all")
    g["linked"], f["group"] = h5py.ExternalLink(s, "g/all"), h5py.ExternalLink(s, "/g")
    g["absolute"], g["moved"] = h5py.ExternalLink(os.path.abspath(s), "/g/all"), h5py.ExternalLink("/beamline/2020/" + s, "/g/all")
    virtual(g, "interleaved", (np.s_[::2], source(s, "even", (3, 4, 10))), (np.s_[1::2], source(s, "odd", (3, 4, 10))))
    virtual(g, "frames", *[(i, source(s, f"frame{i}", (4, 10))) for i in range(6)])
    virtual(g, "modules", (np.s_[:, :, :3], source(s, "left", (6, 4, 3))), (np.s_[:, :, 3:], source(".", "good/frames")[:, :, 3:]))
`)
	paths, err := in.Paths(t.Context(), "t.h5")
	paths = slices.DeleteFunc(paths, func(path string) bool { return strings.Count(path, "/") < 2 })
	if err != nil || len(paths) != 29 {
		t.Fatalf("%d data sets, error %v", len(paths), err)
	}
	for _, dataset := range paths {
		wantNumbers(t, in, store, dataset, []int{0, 3, 4, 5}, []int{0, 2, 3})
	}
}

func TestALargeDataSetIsDecodedInTiles(t *testing.T) {
	in, store := inputOf(t, `
with h5py.File("t.h5", "w") as f:
    for name, chunks in ("frames", (1, 13, 110)), ("boxes", (16, 3, 40)):
        f.create_dataset(name, data=numbers(20, 13, 110), chunks=chunks, compression="gzip")
`)
	store.tileBytes = 9000
	for dataset, want := range map[string]extent{"/frames": {3, 13, 110}, "/boxes": {16, 3, 80}} {
		wantNumbers(t, in, store, dataset, []int{1, 15, 16, 19}, []int{2, 3, 12})
		if got := in.arrays[Location{"t.h5", dataset}].tileSize(store.tileBytes); got != want {
			t.Errorf("%s has tiles of %v, want %v", dataset, got, want)
		}
	}
}

func TestListsKeepTheirDigitsAndUnits(t *testing.T) {
	in, store := inputOf(t, `
with h5py.File("t.h5", "w") as f:
    f["double"], f["single"], f["flag"] = np.array([[np.pi], [1e5 / 3]], ">f8"), np.float32(0.0065), True
    f["double"].attrs["Units"], f["single"].attrs["units"], f["flag"].attrs["units"] = ["µm"], np.bytes_(b"mm\0\0"), 5
`)
	for dataset, want := range map[string]struct {
		values []float64
		unit   string
	}{"double": {[]float64{math.Pi, 1e5 / 3}, "µm"}, "single": {[]float64{0.0065}, "mm"}, "flag": {[]float64{1}, ""}} {
		array, err := in.Open(t.Context(), Location{"t.h5", dataset})
		if err != nil {
			t.Fatal(err)
		}
		if got, err := array.Values(t.Context(), store); err != nil || !slices.Equal(got, want.values) || array.Attribute("units") != want.unit {
			t.Errorf("%s: got %v in %q, error %v", dataset, got, array.Attribute("units"), err)
		}
	}
}

func TestWhatLiesOutsideOrIsIncompleteIsRefused(t *testing.T) {
	in, store := inputOf(t, `
a.tofile("../secret.bin"); a[:3].tofile("short.bin")
with h5py.File("../secret.h5", "w") as f: f["a"] = a
with h5py.File("s.h5", "w") as f: f["short"], f["on"] = a[:5], h5py.ExternalLink("../secret.h5", "a")
with h5py.File("t.h5", "w") as f:
    f["up"], f["root"] = h5py.ExternalLink("../secret.h5", "a"), h5py.ExternalLink(os.path.abspath("../secret.h5"), "a")
    f["twice"], f["loop"] = h5py.ExternalLink("s.h5", "on"), h5py.SoftLink("/loop")
    f["masked"], f["z\n dataset    /masked"] = h5py.ExternalLink("../secret.h5", "a"), a
    virtual(f, "virtual", (np.s_[:], source("../secret.h5", "a")))
    virtual(f, "virtual link", (np.s_[:], source("s.h5", "on")))
    virtual(f, "no source", (np.s_[:], source("s.h5", "none")))
    virtual(f, "short source", (np.s_[:], source("s.h5", "short")))
    virtual(f, "gap", (np.s_[:5], source("s.h5", "short", (5, 4, 10))))
    virtual(f, "itself", (np.s_[:], source(".", "itself")))
    f.create_dataset("external", a.shape, "u2", external=[("../secret.bin", 0, 480)])
    f.create_dataset("short external", a.shape, "u2", external=[("short.bin", 0, 480)])
    f.create_dataset("unwritten", a.shape, "u2", chunks=(1, 4, 10))[:5] = 1
    f.create_dataset("bomb", (60000, 30000, 4000), "u2", chunks=(1, 100, 100), compression="gzip")[0, 0, 0] = 1
    f["text"], f["half"], f["four"] = "words", a.astype("f2"), a.reshape(2, 3, 4, 10)
    f.create_dataset("damaged", data=a, chunks=a.shape, compression="gzip").id.write_direct_chunk((0, 0, 0), b"junk")
    f.create_dataset("blosc", a.shape, "u2", chunks=a.shape, compression=32001, allow_unknown_filter=True).id.write_direct_chunk((0, 0, 0), b"junk" * 9)
open("cut.h5", "wb").write(open("t.h5", "rb").read()[:3000])
`)
	const outside = `"../secret.h5", which is missing from the input`
	for dataset, want := range map[string]string{
		"up": outside, "twice": outside, "virtual": outside, "virtual link": outside, "root": "missing from the input", "external": "secret.bin",
		"masked": "ambiguous", "loop": "no data set", "none": "no data set t.h5:none", "no source": "no data set s.h5:none", "itself": "4 deep",
		"short source": "does not fit", "gap": "image 5", "short external": "cut short", "unwritten": "broken off", "bomb": "4096 times",
		"text": "no integers", "half": "no integers", "four": "4 dimensions", "damaged": "damaged", "blosc": "hdf5-filter-plugin-blosc",
	} {
		array, err := in.Open(t.Context(), Location{"t.h5", dataset})
		if err == nil {
			err = array.Read(t.Context(), store, []int{5}, []int{0}, make([]float32, 10))
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", dataset, err, want)
		}
	}
	if _, err := in.Paths(t.Context(), "cut.h5"); !errors.Is(err, errDumpFailed) {
		t.Errorf("a file that is cut short gave %v", err)
	}
	t.Setenv("PATH", "")
	if _, err := in.Paths(t.Context(), "cut.h5"); !errors.Is(err, ErrNoProgram) {
		t.Errorf("without h5dump: %v", err)
	}
}

func TestASelectionFindsEachOfItsIndices(t *testing.T) {
	testenv.SeedProperties()
	rapid.Check(t, func(t *rapid.T) {
		small := rapid.IntRange(1, 5)
		stated := axis{start: small.Draw(t, "start") - 1, count: small.Draw(t, "count"), block: small.Draw(t, "block")}
		stated.stride = stated.block + small.Draw(t, "gap") - 1
		var want, got []int
		for block := range stated.count {
			for i := range stated.block {
				want = append(want, stated.start+block*stated.stride+i)
			}
		}
		if rapid.Bool().Draw(t, "open") {
			stated.count = unlimited
		}
		size := slices.Max(want) + 1
		a, fits := stated.within(size)
		for index := range size + 9 {
			if place, isSelected := a.placeOf(index); isSelected && place == len(got) {
				got = append(got, a.at(place))
			}
		}
		if !fits || !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

// FuzzDump feeds what h5dump may print to both parsers, and uses what they accept.
func FuzzDump(f *testing.F) {
	const start = "DATATYPE  H5T_STD_U16LE\nDATASPACE  SIMPLE { ( 6, 4, 5 ) / ( 6, 4, 5 ) }\n"
	f.Add(start + "CHUNKED ( 1, 4, 5 )\nSIZE 204\nFILTER_ID 32000\nATTRIBUTE \"units\" {\nDATA {\n\"\\37777777702\\265m\"\n")
	f.Add("DATATYPE  H5T_IEEE_F64BE\nDATASPACE  SIMPLE { ( 6000, 400, 500 ) }\nCHUNKED ( 9, 40, 50 )\nSIZE 99999999\n")
	f.Add(start + "CONTIGUOUS\nEXTERNAL {\nFILENAME a.bin SIZE 18446744073709551615 OFFSET 100\n")
	f.Add(start + "MAPPING 0 {\nSELECTION REGULAR_HYPERSLAB { START (0,0,0)\nSTRIDE (1,1,1)\nCOUNT (H5S_UNLIMITED,1,1)\nBLOCK (1,4,5)\nSOURCE {\nFILE \"a\"\nDATASET \"d\"\nSELECTION ALL\n")
	f.Add(" group      /g\n dataset    /g/d\n ext link   /a -> /x/t.h5 /s\n link       /s -> g/d\n group      /h -> /g\n")
	f.Fuzz(func(t *testing.T, text string) {
		objects := parseContents(text)
		in := &Input{paths: map[string]string{"t.h5": "t.h5"}, contents: map[string]map[string]object{"t.h5": objects}}
		for name := range objects {
			if at, err := in.Resolve(t.Context(), Location{"t.h5", name}); err == nil && (at.File != "t.h5" || objects[at.Path] != object{kind: datasetKind}) {
				t.Errorf("%q leads to %v", name, at)
			}
		}
		h, err := parseHeader(text)
		array := &Array{header: h}
		if err != nil || array.checkStorage() != nil {
			return
		}
		if size := array.tileSize(dumpPieceBytes); !h.isVirtual && !h.isExternal && min(size[0], size[1], size[2]) < 1 {
			t.Errorf("tiles of %v", size)
		}
		for _, m := range h.mappings {
			p, err := newPart(m, h.shape, array)
			for i := 0; err == nil && i < len(h.shape); i++ {
				if last := p.into[i].length() - 1; p.into[i].at(last) >= h.shape[i] || p.from[i].at(last) >= h.shape[i] {
					t.Errorf("%v leaves %v", p, h.shape)
				}
			}
		}
	})
}
