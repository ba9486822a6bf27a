package rawscan

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/simulate/rawsim"
)

// hdf5Forms has h5py save one scan in a folder for each way, from NumPy files.
const hdf5Forms = `
p, flats, darks = (np.load(name + ".npy") for name in ("projections", "flats", "darks"))
theta = np.arange(len(p)) * 180 / len(p)
def new(name):
    os.makedirs(os.path.dirname(name), exist_ok=True)
    return h5py.File(name, "w")
def put(f, name, data, units=None, **how):
    d = f.create_dataset(name, data=data, **how)
    if units: d.attrs["units"] = units
def exchange(name, angles=theta, units=None, order=(0, 1, 2)):
    f = new(name + "/scan.h5")
    for key, data in ("data", p), ("data_white", flats), ("data_dark", darks): put(f, "exchange/" + key, data.transpose(order))
    put(f, "exchange/theta", angles, units)
    put(f, "measurement/instrument/detector/actual_pixel_size_x", 6000, "µm")
    return f
frames = np.concatenate([darks, flats[:2], p[:9], 0 * p[:1], p[9:], flats[2:], p[:1]])
keys = np.array([2] * len(darks) + [1, 1] + [0] * 9 + [3] + [0] * (len(p) - 9) + [1] * (len(flats) - 2) + [0])
angles = np.zeros(len(keys)); angles[np.flatnonzero(keys == 0)[:-1]] = theta
def nxtomo(f, entry="entry", keys=keys, pixel=(0.006, "m"), images=frames):
    d = f.create_group(entry + "/instrument/detector")
    put(d, "data", images, compression="gzip", shuffle=True, chunks=True)
    d["image_key"], d["image_key_control"] = keys, np.append(keys[:-1], -1)
    put(d, "x_pixel_size", *pixel)
    put(f, entry + "/sample/rotation_angle", np.radians(angles), "rad")
    for name in "data", "image_key": f[entry + "/data/" + name] = h5py.SoftLink(d.name + "/" + name)
    return d
exchange("exchange"); exchange("sinograms", order=(1, 0, 2)); exchange("no unit", np.radians(theta)); exchange("odd unit", theta, "mrad")
exchange("few angles", theta[1:])
nxtomo(new("nxtomo/scan.nx")); nxtomo(new("few keys/scan.nx"), keys=keys[1:]); nxtomo(new("odd key/scan.nx"), keys=keys * 2)
nxtomo(new("bare pixel/scan.nx"), pixel=(6,)); nxtomo(new("flipped/scan.nx"))["x_flipped"] = True
with new("cone/scan.nx") as f: put(nxtomo(f), "distance", 200, "mm"); put(f, "entry/instrument/source/distance", -0.9, "m")
with new("two/scan.nx") as f: nxtomo(f, "first"); nxtomo(f, "second", images=frames + 1)
for name in "linked", "relinked":
    with new(name + "/scan.nxs") as f:
        d = nxtomo(f); del d["data"]; d["data"] = h5py.ExternalLink("raw/images.h5", "/exchange/data")
    new(name + "/raw/images.h5")["exchange/data"] = frames + (name == "relinked")
with new("own/scan.hdf5") as f: f["a/p"], f["a/t"], f["d"], f["all"], f["k"] = p, theta, darks, frames[:-1], keys[:-1]
new("own/flat field.h5")["w"] = flats
`

func TestHDF5(t *testing.T) {
	m := measure(t, smallInstrument())
	forms := newFolder(t).put("projections.npy", m.Projections.NumPy()).put("flats.npy", m.Flats.NumPy()).put("darks.npy", m.Darks.NumPy())
	want := sinogramOf(t, forms.describe("pixel_mm: 6", "angle_step: 4.5").open(scan.Options{}), 1)
	testenv.WithH5py(t, forms.dir, hdf5Forms)
	form := func(t *testing.T, name string) folder { return copyOf(t, forms.path(name)) }

	t.Run("each layout gives the sinogram of its arrays", func(t *testing.T) {
		for name, f := range map[string]folder{
			"Data Exchange":    form(t, "exchange"),
			"sinogram order":   form(t, "sinograms"),
			"NXtomo":           form(t, "nxtomo").describe("patient_id: 7").put("preview.tif", rawsim.Page(m.Flats, 0).TIFF()),
			"a linked file":    form(t, "linked"),
			"other angles":     form(t, "odd unit").describe("angle_step: 4.5"),
			"named data sets":  form(t, "own").describe("projections: /a/p", "angles: SCAN.hdf5:/a/t", "flats: flat*.h5/w", "darks: /d", "pixel_mm: 6"),
			"a named key":      form(t, "own").describe("projections: scan.hdf5:all", "image_key: /k", "angle_step: 4.5", "pixel_mm: 6"),
			"flats beside":     form(t, "own").describe("projections: /a/p", "angles: /a/t", "darks: /d", "pixel_mm: 6").put("flats.tif", m.Flats.TIFF()),
			"one entry of two": form(t, "two").describe("projections: /first/data/data"),
		} {
			source := f.open(scan.Options{})
			if !slices.Equal(sinogramOf(t, source, 1), want) || factOf(source, keyPixel) != "6" || assumes(source, "angles") {
				t.Errorf("%s gives another sinogram: %v", name, source.Layout().Facts)
			}
		}
	})
	t.Run("what is in doubt is marked", func(t *testing.T) {
		for name, words := range map[string]string{"no unit": "as radians", "bare pixel": "taken as 1 mm", "flipped": "flipped", "cone": "source 900 mm"} {
			if source := form(t, name).open(scan.Options{}); !assumes(source, words) {
				t.Errorf("%s: %q is missing from %v", name, words, source.Layout().Assumptions)
			}
		}
	})
	t.Run("other images have another digest", func(t *testing.T) {
		digests := map[[32]byte]bool{}
		for _, f := range []folder{
			form(t, "linked"), form(t, "relinked"), form(t, "two").describe("projections: /first/data/data"), form(t, "two").describe("projections: /second/data/data"),
		} {
			digests[must(f.open(scan.Options{}).Digest(t.Context()))(t)] = true
		}
		if scans := form(t, "two").find().Candidates; len(digests) != 4 || len(scans) != 2 {
			t.Errorf("%d digests of 4 scans, and %d scans of 2 entries", len(digests), len(scans))
		}
	})
	t.Run("refusals", func(t *testing.T) {
		form(t, "odd unit").wantRefusal("scan.h5:/exchange/theta", "mrad")
		form(t, "few angles").wantRefusal("39 angles", "40 views")
		form(t, "few keys").wantRefusal("keys, but")
		form(t, "odd key").wantRefusal("holds 4")
		form(t, "exchange").describe("angle_start: 90").wantRefusal("angle_start")
		form(t, "linked").remove("raw/*").wantRefusal(`"raw/images.h5"`, "missing")
		form(t, "own").remove("flat*").wantRefusal("neither Data Exchange nor NeXus", "scan.yaml")
		form(t, "own").describe("projections: scan.hdf5:/none").wantRefusal("no data set scan.hdf5:/none")
		newFolder(t).text("scan.h5", "\x89HDF").wantRefusal("scan.h5", "cut short")
		t.Setenv("PATH", "")
		form(t, "exchange").wantRefusal("hdf5-tools")
	})
}

func TestRealHDF5(t *testing.T) {
	testenv.Program(t, "h5dump", "hdf5-tools")
	tooth := newFolder(t).put("tooth.h5", must(os.ReadFile(testenv.RealData(t, "tooth-aps", "tooth.h5")))(t)).open(scan.Options{})
	exported := realFolder(t, "tooth-aps/derived").open(scan.Options{})
	for row := range 2 {
		if !slices.Equal(sinogramOf(t, tooth, row), sinogramOf(t, exported, row)) {
			t.Errorf("row %d of the tooth differs from that of its exported arrays", row)
		}
	}
	diad := realFolder(t, "hdf5/nexus-diad").open(scan.Options{CenterColumn: new(12.5)}) // it is cut too small to tell its axis
	if views := factOf(diad, keyProjections); !strings.HasPrefix(views, "3001 views") || factOf(diad, keyFlats) != "100" || factOf(diad, keyDarks) != "100" ||
		factOf(diad, keyAngles) != "3001 from 89.9951 to 269.995 degrees" {
		t.Errorf("got %v", diad.Layout().Facts)
	}
	realFolder(t, "hdf5/nexus-diad").wantRefusal("3001 views, 100 flats and 100 darks", "centre")
	realFolder(t, "hdf5/nxtomo-i13").wantRefusal("pco1-24888.hdf", "missing")
}
