package main

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/imask-dicom/imask-dicom/internal/simulate/helixsim"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

const formatCTPD = "ctpd"

// helixOptions are the flags of simulate that only DICOM-CT-PD has.
type helixOptions struct {
	vendor, layout, position string
	pitch                    float64
	binning                  int
	flyingSpot, axial        bool
	own                      *pflag.FlagSet
}

func (o *helixOptions) addFlags(flags *pflag.FlagSet) {
	o.own = &pflag.FlagSet{}
	o.own.StringVar(&o.vendor, "vendor", "siemens", "ctpd: the scanner's `VENDOR`, siemens or ge")
	o.own.StringVar(&o.layout, "layout", "tcia", "ctpd: the headers' `LAYOUT`, tcia or 2016")
	o.own.StringVar(&o.position, "patient-position", "FFS", "ctpd: the phantom's `POSITION`, such as HFS or FFP")
	o.own.Float64Var(&o.pitch, "pitch", 0.6, "ctpd: the table moves `FACTOR` times the collimation in a turn")
	o.own.IntVar(&o.binning, "binning", 2, "ctpd: divide the channels, rows and views of the real scanner by `N`: 1, 2, 4 or 8")
	o.own.BoolVar(&o.flyingSpot, "flying-spot", false, "ctpd: the focal spot flies in z")
	o.own.BoolVar(&o.axial, "axial", false, "ctpd: the table moves between the turns, not during them")
	flags.AddFlagSet(o.own)
}

func (o *simulateOptions) helixScan(cmd *cobra.Command) (folderFiller, error) {
	helix := o.helix
	scanner, isVendor := map[string]helixsim.Scanner{"siemens": helixsim.Siemens(), "ge": helixsim.GE()}[strings.ToLower(helix.vendor)]
	switch {
	case !isVendor:
		return nil, fmt.Errorf("--vendor %q is neither siemens nor ge", helix.vendor)
	case helix.layout != "2016" && !strings.EqualFold(helix.layout, "tcia"):
		return nil, fmt.Errorf("--layout %q is neither tcia nor 2016", helix.layout)
	case !slices.Contains([]int{1, 2, 4, 8}, helix.binning):
		return nil, fmt.Errorf("--binning %d is not 1, 2, 4 or 8", helix.binning)
	}
	scan := helixsim.Scan{
		Scanner: scanner.Binned(helix.binning, helix.binning), Phantom: phantom.Body(), Position: strings.ToUpper(helix.position),
		Views: o.views, Pitch: helix.pitch, Axial: helix.axial, FlyingSpot: helix.flyingSpot,
		Photons: o.instrument.Photons, Seed: o.instrument.Seed, OldLayout: helix.layout == "2016",
	}
	if !cmd.Flags().Changed("views") {
		const pastTheBeadsMM = 23
		scan = scan.Reaching(pastTheBeadsMM)
	}
	return func(ctx context.Context, dir string) error { return scan.Write(ctx, dir, runtime.GOMAXPROCS(0)) }, scan.Validate()
}
