package main

import (
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

// nxtomoOf has h5py save a simulated scan as compressed NXtomo, in the folder "Doe" of the returned one.
func nxtomoOf(t testing.TB, flags ...string) string {
	dir := t.TempDir()
	runProgram(t, exitDone, append([]string{"simulate", "-o", filepath.Join(dir, "arrays"), "--format", "npy", "--pixel-size", "6"}, flags...)...)
	testenv.WithH5py(t, dir, `
stacks = [np.load(f"arrays/{name}.npy") for name in ("projections", "flats", "darks")]
keys = np.repeat([0, 1, 2], [len(stack) for stack in stacks])
os.mkdir("Doe")
with h5py.File("Doe/Doe.nxs", "w") as f:
    d = f.create_group("Doe/instrument/detector")
    d.create_dataset("data", data=np.concatenate(stacks), compression="gzip", compression_opts=1, chunks=(1, *stacks[0].shape[1:]))
    d["image_key"], d["x_pixel_size"] = keys, 6
    d["x_pixel_size"].attrs["units"] = "mm"
    f["Doe/sample/rotation_angle"] = np.arange(len(keys)) * 180 / len(stacks[0])
`)
	return dir
}

func TestAnHDF5FileIsADropLooseOrPacked(t *testing.T) {
	t.Parallel()
	s, scratch := newDropSite(t), t.TempDir()
	dir := filepath.Join(nxtomoOf(t, "--views=40", "--columns=64", "--rows=2"), "Doe")
	flags := append(deidentifyFlags(t), "--solver=fbp")
	want := string(convertOne(t, filepath.Join(dir, "Doe.nxs"), flags...))
	pack(t, filepath.Join(s.inbox, "packed.tgz"), dir, ".")
	noError(t, os.Rename(filepath.Join(dir, "Doe.nxs"), filepath.Join(s.inbox, "Doe.nxs")))

	service := startDaemon(t, withScratch(s.command("watch", flags...), scratch))
	service.awaitLog("watching")
	for _, drop := range []string{"Doe.nxs", "packed.tgz"} {
		wantSameSlices(t, filepath.Join(s.outbox, s.await(drop, "done").Series[0].Name), want, 2)
	}
	service.stop()
	wantNoText(t, "the outbox or the log", everyByte(t, want)+everyByte(t, s.outbox)+service.log(), "Doe")
	if left := entriesOf(t, scratch); len(left) > 0 {
		t.Errorf("the scratch still holds %v", left)
	}
}

// BenchmarkHDF5Memory compares the peak memory of a compressed scan with that of one of a quarter of the rows.
func BenchmarkHDF5Memory(b *testing.B) {
	const fewRows = 128
	var peaks [2]float64
	for i, rows := range []int{fewRows, 4 * fewRows} {
		dir := nxtomoOf(b, "--views=360", "--columns=256", "--rows="+strconv.Itoa(rows))
		peaks[i] = peakMB(b, filepath.Join(dir, "Doe"), "--solver=fbp")
	}
	b.ReportMetric(peaks[1], "peak-MB")
	b.ReportMetric(peaks[1]/peaks[0], "many/few")
}
