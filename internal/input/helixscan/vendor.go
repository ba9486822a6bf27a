package helixscan

import (
	"fmt"
	"math"
	"regexp"
)

// vendor selects the conventions that the format leaves open.
type vendor string

const (
	siemens vendor = "Siemens"
	ge      vendor = "GE"

	geChannels = 888
)

var (
	siemensName = regexp.MustCompile(`(?i)siemens`)
	geName      = regexp.MustCompile(`(?i)^\s*(ge|gems|gehc|general electric)([^a-z]|$)`)
)

func (s *helixScan) chooseVendor() {
	name := s.series.Manufacturer
	if name == "" && s.like != nil {
		name = s.like.Manufacturer
	}
	switch {
	case siemensName.MatchString(name):
		s.vendor = siemens
	case geName.MatchString(name):
		s.vendor = ge
	default:
		s.vendor = siemens
		if s.helix.Channels == geChannels {
			s.vendor = ge
		}
		s.assumeSides("Manufacturer", fmt.Sprintf(
			"The headers name neither Siemens nor GE. The conventions of %s were used; the direction of z depends on them.", s.vendor))
		return
	}
	s.note("vendor", fromHeaders, string(s.vendor))
}

func (s *helixScan) chooseCentralChannel() error {
	fromOne, source := s.helix.CentralChannel+1, fromHeaders
	switch {
	case math.IsNaN(fromOne) && s.options.CentralChannel == 0:
		return fmt.Errorf("the views, such as %s, lack the central element (7031,1033); set --central-channel, counting from 1 among the %d channels",
			s.series.Paths[0], s.helix.Channels)
	case math.IsNaN(fromOne):
		fromOne, source = s.options.CentralChannel, fromSettings
		s.assume("DetectorCentralElement", "The headers do not give the central element. The central channel is the setting's, and the middle row was taken as central.")
	case s.options.CentralChannel != 0:
		fromOne, source = s.options.CentralChannel, fromSettings
	case s.vendor == ge:
		// As stored, the images from opposite half turns lie 1.4 mm apart.
		source = fmt.Sprintf("%d channels less the header's %g, as GE needs", s.helix.Channels, fromOne)
		fromOne = float64(s.helix.Channels) - fromOne
	}
	s.helix.CentralChannel = fromOne - 1
	s.note("central channel", source, fmt.Sprintf("%g", fromOne))
	return nil
}
