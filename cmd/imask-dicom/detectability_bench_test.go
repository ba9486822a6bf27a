package main

import (
	"math"
	"os"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/gonum/stat"

	"github.com/imask-dicom/imask-dicom/internal/simulate/helixsim"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

const observerChannels = 6

// channelOutputs filters the slice through a place with differences of Gaussians, from 1 to 12 mm wide.
func channelOutputs(voxels []voxel, placeMM r3.Vec) []float64 {
	const reachMM, widening = 26, 1.5
	nearestMM := math.Inf(1)
	for _, v := range voxels {
		if from := v.atMM.Z - placeMM.Z; math.Abs(from) < math.Abs(nearestMM) {
			nearestMM = from
		}
	}
	var sums, weights [observerChannels + 1]float64
	for _, v := range voxels {
		if from := r3.Sub(v.atMM, placeMM); from.Z == nearestMM && math.Hypot(from.X, from.Y) < reachMM {
			for i := range sums {
				weight := math.Exp(-0.5 * math.Pow(math.Hypot(from.X, from.Y)/math.Pow(widening, float64(i)), 2))
				sums[i], weights[i] = sums[i]+weight*v.value, weights[i]+weight
			}
		}
	}
	outputs := make([]float64, observerChannels)
	for i := range outputs {
		outputs[i] = sums[i]/weights[i] - sums[i+1]/weights[i+1]
	}
	return outputs
}

// hotelling returns d′ from the channel outputs without and with the lesion, case after case.
func hotelling(b *testing.B, outputs [2][]float64) float64 {
	var covariances [2]mat.SymDense
	difference := mat.NewVecDense(observerChannels, nil)
	for class, values := range outputs {
		cases := mat.NewDense(len(values)/observerChannels, observerChannels, values)
		stat.CovarianceMatrix(&covariances[class], cases, nil)
		for i := range observerChannels {
			difference.SetVec(i, stat.Mean(mat.Col(nil, i, cases), nil)-difference.AtVec(i))
		}
	}
	covariances[0].AddSym(&covariances[0], &covariances[1])
	var template mat.VecDense
	noError(b, template.SolveVec(&covariances[0], difference))
	return math.Sqrt(2 * mat.Dot(&template, difference))
}

// BenchmarkDetectability gives d′ of a channelised Hotelling observer for balls of 8 mm and
// -15 HU in a low-dose helix of a water body. All methods see the same noise.
func BenchmarkDetectability(b *testing.B) {
	const seeds, lesions, ringMM, radiusMM, contrastHU = 20, 10, 85, 4, -15
	solids := []phantom.Solid{{Ellipse: phantom.Ellipse{RadiusXMM: 150, RadiusYMM: 150, PerMM: phantom.WaterPerMM}, HalfHeightMM: 1000, Cylinder: true}}
	for i := range lesions {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / lesions)
		section := phantom.Ellipse{XMM: ringMM * cos, YMM: ringMM * sin, RadiusXMM: radiusMM, RadiusYMM: radiusMM, PerMM: phantom.WaterPerMM * contrastHU / 1000}
		solids = append(solids, phantom.Solid{Ellipse: section, HalfHeightMM: radiusMM})
	}
	methods := map[string][]string{"fbp": {"--solver", "fbp"}, "tv": {"--prior", "tv"}, "default": nil}
	for b.Loop() {
		outputs := map[string]*[2][]float64{"fbp": {}, "tv": {}, "default": {}}
		for seed := range uint64(2 * seeds) {
			class, dir := int(seed%2), b.TempDir()
			helix := helixsim.Scan{Scanner: helixsim.Siemens().Binned(2, 2), Phantom: phantom.NewVolume(solids[:1+class*lesions]...), Pitch: 0.6, Photons: 1e5, Seed: seed}
			noError(b, helix.Reaching(8).Write(b.Context(), dir, 2))
			for name, flags := range methods {
				voxels := convertOne(b, dir, flags...).voxels(b)
				// The image is centred on the axis.
				axisMM := r3.Scale(0.5, r3.Add(voxels[0].atMM, voxels[len(voxels)-1].atMM))
				for _, lesion := range solids[1:] {
					outputs[name][class] = append(outputs[name][class], channelOutputs(voxels, r3.Vec{X: axisMM.X + lesion.XMM, Y: axisMM.Y + lesion.YMM})...)
				}
			}
			noError(b, os.RemoveAll(dir))
		}
		for name := range methods {
			b.ReportMetric(hotelling(b, *outputs[name]), "d′-"+name)
		}
	}
}
