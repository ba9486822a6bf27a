package main

import (
	"bytes"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/dev/testdicom"
)

const dropSlices = 4

// dropKind writes a tiny scan that differs with its number. It returns a folder, or one file that lies loose.
type dropKind struct {
	name  string
	write func(t *testing.T, number int) string
}

func simulated(flags string) func(*testing.T, int) string {
	return func(t *testing.T, number int) string {
		dir := t.TempDir()
		runProgram(t, exitDone, append([]string{"simulate", "-o", dir, fmt.Sprint("--seed=", number)}, strings.Fields(flags)...)...)
		return dir
	}
}

func tinySinograms(t *testing.T, number int) string { return tinyScan(t, uint64(number), dropSlices) }

func tinyImages(t *testing.T, number int) string {
	dir := t.TempDir()
	for z := range dropSlices {
		slice := testdicom.Slice(number, float64(z), 24, 24, func(column, row int) int16 { return int16(number + z + 10*(column/8) - 20*(row/8)) })
		slice.SetText(part10.PatientPosition, "CS", "HFS")
		testdicom.Write(t, filepath.Join(dir, fmt.Sprintf("CT.%d.%d", number, z)), testdicom.Encode(t, slice))
	}
	return dir
}

func packed(extension string, write func(*testing.T, int) string) func(*testing.T, int) string {
	return func(t *testing.T, number int) string {
		return pack(t, filepath.Join(t.TempDir(), fmt.Sprintf("scan-%04d%s", number, extension)), write(t, number), ".")
	}
}

func looseHDF5(t *testing.T, number int) string {
	dir := nxtomoOf(t, "--views=24", "--columns=64", "--rows=2", fmt.Sprint("--seed=", number))
	path := filepath.Join(dir, fmt.Sprintf("scan-%04d.nxs", number))
	noError(t, os.Rename(filepath.Join(dir, "Doe", "Doe.nxs"), path))
	return path
}

func damaged(t *testing.T, number int) string {
	dir := tinySinograms(t, number)
	switch victim := filepath.Join(dir, fmt.Sprintf("sino_%04d.npy", number%dropSlices)); number % 3 {
	case 0:
		noError(t, os.Truncate(victim, int64(number)%1500))
	case 1:
		putFile(t, bytes.Repeat([]byte{0xff}, 1664), victim)
	default:
		putFile(t, []byte("pixel_mm: [\n"), dir, "scan.yaml")
	}
	return dir
}

const tinyDetector = "--views=24 --columns=32 --rows=4 "

var tinyCone = simulated("--views=36 --columns=32 --rows=12 --source-to-axis=600 --source-to-detector=1000")

var dropKinds = []dropKind{
	{"sinograms", tinySinograms},
	{"zip", packed(".zip", tinySinograms)},
	{"damaged", damaged},
	{"images", tinyImages},
	{"tiff", simulated(tinyDetector + "--format=tiff")},
	{"loose images", tinyImages},
	{"fan", simulated("--views=48 --columns=32 --rows=1 --format=dicom --source-to-axis=600 --source-to-detector=1000")},
	{"cone", tinyCone},
	{"tar.gz", packed(".tar.gz", tinyImages)},
	{"helix", simulated("--format=ctpd --binning=8 --views=330")},
	{"zip in a folder", func(t *testing.T, number int) string { return filepath.Dir(packed(".zip", tinyImages)(t, number)) }},
	{"HDF5", looseHDF5},
	{"cone in a zip", packed(".zip", tinyCone)},
	{"damaged zip", packed(".zip", damaged)},
}

// plannedDrop is a scan that is yet to be copied into the inbox.
type plannedDrop struct {
	// name is that of its job.
	kind, name, source string
	// folder is empty for what lies loose.
	folder   string
	isMarked bool
	// pause comes in the middle of each of the last files, and after it.
	pause time.Duration
}

func planDrop(t *testing.T, number int, random *rand.Rand) plannedDrop {
	kind := dropKinds[number%len(dropKinds)]
	d := plannedDrop{kind: kind.name, source: kind.write(t, number)}
	switch {
	case kind.name == "loose images":
		d.name = fmt.Sprint("loose files of series 1.2.3.", number)
	case !orFatal(os.Stat(d.source))(t).IsDir():
		d.name = filepath.Base(d.source)
	default:
		d.name = fmt.Sprintf("scan-%04d", number)
		d.folder, d.isMarked = d.name, random.IntN(2) == 0
	}
	if random.IntN(4) == 0 {
		d.pause = time.Duration(random.Int64N(int64(killSettle / 8)))
	}
	return d
}

func (d plannedDrop) isDamaged() bool { return strings.HasPrefix(d.kind, "damaged") }

// copyInto stalls at the last files, where a copy that stops short looks like a
// whole scan. It returns what it has put into the inbox itself.
func (d plannedDrop) copyInto(inbox string) (entries []string, err error) {
	dir := filepath.Join(inbox, d.folder)
	var files []string
	err = filepath.WalkDir(d.source, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files = append(files, path)
		}
		return err
	})
	if err == nil {
		err = os.MkdirAll(dir, 0o777)
	}
	for i, file := range files {
		target, pause := filepath.Join(dir, filepath.Base(file)), d.pause
		if entries = append(entries, target); i < len(files)-dropSlices {
			pause = 0
		}
		var content []byte
		if err == nil {
			content, err = os.ReadFile(file)
		}
		for _, part := range [][]byte{content[:len(content)/2], content} {
			if err == nil {
				err = os.WriteFile(target, part, 0o666)
			}
			time.Sleep(pause)
		}
	}
	if err == nil && d.isMarked {
		err = os.WriteFile(filepath.Join(dir, "done"), nil, 0o666)
	}
	if d.folder != "" {
		entries = []string{dir}
	}
	return entries, err
}
