package helixscan

import (
	"context"
	"fmt"

	"github.com/imask-dicom/imask-dicom/geometry"
)

// markTruncation looks, in views from all along the scan, for a patient who
// reaches beyond the outermost channels.
func (s *helixScan) markTruncation(ctx context.Context) error {
	const (
		probes = 251
		// This is 26 mm of water: more than a blanket, a tube or noise.
		leastIntegral = 0.5
	)
	views, rows := len(s.helix.Views), s.helix.Rows
	readings := geometry.HelixReadings{Stored: make([]uint16, s.helix.Channels*rows)}
	integralAt := func(channel int) float64 {
		sum := 0.0
		for _, word := range readings.Stored[channel*rows:][:rows] {
			sum += float64(word)
		}
		return sum/float64(rows)*readings.Slope + readings.Intercept
	}
	count, cut := min(probes, views), 0
	for probe := range count {
		if err := s.series.ReadView(ctx, probe*views/count, &readings); err != nil {
			return err
		}
		if max(integralAt(0), integralAt(s.helix.Channels-1)) > leastIntegral {
			cut++
		}
	}
	if cut > 1 {
		s.assume("truncation", fmt.Sprintf("The patient reaches beyond the detector in about %.0f%% of the views, "+
			"and all beyond it was taken as air; expect a bright rim and raised values near it.", 100*float64(cut)/float64(count)))
	}
	return nil
}
