package hdf5

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
)

const (
	maxVirtualDepth = 4
	maxSources      = 1 << 16
	maxInflation    = 4096
	maxChunkBytes   = 512 << 20
)

// Array is a data set of numbers whose sources have all been found. It is safe for concurrent use.
type Array struct {
	// Location has no link in it.
	Location
	header
	filePath string
	// files holds the names of the files that it is stored in.
	files map[string]bool
	parts []part
	// sources counts the data sets that a read may visit.
	sources int
}

// Open finds a data set, and checks its header.
func (in *Input) Open(ctx context.Context, wanted Location) (*Array, error) {
	return in.open(ctx, wanted, 0)
}

func (in *Input) open(ctx context.Context, wanted Location, depth int) (*Array, error) {
	at, err := in.Resolve(ctx, wanted)
	if err != nil {
		return nil, err
	} else if known := in.arrays[at]; known != nil {
		return known, nil
	}
	a := &Array{Location: at, filePath: in.paths[at.File], files: map[string]bool{at.File: true}, sources: 1}
	text, err := dump(ctx, headerTime, a.filePath, "--onlyattr", "--properties", "--escape", "--noindex", "--width=0", "--dataset="+at.Path)
	if err == nil {
		a.header, err = parseHeader(text)
	}
	if err == nil {
		err = a.checkStorage()
	}
	if err != nil {
		return nil, fmt.Errorf("%v: %w", at, err)
	}
	if err := cmp.Or(in.findStretches(a), in.findParts(ctx, a, depth)); err != nil {
		return nil, err
	}
	in.arrays[at] = a
	return a, nil
}

func (a *Array) sizeBytes() int64 { return int64(a.shape.product()) * int64(a.sample.bits/8) }

func (a *Array) checkStorage() error {
	chunkBytes := float64(a.chunk[0]) * float64(a.chunk[1]) * float64(a.chunk[2]) * float64(a.sample.bits/8)
	switch {
	case a.isVirtual || a.isExternal:
	case a.storedBytes <= 0, a.rank > 1 && !a.isFiltered && a.storedBytes < a.sizeBytes():
		return errors.New("not all of it was written, so the scan may have been broken off")
	case a.sizeBytes() > 1<<30 && a.sizeBytes()/maxInflation > a.storedBytes:
		return fmt.Errorf("it inflates past the limit of %d times, or little of it was written", maxInflation)
	case chunkBytes > maxChunkBytes:
		return fmt.Errorf("its chunks are past the limit of %d MiB; store it anew with h5repack -f NONE -l CONTI", maxChunkBytes>>20)
	}
	return nil
}

// findStretches gives the stretches the paths of their files. Contiguous data is one stretch of its own file.
func (in *Input) findStretches(a *Array) error {
	if !a.isExternal {
		if a.stretches = nil; a.offset >= 0 {
			a.stretches = []stretch{{a.filePath, a.offset, a.sizeBytes()}}
		}
		return nil
	}
	for i, named := range a.stretches {
		name, err := in.locate(a.Location, named.file)
		if err != nil {
			return err
		}
		a.stretches[i].file, a.files[name] = in.paths[name], true
	}
	return nil
}

func (in *Input) findParts(ctx context.Context, a *Array, depth int) (err error) {
	if !a.isVirtual {
		return nil
	} else if a.shape[0] > arrayfile.MaxPages {
		return fmt.Errorf("%v holds more than %d images", a.Location, arrayfile.MaxPages)
	}
	covered := make([]int, a.shape[0])
	for _, m := range a.mappings {
		if depth == maxVirtualDepth || a.sources > maxSources {
			return fmt.Errorf("%v: virtual data sets are past the limits of %d deep and %d sources", a.Location, maxVirtualDepth, maxSources)
		}
		if m.source.File == "." {
			m.source.File = a.File
		} else if m.source.File, err = in.locate(a.Location, m.source.File); err != nil {
			return err
		}
		source, err := in.open(ctx, m.source, depth+1)
		if err != nil {
			// A missing source must not pass for a data set that the file does not have.
			return fmt.Errorf("a source of %v: %v", a.Location, err)
		}
		next, err := newPart(m, a.shape, source)
		if err != nil {
			return fmt.Errorf("%v: %w", a.Location, err)
		}
		a.parts, a.sources = append(a.parts, next), a.sources+source.sources
		maps.Copy(a.files, source.files)
		for place := range next.into[0].length() {
			covered[next.into[0].at(place)] += next.into[1].length() * next.into[2].length()
		}
	}
	// The gaps between a detector's modules are a small share, and become dead pixels.
	if least := slices.Min(covered); 2*least <= a.shape[1]*a.shape[2] {
		return fmt.Errorf("%v: image %d of the virtual data set has no source, so the scan may have been broken off", a.Location, slices.Index(covered, least))
	}
	return nil
}

// Shape takes a data set of two dimensions for one page, and one of one for a row.
func (a *Array) Shape() arrayfile.Shape {
	return arrayfile.Shape{Pages: a.shape[0], Rows: a.shape[1], Columns: a.shape[2]}
}

// Files returns the names of the files that hold the numbers, in order.
func (a *Array) Files() []string { return slices.Sorted(maps.Keys(a.files)) }

// Attribute returns the text of the attribute with that name in lower case, or "".
func (a *Array) Attribute(name string) string { return a.attributes[name] }

// segment is stored numbers of one row. page and row are places in the lists that were asked for.
type segment struct {
	page, row, column int
	sample            sampleType
	data              []byte
}

func (s segment) decode(dst []float32) {
	arrayfile.Decoder(s.sample.kind, s.sample.bits, s.sample.bigEndian)(s.data, dst[:len(s.data)*8/s.sample.bits])
}

// Read fills dst as [arrayfile.File] does. What a virtual data set leaves open is not a number.
func (a *Array) Read(ctx context.Context, store *Store, pages, rows []int, dst []float32) error {
	for i := 0; a.isVirtual && i < len(dst); i++ {
		dst[i] = float32(math.NaN())
	}
	return a.read(ctx, store, pages, rows, func(s segment) { s.decode(dst[(s.page*len(rows)+s.row)*a.shape[2]+s.column:]) })
}

// Values returns all the numbers of a list or a single value.
func (a *Array) Values(ctx context.Context, store *Store) ([]float64, error) {
	count := a.shape.product()
	if count != max(a.shape[0], a.shape[1], a.shape[2]) || count > arrayfile.MaxPages {
		return nil, fmt.Errorf("%v is not one list of at most %d numbers", a.Location, arrayfile.MaxPages)
	}
	values, short := slices.Repeat([]float64{math.NaN()}, count), make([]float32, count)
	all := make([]int, count)
	for i := range all {
		all[i] = i
	}
	err := a.read(ctx, store, all[:a.shape[0]], all[:a.shape[1]], func(s segment) {
		s.decode(short)
		for i := range len(s.data) * 8 / s.sample.bits {
			// A float32 is taken at its shortest decimal, which is what was typed.
			value, _ := strconv.ParseFloat(strconv.FormatFloat(float64(short[i]), 'g', -1, 32), 64)
			if s.sample.kind == 'f' && s.sample.bits == 64 {
				value = math.Float64frombits(s.sample.order().Uint64(s.data[8*i:]))
			}
			values[s.page+s.row+s.column+i] = value
		}
	})
	return values, a.explain(err)
}

func (t sampleType) order() binary.ByteOrder {
	if t.bigEndian {
		return binary.BigEndian
	}
	return binary.LittleEndian
}

func (a *Array) read(ctx context.Context, store *Store, pages, rows []int, put func(segment)) error {
	switch {
	case a.isVirtual:
		for _, p := range a.parts {
			if err := p.read(ctx, store, pages, rows, put); err != nil {
				return p.source.explain(err)
			}
		}
		return nil
	case a.isExternal || a.stretches != nil:
		return tile{size: a.shape, sample: a.sample, stretches: a.stretches}.read(ctx, pages, rows, put)
	}
	return store.read(ctx, a, pages, rows, put)
}

func (a *Array) explain(err error) error {
	if err != nil {
		return fmt.Errorf("%v: %w", a.Location, err)
	}
	return nil
}
