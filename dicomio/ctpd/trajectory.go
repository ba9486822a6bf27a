package ctpd

import (
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/imask-dicom/imask-dicom/geometry"
)

const (
	// tableToleranceMM is far above the jitter of real table positions, about 0.03 mm.
	tableToleranceMM = 0.5
	// stepTolerance is the share by which the turn from view to view may vary.
	stepTolerance = 0.4
)

// isOldLayout reports whether the axial shift comes before the angular one, as in 2016.
func isOldLayout(views []*view) bool {
	// No focal spot turns by this many radians, and a flying one moves by more millimetres.
	const axialAbove = 0.05
	var first, second float64
	for _, v := range views {
		first, second = max(first, math.Abs(v.firstShift)), max(second, math.Abs(v.secondShift))
	}
	switch {
	case first > axialAbove || second > axialAbove:
		return first > second
	case (first == 0) != (second == 0):
		// A lone small shift is the fixed sideways one.
		return first == 0
	}
	about := views[0].description.Value()
	if strings.HasPrefix(about.creator, "CtProjectionData") {
		return false
	}
	return about.creator == "CT IMG ACQUISITION" || about.hasOldWaterTag
}

// trace follows the source through views that are in order.
func trace(views []*view, viewsPerTurn int, isOld bool) (geometry.Helix, error) {
	shared := views[0].setup.Value()
	helix := geometry.Helix{
		Channels: shared.channels, Rows: shared.rows, ChannelMM: shared.channelMM, RowMM: shared.rowMM,
		CentralChannel: shared.centralChannel - 1, CentralRow: shared.centralRow - 1,
		SourceToAxisMM: shared.sourceToAxisMM, SourceToDetectorMM: shared.sourceToDetectorMM,
		ViewsPerTurn: viewsPerTurn,
		Views:        make([]geometry.HelixView, len(views)),
	}
	if shared.lacksCentre {
		helix.CentralChannel, helix.CentralRow = math.NaN(), float64(shared.rows-1)/2
	}
	if len(views) <= max(1, helix.ViewsPerTurn/2) {
		return helix, fmt.Errorf("too few views for one slice: the scan of %s has %d, and half a turn alone takes %d; copy the whole scan",
			views[0].path, len(views), helix.ViewsPerTurn/2)
	}
	if viewsPerTurn == 0 {
		return helix, fmt.Errorf("unsupported scan: the source does not turn from %s on", views[0].path)
	}
	for i, v := range views {
		shift := geometry.FocalShift{AngleRad: v.firstShift, ZMM: v.secondShift, RadiusMM: v.radialShiftMM}
		if isOld {
			shift.AngleRad, shift.ZMM = shift.ZMM, shift.AngleRad
		}
		helix.Views[i] = geometry.HelixView{AngleRad: v.angleRad, ZMM: v.zMM, Shift: shift}
	}
	if shared.isAxial {
		return helix, traceStations(&helix, views)
	}
	return helix, traceHelix(&helix, views)
}

// unwrap makes the angles of one sweep continuous, and checks their steps.
func unwrap(sweep []geometry.HelixView, files []*view, viewsPerTurn int) error {
	wanted := 2 * math.Pi / float64(viewsPerTurn)
	for i := 1; i < len(sweep); i++ {
		step := math.Remainder(files[i].angleRad-files[i-1].angleRad, 2*math.Pi)
		if i == 1 {
			wanted = math.Copysign(wanted, step)
		}
		if math.Abs(step/wanted-1) > stepTolerance {
			return fmt.Errorf("missing or misplaced view: the source turns by %.3g degrees from %s to %s, "+
				"where %d views a turn make %.3g; copy or download the scan again",
				step*180/math.Pi, files[i-1].path, files[i].path, viewsPerTurn, wanted*180/math.Pi)
		}
		sweep[i].AngleRad = sweep[i-1].AngleRad + step
	}
	return nil
}

// traceHelix fits z against the angle, since the stored z is rounded and the
// pitch in the header is only nominal.
func traceHelix(helix *geometry.Helix, files []*view) error {
	if err := unwrap(helix.Views, files, helix.ViewsPerTurn); err != nil {
		return err
	}
	turns, heightsMM := make([]float64, len(files)), make([]float64, len(files))
	for i, place := range helix.Views {
		turns[i], heightsMM[i] = math.Abs(place.AngleRad-helix.Views[0].AngleRad)/(2*math.Pi), place.ZMM
	}
	startMM, feedMM := stat.LinearRegression(turns, heightsMM, nil, false)
	if math.Abs(feedMM*turns[len(turns)-1]) < tableToleranceMM/4 {
		startMM, feedMM = stat.Mean(heightsMM, nil), 0
	}
	helix.FeedMM = feedMM
	worst, worstMM := 0, 0.0
	for i := range helix.Views {
		helix.Views[i].ZMM = startMM + feedMM*turns[i]
		if offMM := math.Abs(helix.Views[i].ZMM - heightsMM[i]); offMM > worstMM {
			worst, worstMM = i, offMM
		}
	}
	if worstMM > tableToleranceMM {
		return fmt.Errorf("unsupported scan: the table does not move evenly, and is %.2f mm off a helix at %s; "+
			"keep only a stretch of constant speed", worstMM, files[worst].path)
	}
	return nil
}

// traceStations gives each run of views at one table position its mean z.
func traceStations(helix *geometry.Helix, files []*view) error {
	for start, end := 0, 0; start < len(files); start = end {
		sumMM := 0.0
		for ; end < len(files) && math.Abs(files[end].zMM-files[start].zMM) <= tableToleranceMM; end++ {
			sumMM += files[end].zMM
		}
		station := helix.Views[start:end]
		if err := unwrap(station, files[start:end], helix.ViewsPerTurn); err != nil {
			return err
		}
		for i := range station {
			station[i].ZMM = sumMM / float64(len(station))
		}
	}
	return nil
}
