package arrayfile

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

func TestDamagedFormsGiveTheIntactResultOrAnError(t *testing.T) {
	paths := forms(t)
	if testing.Short() {
		paths = paths[:3]
	}
	for _, path := range paths {
		checkDamage(t, path, 20)
	}
}

// One file stands for each group of the neutron folder, whose headers are all alike.
func TestDamagedRealFilesGiveTheIntactResultOrAnError(t *testing.T) {
	if testing.Short() {
		t.Skip("real scans are left out of short runs")
	}
	root := testenv.RealData(t)
	for _, pattern := range []string{
		"tooth-aps/derived/*.tif", "neutron-tiff-folder/scan/*_00001.tif",
		"neutron-sinogram-360/*.tif", "htc2022-fanbeam/derived/*.npy",
	} {
		paths, err := filepath.Glob(filepath.Join(root, pattern))
		if err != nil || len(paths) == 0 {
			testenv.Missing(t, "real data is missing: "+pattern)
		}
		for _, path := range paths {
			checkDamage(t, path, 100)
		}
	}
}

func checkDamage(t *testing.T, path string, cuts int) {
	t.Helper()
	intact, err := readAll(t, path)
	if err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	copyPath := filepath.Join(t.TempDir(), "damaged"+filepath.Ext(path))
	check := func(damaged []byte) {
		writeFile(t, copyPath, damaged)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		got, err := readAll(t, copyPath)
		runtime.ReadMemStats(&after)
		if err == nil && (got.Shape != intact.Shape || !slices.Equal(got.Values, intact.Values)) {
			t.Errorf("%s: a damaged copy of %d bytes was misread as %v", path, len(damaged), got.Shape)
		}
		if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 64<<20 {
			t.Errorf("%s: a damaged copy took %d bytes", path, allocated)
		}
	}
	for cut := range cuts {
		check(data[:len(data)*cut/cuts])
	}
	if filepath.Ext(path) == ".npy" {
		enlargeNumPyLengths(data, check)
	} else {
		enlargeTIFFLengths(t, path, data, check)
	}
}

func enlargeNumPyLengths(data []byte, check func([]byte)) {
	for _, offset := range []int{8, 9} {
		damaged := slices.Clone(data)
		damaged[offset] += 64
		check(damaged)
	}
	shape := regexp.MustCompile(`\(\d+`).Find(data)
	for _, digits := range []string{"0", "000", "00000000000000000000"} {
		longer := bytes.Replace(data, shape, slices.Concat(shape, []byte(digits)), 1)
		check(bytes.Replace(longer, []byte("}"+string(bytes.Repeat([]byte(" "), len(digits)))), []byte("}"), 1))
	}
}

// enlargeTIFFLengths raises the first directory's count, the count of each of
// its entries, and each value that is a size.
func enlargeTIFFLengths(t *testing.T, path string, data []byte, check func([]byte)) {
	t.Helper()
	src, err := openSource(path)
	if err != nil {
		t.Fatal(err)
	}
	defer src.Close()
	format, directory, err := readTIFFHeader(src)
	if err != nil {
		t.Fatal(err)
	}
	enlarge := func(offset, size int64) {
		old := readWord(data[offset:][:size], format.bigEndian)
		for _, value := range []uint64{2*old + 1, 1<<(8*size-1) - 1, 1<<(8*size) - 1} {
			damaged := slices.Clone(data)
			writeWord(damaged[offset:][:size], format.bigEndian, value)
			check(damaged)
		}
	}
	countBytes := map[int64]int64{4: 2, 8: 8}[format.offsetBytes]
	enlarge(directory, countBytes)
	sizeTags := []int64{tagWidth, tagLength, tagBitsPerSample, tagRowsPerStrip, tagStripByteCounts, tagTileWidth, tagTileLength}
	for i := range format.number(data[directory:][:countBytes]) {
		entry := directory + countBytes + i*(4+2*format.offsetBytes)
		enlarge(entry+4, format.offsetBytes)
		isSingle := format.number(data[entry+4:][:format.offsetBytes]) == 1
		if isSingle && slices.Contains(sizeTags, format.number(data[entry:][:2])) {
			enlarge(entry+4+format.offsetBytes, bytesOfType[readWord(data[entry+2:][:2], format.bigEndian)])
		}
	}
}
