package hdf5

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sort"
	"strings"
	"sync"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/base/host"
)

const (
	tileTime = 10 * time.Minute
	// h5dump reads a whole data set in pieces of this size, and keeps this much of its chunks.
	dumpPieceBytes, chunkCacheBytes = 32 << 20, 1 << 20
)

// Store keeps on disk what h5dump has decoded, since each chunk holds rows of
// many slices. It is safe for concurrent use.
type Store struct {
	// Dir returns the folder for that, which the caller removes.
	Dir func() (string, error)

	// tileBytes replaces dumpPieceBytes in tests.
	tileBytes int
	mutex     sync.Mutex
	tiles     map[tileKey]func() (string, error)
}

type tileKey struct {
	array  *Array
	origin extent
}

// tile is a box of a data set, stored row after row in stretches of plain files.
type tile struct {
	origin, size extent
	sample       sampleType
	stretches    []stretch
}

// tileSize makes h5dump decode each chunk once. It reads a box page by page, so
// the chunks that span pages must fit its cache.
func (a *Array) tileSize(tileBytes int) extent {
	if a.sizeBytes() <= int64(tileBytes) || a.chunk == (extent{}) {
		return a.shape
	}
	size, sampleBytes := a.chunk, a.sample.bits/8
	grow := func(dimension, roomBytes int) {
		size[dimension] = min(size[dimension]*max(roomBytes/(size.product()*sampleBytes), 1), a.shape[dimension])
	}
	planeRoom := tileBytes
	if a.chunk[0] > 1 && a.isFiltered {
		planeRoom = min(tileBytes, chunkCacheBytes)
	}
	grow(2, planeRoom)
	grow(1, planeRoom)
	grow(0, tileBytes)
	return size
}

func (s *Store) read(ctx context.Context, a *Array, pages, rows []int, put func(segment)) error {
	size := a.tileSize(cmp.Or(s.tileBytes, dumpPieceBytes))
	startsOf := func(indices []int, step int) (starts []int) {
		for _, index := range indices {
			starts = append(starts, index-index%step)
		}
		return slices.Compact(starts)
	}
	rowStarts := startsOf(rows, size[1])
	for _, page := range startsOf(pages, size[0]) {
		for _, row := range rowStarts {
			for column := 0; column < a.shape[2]; column += size[2] {
				t := tile{origin: extent{page, row, column}, sample: sampleType{a.sample.kind, a.sample.bits, false}}
				for i := range t.size {
					t.size[i] = min(size[i], a.shape[i]-t.origin[i])
				}
				file, err := s.fileOf(ctx, a, t)
				if err != nil {
					return err
				}
				t.stretches = []stretch{{file, 0, t.sizeBytes()}}
				if err := t.read(ctx, pages, rows, put); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (s *Store) fileOf(ctx context.Context, a *Array, t tile) (string, error) {
	s.mutex.Lock()
	key, name := tileKey{a, t.origin}, fmt.Sprint("tile-", len(s.tiles))
	if s.tiles == nil {
		s.tiles = map[tileKey]func() (string, error){}
	}
	if s.tiles[key] == nil {
		s.tiles[key] = sync.OnceValues(func() (string, error) {
			dir, err := s.Dir()
			if err != nil {
				return "", err
			}
			return filepath.Join(dir, name), a.decode(ctx, t, filepath.Join(dir, name))
		})
	}
	decode := s.tiles[key]
	s.mutex.Unlock()
	return decode()
}

// pluginPackages names the Debian package of each common filter, by its registered number.
// Debian 12's hdf5-plugin-lzf does not load, but bitshuffle has that filter too.
var pluginPackages = map[int]string{
	307: "hdf5-filter-plugin", 32000: "bitshuffle", 32001: "hdf5-filter-plugin-blosc-serial",
	32004: "hdf5-filter-plugin", 32008: "bitshuffle", 32013: "hdf5-filter-plugin-zfp-serial",
}

// decode has h5dump write a tile to a file.
func (a *Array) decode(ctx context.Context, t tile, file string) error {
	// The tiles before this one are mostly on the disk already.
	ahead := a.sizeBytes() / int64(a.shape[0]*a.shape[1]) * int64((a.shape[0]-t.origin[0])*(a.shape[1]-t.origin[1]))
	if free, err := host.FreeBytes(filepath.Dir(file)); err == nil && t.origin[2] == 0 && uint64(ahead) > free {
		return fmt.Errorf("it is too large for the scratch disk, which has %d MB free for %d MB; let TMPDIR name a folder on a larger disk", free/1e6, a.sizeBytes()/1e6)
	}
	args := []string{"--binary=LE", "--output=" + file, "--dataset=" + a.Path}
	if list := func(e extent) string {
		return strings.Trim(strings.ReplaceAll(fmt.Sprint(e[3-a.rank:]), " ", ","), "[]")
	}; t.size != a.shape {
		// The same box as one --block comes out scrambled from h5dump 1.10.
		args = append(args, "--start="+list(t.origin), "--count="+list(t.size))
	}
	_, err := dump(ctx, tileTime, a.filePath, args...)
	// h5dump may fail with an exit code of 0.
	if info, statErr := os.Stat(file); err == nil && (statErr != nil || info.Size() != t.sizeBytes()) {
		err = errDumpFailed
	}
	if errors.Is(err, errDumpFailed) && a.plugin != 0 {
		remedy := "let HDF5_PLUGIN_PATH name the folder of its plugin"
		if name := pluginPackages[a.plugin]; name != "" {
			remedy = "install its plugin (Debian package " + name + ")"
		}
		return fmt.Errorf("h5dump cannot decode it, so it is damaged or filter %d is missing; %s, or save it with gzip", a.plugin, remedy)
	}
	return err
}

func (t tile) sizeBytes() int64 { return int64(t.size.product()) * int64(t.sample.bits/8) }

// read puts those of the pages and rows that lie in the tile. Both lists rise.
func (t tile) read(ctx context.Context, pages, rows []int, put func(segment)) error {
	const maxRunBytes = 1 << 20
	content := joined{stretches: t.stretches}
	defer content.close()
	var buffer []byte
	rowBytes := t.size[2] * t.sample.bits / 8
	firstRow, endRow := sort.SearchInts(rows, t.origin[1]), sort.SearchInts(rows, t.origin[1]+t.size[1])
	for page := sort.SearchInts(pages, t.origin[0]); page < len(pages) && pages[page] < t.origin[0]+t.size[0]; page++ {
		for row := firstRow; row < endRow; {
			count := 1
			for row+count < endRow && rows[row+count] == rows[row]+count && count*rowBytes < maxRunBytes {
				count++
			}
			buffer = slices.Grow(buffer[:0], count*rowBytes)[:count*rowBytes]
			stored := int64(pages[page]-t.origin[0])*int64(t.size[1]) + int64(rows[row]-t.origin[1])
			if err := cmp.Or(ctx.Err(), content.fill(buffer, stored*int64(rowBytes))); err != nil {
				return err
			}
			for data := range slices.Chunk(buffer, rowBytes) {
				put(segment{page, row, t.origin[2], t.sample, data})
				row++
			}
		}
	}
	return nil
}

// joined reads stretches as one file, and keeps only the last of them open.
type joined struct {
	stretches []stretch
	open      *os.File
}

func (j *joined) fill(buffer []byte, offset int64) (err error) {
	for _, s := range j.stretches {
		if offset >= s.sizeBytes {
			offset -= s.sizeBytes
			continue
		}
		if j.open == nil || j.open.Name() != s.file {
			j.close()
			if j.open, err = os.Open(s.file); err != nil {
				return err
			}
		}
		count, err := j.open.ReadAt(buffer[:min(int64(len(buffer)), s.sizeBytes-offset)], s.offset+offset)
		if errors.Is(err, io.EOF) {
			break
		}
		if buffer, offset = buffer[count:], 0; err != nil || len(buffer) == 0 {
			return err
		}
	}
	return errors.New("the file that holds it is cut short; copy it again")
}

func (j *joined) close() {
	if j.open != nil {
		_ = j.open.Close()
	}
}
