package rawscan

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

// The functional groups of Enhanced XA and XRF images (PS3.3 C.8.19.6), and tables of values (C.11.1).
const (
	tagSharedGroups       part10.Tag = 0x5200_9229
	tagFrameGroups        part10.Tag = 0x5200_9230
	tagPositionerPosition part10.Tag = 0x0018_9405
	tagXRayGeometry       part10.Tag = 0x0018_9476
	tagFrameOrientation   part10.Tag = 0x0020_9450
	tagFrameProperties    part10.Tag = 0x0028_9443
	tagIntensityTables    part10.Tag = 0x0028_9422
	tagTableFunction      part10.Tag = 0x0028_9474
	tagModalityTables     part10.Tag = 0x0028_3000
	tagTableDescriptor    part10.Tag = 0x0028_3002
	tagTableData          part10.Tag = 0x0028_3006
)

// frameHeaders returns the attributes of each frame of an enhanced image as a plain one
// would hold them. Any other image has one header for all its frames.
func frameHeaders(header part10.Dataset, frames int) ([]part10.Dataset, error) {
	shared, sharedErr := header.Items(tagSharedGroups)
	own, ownErr := header.Items(tagFrameGroups)
	if err := errors.Join(sharedErr, ownErr); err != nil || len(own) == 0 {
		return []part10.Dataset{header}, err
	} else if len(own) != frames {
		return nil, errors.New("the per-frame functional groups do not match the number of frames")
	}
	headers := make([]part10.Dataset, frames)
	for frame := range headers {
		for _, groups := range append(own[frame:frame+1:frame+1], shared...) {
			for _, tag := range []part10.Tag{tagPositionerPosition, tagXRayGeometry, tagFrameOrientation, tagFrameProperties} {
				items, err := groups.Items(tag)
				if err != nil {
					return nil, err
				} else if len(items) > 0 {
					headers[frame].Elements = append(headers[frame].Elements, items[0].Elements...)
				}
			}
			headers[frame].Elements = append(headers[frame].Elements, groups.Elements...)
		}
	}
	// Only what may change from frame to frame is read from the others.
	headers[0].Elements = append(headers[0].Elements, header.Elements...)
	return headers, nil
}

// frameAngles returns nil unless every frame has the angle. An increment is one
// step for all frames, or each frame's offset from the first (PS3.3 C.8.7.5.1.3).
func frameAngles(headers []part10.Dataset, frames int, angleTag, incrementTag part10.Tag) []float64 {
	var angles []float64
	for _, header := range headers {
		angles = append(angles, header.Numbers(angleTag)...)
	}
	increments := headers[0].Numbers(incrementTag)
	switch {
	case len(angles) == frames:
		return angles
	case len(angles) != 1 || len(increments) != 1 && len(increments) != frames:
		return nil
	case len(increments) == 1:
		increments = slices.Repeat(increments, frames)
	}
	// Offsets that all but stand still are each frame's step from the one before, as some makers write them.
	const leastTurnDeg = 15
	areSteps := slices.Max(increments)-slices.Min(increments) < leastTurnDeg && angleTag == tagPrimaryAngle
	areSteps = areSteps || len(headers[0].Numbers(incrementTag)) == 1
	first := angles[0]
	if !areSteps {
		angles[0] += increments[0]
	}
	for frame := 1; frame < frames; frame++ {
		if angles = append(angles, first+increments[frame]); areSteps {
			angles[frame] = angles[frame-1] + increments[frame]
		}
	}
	return angles
}

// response turns stored values into ones that grow with the intensity.
type response struct {
	slope, intercept float32
	// table is empty, or holds 16 bits for each stored value from first on.
	table []byte
	first float32
	// isProcessed is set when the result is still not proportional to the intensity.
	isProcessed, isInverted bool
}

func readResponse(header part10.Dataset, format part10.Format) (response, error) {
	r := response{slope: 1, isProcessed: slices.Contains([]string{"LOG", "DISP", "OTHER"}, header.Text(tagIntensityRelationship))}
	if slope, isSet := header.Number(part10.RescaleSlope); isSet && slope != 0 {
		intercept, _ := header.Number(part10.RescaleIntercept)
		r.slope, r.intercept = float32(slope), float32(intercept)
	}
	tables, err := header.Items(tagIntensityTables)
	tables = slices.DeleteFunc(tables, func(table part10.Dataset) bool { return table.Text(tagTableFunction) != "TO_LINEAR" })
	if len(tables) == 0 && err == nil && header.Text(tagIntensityRelationship) == "LOG" {
		// That of a LOG image leads back to the intensity (PS3.3 C.8.7.1.1.2).
		tables, err = header.Items(tagModalityTables)
	}
	if len(tables) > 0 {
		descriptor, table := tables[0].Bytes(tagTableDescriptor), tables[0].Bytes(tagTableData)
		if len(descriptor) != 6 || len(table) != 2*(int(binary.LittleEndian.Uint16(descriptor)-1)+1) {
			return r, errors.New("the table that makes the values linear is damaged, or not of 16 bits")
		}
		r = response{table: table, first: float32(binary.LittleEndian.Uint16(descriptor[2:]))}
		if format.Signed {
			r.first = float32(int16(r.first))
		}
	} else if sign, _ := header.Uint16(tagIntensitySign); int16(sign) < 0 && r.slope > 0 && !r.isProcessed {
		// The stored range is turned end for end.
		ends := float32(math.Exp2(float64(format.BitsStored)) - 1)
		if format.Signed {
			ends = -1
		}
		r.slope, r.intercept, r.isInverted = -r.slope, r.intercept+r.slope*ends, true
	}
	return r, err
}

func (r *response) of(stored float32) float32 {
	if r.table == nil {
		return stored*r.slope + r.intercept
	}
	entry := min(max(int(stored-r.first), 0), len(r.table)/2-1)
	return float32(binary.LittleEndian.Uint16(r.table[2*entry:]))
}
