package dicomio

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
)

// stack is parallel frames of one size.
type stack []frame

// assemble makes series of the files that share a SeriesInstanceUID, and adds
// the copies that it drops to skipped.
func assemble(ctx context.Context, files []*ctFile, skipped map[string]string) []*Series {
	if err := firstFault(files); err != nil {
		failed := &Series{Err: err, Origin: files[0].origin}
		for _, file := range files {
			failed.Paths = append(failed.Paths, file.path)
		}
		return []*Series{failed}
	}
	var found []*Series
	for _, frames := range splitByShape(files) {
		for _, part := range frames.sorted().withoutCopies(ctx).untangled(ctx) {
			found = append(found, part.series())
		}
	}
	for _, file := range files {
		skipped[file.path] = "a copy of another image of its series"
	}
	for i, series := range found {
		series.Parts, series.Part = len(found), i+1
		for _, path := range series.Paths {
			delete(skipped, path)
		}
	}
	return found
}

func firstFault(files []*ctFile) error {
	faulty := slices.DeleteFunc(slices.Clone(files), func(file *ctFile) bool { return file.fault == nil })
	if len(faulty) == 0 {
		return nil
	}
	err := fileFault(faulty[0].path, faulty[0].fault)
	if len(faulty) > 1 {
		err = fmt.Errorf("%w (%d files of the series are unusable)", err, len(faulty))
	}
	return err
}

func splitByShape(files []*ctFile) []stack {
	var stacks []stack
	for _, file := range files {
		for _, next := range file.frames {
			index := slices.IndexFunc(stacks, func(s stack) bool { return s[0].hasShapeOf(&next) })
			if index < 0 {
				index, stacks = len(stacks), append(stacks, nil)
			}
			stacks[index] = append(stacks[index], next)
		}
	}
	return stacks
}

// hasShapeOf allows for rounding, up to a tenth of a pixel across a thousand.
func (f *frame) hasShapeOf(other *frame) bool {
	const tolerance = 1e-4
	return f.pixels.Rows == other.pixels.Rows && f.pixels.Columns == other.pixels.Columns &&
		math.Abs(f.pixelWidthMM/other.pixelWidthMM-1) <= tolerance &&
		math.Abs(f.pixelHeightMM/other.pixelHeightMM-1) <= tolerance &&
		f.Plane.IsParallelTo(other.Plane)
}

func (s stack) sorted() stack {
	origin := s[0].Plane
	depth := func(f frame) float64 {
		_, _, depthMM := origin.OffsetTo(f.Plane)
		return depthMM
	}
	slices.SortStableFunc(s, func(a, b frame) int { return cmp.Compare(depth(a), depth(b)) })
	return s
}

// toleranceMM is relative to the pixel, since the slices of a micro-CT are microns apart.
func (f *frame) toleranceMM() float64 { return f.pixelWidthMM / 100 }

// levels cuts a sorted stack into runs of frames at one position.
func (s stack) levels() []stack {
	toleranceMM := s[0].toleranceMM()
	var levels []stack
	start := 0
	for i := range s {
		if _, _, depthMM := s[start].Plane.OffsetTo(s[i].Plane); math.Abs(depthMM) > toleranceMM {
			levels, start = append(levels, s[start:i]), i
		}
	}
	return append(levels, s[start:])
}

// withoutCopies drops each frame whose instance, place and pixels repeat another's.
func (s stack) withoutCopies(ctx context.Context) stack {
	var kept stack
	for _, level := range s.levels() {
		for _, namesakes := range groupBy(level, frame.instanceKey) {
			if len(namesakes) == 1 {
				kept = append(kept, namesakes[0])
				continue
			}
			for _, copies := range groupBy(namesakes, func(f frame) string { return f.contentKey(ctx) }) {
				kept = append(kept, copies[0])
			}
		}
	}
	return kept
}

func (f frame) instanceKey() string { return fmt.Sprint(f.Source, f.Plane, f.ownerKey()) }

// ownerKey must be the same throughout a series.
func (f frame) ownerKey() string {
	identity := f.file.identity
	name := strings.TrimRight(identity.PatientName, "^= ")
	return strings.Join([]string{name, identity.PatientID, identity.StudyUID, identity.FrameOfReferenceUID}, "\x00")
}

// contentKey compares pixels and not bytes, since an archive rewrites headers.
func (f frame) contentKey(ctx context.Context) string {
	values := make([]float32, f.pixels.Rows*f.pixels.Columns)
	hash := sha256.New()
	_, _ = fmt.Fprint(hash, f.slope, f.intercept) // a hash takes all
	if f.readStored(ctx, values) != nil || binary.Write(hash, binary.LittleEndian, values) != nil {
		return f.Path // what cannot be read is a copy of nothing
	}
	return string(hash.Sum(nil))
}

func (s stack) mostCrowdedLevel() stack {
	return slices.MaxFunc(s.levels(), func(a, b stack) int { return cmp.Compare(len(a), len(b)) })
}

// conflict says why the frames are not one pass through one patient.
func (s stack) conflict() error {
	if owners := groupBy(s, frame.ownerKey); len(owners) > 1 {
		return fmt.Errorf("%s and %s are of one series but differ in patient, study or frame of reference; "+
			"give each its own folder", owners[0][0].Path, owners[1][0].Path)
	}
	if level := s.mostCrowdedLevel(); len(level) > 1 {
		return fmt.Errorf("%d different images lie at one position, so they are not a series (%s and %s are two); "+
			"give each version or phase its own folder", len(level), level[0].Path, level[1].Path)
	}
	return nil
}

func (s stack) series() *Series {
	series := &Series{Err: s.conflict(), Origin: s[0].file.origin}
	for _, frames := range groupBy(s, func(f frame) string { return f.Path }) {
		series.Paths = append(series.Paths, frames[0].Path)
	}
	if series.Err != nil {
		return series
	}
	first := s[0]
	series.Identity, series.RawDataUIDs, series.Origin.Window = first.file.identity, first.file.rawDataUIDs, s[len(s)/2].window
	series.Manufacturer, series.TableHeightMM = first.file.manufacturer, first.file.tableHeightMM
	series.Columns, series.Rows = first.pixels.Columns, first.pixels.Rows
	series.PixelWidthMM, series.PixelHeightMM = first.pixelWidthMM, first.pixelHeightMM
	for _, next := range s {
		series.Slices = append(series.Slices, next.Slice)
		series.AssumedHU = series.AssumedHU || next.assumedHU
		series.Identity.LossyCompressed = series.Identity.LossyCompressed || next.file.identity.LossyCompressed
		series.Identity.BurnedInAnnotation = series.Identity.BurnedInAnnotation || next.file.identity.BurnedInAnnotation
		if next.file.origin.Dates == "MODIFIED" {
			series.Origin.Dates = next.file.origin.Dates
		}
		if next.file.identity.DeidentificationMethod == "" {
			series.Identity.DeidentificationMethod = ""
		}
	}
	return series
}
