package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/simulate/imagesim"
)

const formatImages = "images"

func (o *simulateOptions) imageSeries(*cobra.Command) (folderFiller, error) {
	in := o.instrument
	series := imagesim.Series{
		Phantom: o.object(), Grid: geometry.Grid{Size: in.Columns, PixelMM: cmp.Or(in.PitchMM, 2*fieldRadiusMM/float64(in.Columns))},
		Slices: in.Rows, Views: o.views, Photons: in.Photons, Seed: in.Seed,
	}
	return series.Write, series.Validate()
}
