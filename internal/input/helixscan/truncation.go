package helixscan

import (
	"context"
	"fmt"
	"slices"

	"github.com/imask-dicom/imask-dicom/geometry"
)

const keyTruncation = "truncation"

// chooseExtension returns how far from the axis the views are continued, which
// is 0 unless the patient reaches beyond the outermost channels.
func (s *helixScan) chooseExtension(ctx context.Context, fieldMM float64) (radiusMM float64, err error) {
	const (
		// This is 26 mm of water: more than a blanket, a tube or noise.
		leastIntegral = 0.5
		// No bore is wider than this many fields, and a wider grid costs time.
		widestPatient = 1.6
	)
	views, err := s.probeViews(ctx)
	cut := 0
	for _, view := range views {
		if max(view[0], view[len(view)-1]) > leastIntegral {
			cut++
		}
	}
	if cut < 2 {
		return 0, err
	}
	found := fmt.Sprintf("The patient reaches beyond the detector in about %.0f%% of the views, ", 100*float64(cut)/float64(len(views)))
	if slices.Contains(s.options.SkipCorrections, keyTruncation) {
		s.assume(keyTruncation, found+"and all beyond it was taken as air; expect a bright rim and raised values near it.")
		return 0, nil
	}
	s.assume(keyTruncation, found+"and was continued as a uniform disc; values near the edge of the field are approximate.")
	s.layout.Corrections = append(s.layout.Corrections, keyTruncation)
	// Few of the probes may cross the widest part, such as the shoulders.
	views = slices.DeleteFunc(views, func(view []float32) bool { return max(view[0], view[len(view)-1]) <= leastIntegral })
	return min(s.helix.SampleRadiusMM(views), widestPatient*fieldMM/2), nil
}

// probeViews returns views from all along the scan, each as the mean of its rows.
func (s *helixScan) probeViews(ctx context.Context) ([][]float32, error) {
	const probes = 251
	total, rows := len(s.helix.Views), s.helix.Rows
	readings := geometry.HelixReadings{Stored: make([]uint16, s.helix.Channels*rows)}
	views := make([][]float32, min(probes, total))
	for probe := range views {
		if err := s.series.ReadView(ctx, probe*total/len(views), &readings); err != nil {
			return nil, err
		}
		for words := range slices.Chunk(readings.Stored, rows) {
			sum := 0
			for _, word := range words {
				sum += int(word)
			}
			views[probe] = append(views[probe], float32(float64(sum)/float64(rows)*readings.Slope+readings.Intercept))
		}
	}
	return views, nil
}
