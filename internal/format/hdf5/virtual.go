package hdf5

import (
	"context"
	"errors"
	"fmt"
	"regexp"
)

var errIrregular = errors.New("it is a virtual data set whose parts are not plain blocks of their sources; store it anew with h5repack -l CONTI")

// axis selects count blocks of indices along one dimension, a stride apart.
type axis struct{ start, stride, count, block int }

type selection [3]axis

var (
	everything    = axis{0, 1, 1, unlimited}
	selectionText = regexp.MustCompile(`SELECTION (?:(ALL)|REGULAR_HYPERSLAB \{\s*START \(([\w,]+)\)\s*STRIDE \(([\w,]+)\)\s*COUNT \(([\w,]+)\)\s*BLOCK \(([\w,]+)\))`)
)

func parseSelection(text string) (s selection, err error) {
	match := selectionText.FindStringSubmatch(text)
	if match == nil {
		return s, errIrregular
	} else if match[1] != "" {
		return selection{everything, everything, everything}, nil
	}
	var lists [4]extent
	for i := range lists {
		if lists[i], _, err = parseExtent(match[2+i], min(i, 1)); err != nil {
			return s, err
		}
	}
	for i := range s {
		s[i] = axis{lists[0][i], lists[1][i], lists[2][i], lists[3][i]}
	}
	return s, nil
}

// within ends an open selection at size, and makes one block of those that touch.
func (a axis) within(size int) (_ axis, fits bool) {
	if a.count < 1 || a.block < 1 || a.count > 1 && a.stride < a.block {
		return a, false
	}
	if a.block == unlimited {
		a.block = size - a.start
	}
	if a.count == unlimited && a.start+a.block <= size {
		a.count = (size-a.start-a.block)/a.stride + 1
	}
	if a.count == 1 || a.stride == a.block {
		a = axis{a.start, a.count * a.block, 1, a.count * a.block}
	}
	return a, a.block > 0 && a.start+(a.count-1)*a.stride+a.block <= size
}

func (a axis) length() int { return a.count * a.block }

// at returns the index at a place of the selection.
func (a axis) at(place int) int { return a.start + place/a.block*a.stride + place%a.block }

func (a axis) placeOf(index int) (place int, isSelected bool) {
	block, inBlock := (index-a.start)/a.stride, (index-a.start)%a.stride
	return block*a.block + inBlock, index >= a.start && block < a.count && inBlock < a.block
}

// part is a mapping that has been checked against its source.
type part struct {
	into, from selection
	source     *Array
}

func newPart(m mapping, shape extent, source *Array) (part, error) {
	p := part{source: source}
	for i := range shape {
		var fitsInto, fitsFrom bool
		p.into[i], fitsInto = m.into[i].within(shape[i])
		p.from[i], fitsFrom = m.from[i].within(source.shape[i])
		if !fitsInto || !fitsFrom || p.into[i].length() != p.from[i].length() {
			return p, fmt.Errorf("its source %v, of %v, does not fit its place there; the scan may have been broken off", source.Location, source.shape[3-source.rank:])
		}
	}
	if p.into[2].count > 1 || p.from[2].count > 1 {
		return p, errIrregular
	}
	return p, nil
}

func (p part) read(ctx context.Context, store *Store, pages, rows []int, put func(segment)) error {
	var theirs, places [2][]int
	for i, indices := range [2][]int{pages, rows} {
		for place, index := range indices {
			if selected, isSelected := p.into[i].placeOf(index); isSelected {
				theirs[i], places[i] = append(theirs[i], p.from[i].at(selected)), append(places[i], place)
			}
		}
		if theirs[i] == nil {
			return nil
		}
	}
	from := p.from[2]
	return p.source.read(ctx, store, theirs[0], theirs[1], func(s segment) {
		sampleBytes := s.sample.bits / 8
		first, end := max(s.column, from.start), min(s.column+len(s.data)/sampleBytes, from.start+from.block)
		if first < end {
			data := s.data[(first-s.column)*sampleBytes : (end-s.column)*sampleBytes]
			put(segment{places[0][s.page], places[1][s.row], first - from.start + p.into[2].start, s.sample, data})
		}
	})
}
