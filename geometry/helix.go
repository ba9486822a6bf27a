package geometry

import (
	"errors"
	"fmt"
	"math"
)

const (
	maxHelixRows     = 512
	maxHelixChannels = 4096
	minViewsPerTurn  = 16
	// maxFanRad keeps every ray well away from the tangent of the source's circle.
	maxFanRad = math.Pi / 3
	// Real focal spots move by a few millimetres, among at most four places.
	maxSpotShiftMM  = 25
	maxFocalSpots   = 16
	spotToleranceMM = 0.01
)

// Helix is a helical or axial scan with a cylindrical detector.
//
// Its frame is that of DICOM-CT-PD. At angle a the centre of the detector's arc,
// which is the nominal source, is at (-R sin a, R cos a). At angle 0 the channel
// number grows with x. Row 0 has the largest z.
type Helix struct {
	Channels, Rows int
	// ChannelMM and RowMM are the size of an element at the detector.
	ChannelMM, RowMM float64
	// CentralChannel and CentralRow are in line with the axis. The middle of the
	// first element is 0.
	CentralChannel, CentralRow         float64
	SourceToAxisMM, SourceToDetectorMM float64
	ViewsPerTurn                       int
	// FeedMM is the change of z in a turn. It is 0 for an axial scan, where
	// consecutive views of equal z form one station.
	FeedMM float64
	// Views are in the order of measurement, evenly spaced in angle.
	Views []HelixView
}

// HelixView places the nominal source of one view.
type HelixView struct {
	AngleRad, ZMM float64
	Shift         FocalShift
}

// FocalShift leads from the nominal source to the focal spot. The detector does
// not follow it.
type FocalShift struct {
	AngleRad, ZMM, RadiusMM float64
}

// FieldMM returns the diameter of the circle that every view sees, or the
// reason why the scan cannot be rebinned.
func (h Helix) FieldMM() (float64, error) {
	spots, _, err := h.focalSpots()
	if err != nil {
		return 0, err
	}
	return 2 * h.fieldRadiusMM(spots), nil
}

func (h Helix) validate() error {
	switch {
	case h.Channels < 2 || h.Channels > maxHelixChannels || h.Rows < 1 || h.Rows > maxHelixRows:
		return fmt.Errorf("a detector of %d channels and %d rows is outside 2 to %d channels and 1 to %d rows",
			h.Channels, h.Rows, maxHelixChannels, maxHelixRows)
	case !isPositiveFinite(h.ChannelMM) || !isPositiveFinite(h.RowMM):
		return fmt.Errorf("a detector element of %g by %g mm is not possible", h.ChannelMM, h.RowMM)
	case !(h.SourceToAxisMM > 4*maxSpotShiftMM && h.SourceToDetectorMM > h.SourceToAxisMM) || math.IsInf(h.SourceToDetectorMM, 0):
		return fmt.Errorf("a source %g mm from the axis and %g mm from the detector is not possible",
			h.SourceToAxisMM, h.SourceToDetectorMM)
	case !(math.Abs(h.CentralChannel-float64(h.Channels-1)/2) <= float64(h.Channels)/4):
		return errors.New("the central channel is not within the middle half of the detector")
	case !(math.Abs(h.CentralRow-float64(h.Rows-1)/2) <= float64(h.Rows)/4):
		return errors.New("the central row is not within the middle half of the detector")
	case float64(h.Channels)*h.ChannelMM/h.SourceToDetectorMM > 4*maxFanRad/3:
		return fmt.Errorf("%d channels of %g mm make a wider fan than any CT scanner has", h.Channels, h.ChannelMM)
	case h.ViewsPerTurn < minViewsPerTurn || h.ViewsPerTurn > 2*MaxViews:
		return fmt.Errorf("%d views a turn are outside %d to %d", h.ViewsPerTurn, minViewsPerTurn, 2*MaxViews)
	case len(h.Views) == 0:
		return errors.New("the scan has no views")
	case !(math.Abs(h.FeedMM) <= math.MaxFloat32):
		return errors.New("the table feed is not a finite number")
	}
	return nil
}

// focalSpots checks the scan, and returns its distinct shifts and the one that
// each view uses.
func (h Helix) focalSpots() (spots []FocalShift, spotOfView []uint8, err error) {
	if err := h.validate(); err != nil {
		return nil, nil, err
	}
	spotOfView = make([]uint8, len(h.Views))
	for index, view := range h.Views {
		if !(math.Abs(view.AngleRad)+math.Abs(view.ZMM) <= math.MaxFloat32) {
			return nil, nil, errors.New("the position of a view is not a finite number")
		}
		if distance := h.distanceMM(view.Shift, FocalShift{}); !(distance <= maxSpotShiftMM) {
			return nil, nil, fmt.Errorf("a focal spot shift of %.3g mm is not possible", distance)
		}
		spot := 0
		for spot < len(spots) && h.distanceMM(view.Shift, spots[spot]) > spotToleranceMM {
			spot++
		}
		if spot == maxFocalSpots {
			return nil, nil, fmt.Errorf("the focal spot takes more than %d positions", maxFocalSpots)
		}
		if spot == len(spots) {
			spots = append(spots, view.Shift)
		}
		spotOfView[index] = uint8(spot)
	}
	if h.fieldRadiusMM(spots) <= 0 {
		return nil, nil, errors.New("the focal spot is shifted so far that the detector does not see the axis")
	}
	return spots, spotOfView, nil
}

func (h Helix) distanceMM(a, b FocalShift) float64 {
	sideways := (a.AngleRad - b.AngleRad) * h.SourceToAxisMM
	return math.Hypot(sideways, math.Hypot(a.ZMM-b.ZMM, a.RadiusMM-b.RadiusMM))
}

func (h Helix) fieldRadiusMM(spots []FocalShift) float64 {
	radius := math.Inf(1)
	for _, spot := range spots {
		first, _ := h.rayOf(spot, -0.5)
		last, _ := h.rayOf(spot, float64(h.Channels)-0.5)
		radius = min(radius, -first, last)
	}
	return radius
}

// rayOf returns t for the ray from a spot to a channel, and the magnification
// from the ray's midpoint, where it is nearest the axis, to the detector.
func (h Helix) rayOf(spot FocalShift, channel float64) (tMM, magnification float64) {
	radius := h.SourceToAxisMM + spot.RadiusMM
	sourceX, sourceY := -radius*math.Sin(spot.AngleRad), radius*math.Cos(spot.AngleRad)
	sin, cos := math.Sincos((channel - h.CentralChannel) * h.ChannelMM / h.SourceToDetectorMM)
	alongX := h.SourceToDetectorMM*sin - sourceX
	alongY := h.SourceToAxisMM - h.SourceToDetectorMM*cos - sourceY
	length := math.Hypot(alongX, alongY)
	tMM = (sourceY*alongX - sourceX*alongY) / length
	return tMM, length / math.Sqrt(radius*radius-tMM*tMM)
}

// channelOf inverts rayOf. It also returns how far the ray's parallel angle is
// ahead of the view's angle.
func (h Helix) channelOf(spot FocalShift, tMM float64) (channel, leadRad float64) {
	radius := h.SourceToAxisMM + spot.RadiusMM
	leadRad = spot.AngleRad + math.Asin(max(-1, min(1, tMM/radius)))
	// The ray misses the centre of the detector's arc by this much.
	miss := tMM - h.SourceToAxisMM*math.Sin(leadRad)
	fanRad := leadRad + math.Asin(miss/h.SourceToDetectorMM)
	return h.CentralChannel + fanRad*h.SourceToDetectorMM/h.ChannelMM, leadRad
}

// rowAtAxisMM returns the height of a row at the axis.
func (h Helix) rowAtAxisMM() float64 { return h.RowMM * h.SourceToAxisMM / h.SourceToDetectorMM }
