package dicomio

import (
	"cmp"
	"context"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

// acquisition is the same for the frames of one sweep and one reconstruction of it.
type acquisition struct {
	number  float64
	variant string
}

func readAcquisition(header frameHeader) acquisition {
	content := header.macro(frameContentSequence)
	number, _ := header.top.Number(part10.AcquisitionNumber)
	if own, isSet := content.Uint16(frameAcquisitionNumber); isSet {
		number = float64(own)
	}
	return acquisition{number, strings.Join([]string{
		header.top.Text(temporalPositionIdentifier), header.top.Text(convolutionKernel),
		content.Text(stackID), string(content.Bytes(temporalPositionIndex)),
	}, `\`)}
}

// untangled separates repeated passes where their folders, acquisitions or
// owners settle it, and drops copies. Otherwise it returns the stack whole.
func (s stack) untangled(ctx context.Context) []stack {
	whole, isSettled := s.settled(ctx)
	if isSettled {
		return whole.passes()
	}
	if parts := allSettled(ctx, groupBy(s, func(f frame) string { return filepath.Dir(f.Path) })); parts != nil {
		var passes []stack
		for _, part := range parts {
			passes = append(passes, part.passes()...)
		}
		return passes
	}
	if parts := allSettled(ctx, s.passes()); parts != nil {
		return parts
	}
	// What is left must be as many parts as there are images at one position.
	for _, parts := range [][]stack{groupBy(s, func(f frame) acquisition { return f.acquisition }), groupBy(s, frame.ownerKey)} {
		if len(parts) == len(s.mostCrowdedLevel()) && allSettled(ctx, parts) != nil {
			return parts
		}
	}
	return []stack{s}
}

// allSettled settles each part in place, and returns nil if one has a conflict.
func allSettled(ctx context.Context, parts []stack) []stack {
	for i, part := range parts {
		var isSettled bool
		if parts[i], isSettled = part.settled(ctx); !isSettled {
			return nil
		}
	}
	return parts
}

// settled drops the slices that were exported again under a new UID, if no
// conflict is then left. Otherwise equal images may be blank slices of two passes.
func (s stack) settled(ctx context.Context) (kept stack, isSettled bool) {
	for _, level := range s.levels() {
		first := level[0]
		for _, other := range level[1:] {
			rightMM, downMM, _ := first.Plane.OffsetTo(other.Plane)
			if other.acquisition != first.acquisition || other.ownerKey() != first.ownerKey() ||
				math.Hypot(rightMM, downMM) > first.toleranceMM() || other.contentKey(ctx) != first.contentKey(ctx) {
				return nil, false
			}
		}
		kept = append(kept, first)
	}
	return kept, kept.conflict() == nil
}

// passes separates the acquisitions that cover the same stretch. Those that follow
// each other in z stay together, since some scanners count each rotation as one.
func (s stack) passes() []stack {
	sweeps := groupBy(s, func(f frame) acquisition { return f.acquisition })
	slices.SortStableFunc(sweeps, func(a, b stack) int {
		return cmp.Or(cmp.Compare(a[0].acquisition.variant, b[0].acquisition.variant), cmp.Compare(a[0].acquisition.number, b[0].acquisition.number))
	})
	var passes []stack
	start := 0
	for i, sweep := range sweeps {
		if slices.ContainsFunc(sweeps[start:i], sweep.interleaves) {
			passes, start = append(passes, slices.Concat(sweeps[start:i]...).sorted()), i
		}
	}
	return append(passes, slices.Concat(sweeps[start:]...).sorted())
}

// interleaves reports whether two sorted stacks share more than the slice at which they meet.
func (s stack) interleaves(other stack) bool {
	ours, theirs := s.countWithin(other), other.countWithin(s)
	return max(ours, theirs) > 1 || 2*ours >= len(s) || 2*theirs >= len(other)
}

func (s stack) countWithin(other stack) (count int) {
	low, high := other[0].Plane, other[len(other)-1].Plane
	for i := range s {
		_, _, aboveLowMM := low.OffsetTo(s[i].Plane)
		_, _, aboveHighMM := high.OffsetTo(s[i].Plane)
		if aboveLowMM >= -s[i].toleranceMM() && aboveHighMM <= s[i].toleranceMM() {
			count++
		}
	}
	return count
}
