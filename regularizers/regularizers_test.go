package regularizers_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/dense"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/regularizers"
)

// noisyDisc is a disc of height 1 on a floor, under noise.
func noisyDisc(size int, floor float32) []float32 {
	image := dense.Noise(rand.New(rand.NewPCG(1, uint64(size))), size*size)
	for i := range image {
		image[i] = floor + 0.3*image[i]
		if math.Hypot(float64(i%size)-0.6*float64(size), float64(i/size)-0.4*float64(size)) < float64(size)/3 {
			image[i]++
		}
	}
	return image
}

// Chambolle's projection is another algorithm, and knows no lower bound. With
// a bound the solution is its positive part only when TV is anisotropic, so
// this image stays above zero.
func TestTVProxMatchesScikitImage(t *testing.T) {
	const size, weight = 21, 0.2
	const script = `
import sys, numpy
from skimage.restoration import denoise_tv_chambolle
image = numpy.array(sys.stdin.read().strip("[]").split(), float).reshape(21, 21)
print(*denoise_tv_chambolle(image, 0.2, 0, 5000).ravel())
`
	if testing.Short() {
		t.Skip("runs Python")
	}
	noisy := noisyDisc(size, 2)
	python := exec.Command(testenv.Python(t, "skimage", "python3-skimage"), "-c", script)
	python.Stdin = strings.NewReader(fmt.Sprint(noisy))
	output, err := python.Output()
	if err != nil {
		t.Fatal(err)
	}
	got, fields := make([]float32, len(noisy)), strings.Fields(string(output))
	regularizers.NewTV(size, weight/2, 1000, 1).Prox(got, noisy, 2)
	for i, value := range got {
		if want, err := strconv.ParseFloat(fields[i], 64); err != nil || math.Abs(float64(value)-want) > 3e-4 {
			t.Fatalf("pixel %d is %g, want %s", i, value, fields[i])
		}
	}
}

// boundedROF minimises ½‖x − v‖² + weight·Huber(x) over x ≥ 0 in float64, by
// algorithm 2 of Chambolle and Pock (2011).
func boundedROF(v []float32, size int, couplings []float64, weight, corner float64) []float32 {
	type difference struct {
		from, to int
		factor   float64
	}
	differences := make([][3]difference, len(v))
	for i := range v {
		if i%size+1 < size {
			differences[i][0] = difference{i, i + 1, 1}
		}
		if i/size%size+1 < size {
			differences[i][1] = difference{i, i + size, 1}
		}
		if slice := i / size / size; slice < len(couplings) {
			differences[i][2] = difference{i, i + size*size, couplings[slice]}
		}
	}
	x, ahead, divergence, dual := make([]float64, len(v)), make([]float64, len(v)), make([]float64, len(v)), make([][3]float64, len(v))
	tau, sigma := 1.0, 1.0/24
	for range 5000 {
		clear(divergence)
		for i := range dual {
			p := &dual[i]
			for axis, d := range differences[i] {
				p[axis] = (p[axis] + sigma*d.factor*(ahead[d.to]-ahead[d.from])) / (1 + sigma*corner/weight)
			}
			shrink := max(1, math.Sqrt(p[0]*p[0]+p[1]*p[1]+p[2]*p[2])/weight)
			for axis, d := range differences[i] {
				p[axis] /= shrink
				divergence[d.from] += d.factor * p[axis]
				divergence[d.to] -= d.factor * p[axis]
			}
		}
		theta := 1 / math.Sqrt(1+tau)
		for i := range v {
			next := max(0, (x[i]+tau*(divergence[i]+float64(v[i])))/(1+tau))
			x[i], ahead[i] = next, next+theta*(next-x[i])
		}
		tau, sigma = tau*theta, sigma/theta
	}
	result := make([]float32, len(v))
	for i := range x {
		result[i] = float32(x[i])
	}
	return result
}

// noisyStack has discs on floors that rise from slice to slice.
func noisyStack(size, slices int) (stack []float32) {
	for slice := range slices {
		stack = append(stack, noisyDisc(size, 0.3*float32(slice)-0.1)...)
	}
	for i, noise := range dense.Noise(rand.New(rand.NewPCG(2, 3)), len(stack)) {
		stack[i] += 0.2 * noise
	}
	return stack
}

func TestStackedProxMatchesAPrimalDualSolution(t *testing.T) {
	for _, couplings := range [][]float64{nil, {1}, {0.4, 0, 1.5}} {
		for _, corner := range []float64{0, 0.2} {
			const size = 11
			noisy := noisyStack(size, len(couplings)+1)
			got, prior := make([]float32, len(noisy)), regularizers.NewHuber(size, 0.3, corner, 5, 1)
			prior.Begin(couplings)
			for range 600 {
				prior.Prox(got, noisy, 0.5)
			}
			if miss := dense.RelativeError(got, boundedROF(noisy, size, couplings, 0.15, corner)); miss > 1e-3 {
				t.Errorf("couplings %v, corner %g: error %g", couplings, corner, miss)
			}
		}
	}
}

func TestTVProxMatchesAPrimalDualSolutionAtTheBound(t *testing.T) {
	for _, size := range []int{1, 2, 7, 19} {
		noisy := noisyDisc(size, -0.05)
		want := boundedROF(noisy, size, nil, 0.15, 0)
		cold, warm := make([]float32, len(noisy)), make([]float32, len(noisy))
		regularizers.NewTV(size, 0.15, 600, 1).Prox(cold, noisy, 1)
		tv := regularizers.NewTV(size, 0.3, 3, 1)
		for range 1000 {
			tv.Prox(warm, noisy, 0.5)
		}
		if got := max(dense.RelativeError(cold, want), dense.RelativeError(warm, want)); got > 1e-3 {
			t.Errorf("size %d: error %g", size, got)
		}
		if size > 2 && slices.Min(cold) != 0 {
			t.Errorf("size %d: the least value is %g, want the bound to hold and to bind", size, slices.Min(cold))
		}
	}
}

func TestTVDependsNeitherOnThreadsNorOnEarlierImages(t *testing.T) {
	for _, size := range []int{1, 3, 16, 67} {
		for _, iterations := range []int{1, 2, 8, 20} {
			used := regularizers.NewHuber(size, 0.2, 0.05, iterations, 4)
			for _, couplings := range [][]float64{nil, {1, 0.5, 1}, {0.3, 1, 1}, {1}, nil} {
				noisy := noisyStack(size, len(couplings)+1)
				run := func(tv *regularizers.TV) []float32 {
					image := make([]float32, len(noisy))
					tv.Begin(couplings)
					for range 3 {
						tv.Prox(image, noisy, 1)
					}
					return image
				}
				if !slices.Equal(run(used), run(regularizers.NewHuber(size, 0.2, 0.05, iterations, 1))) {
					t.Errorf("size %d, %d iterations, couplings %v: the images differ", size, iterations, couplings)
				}
			}
		}
	}
}

func TestTVsThatShareMemoryGiveWhatTheyGiveAlone(t *testing.T) {
	sizes := []int{9, 18, 35}
	var sharing []*regularizers.TV
	for _, size := range sizes {
		sharing = append(sharing, regularizers.NewHuber(size, 0.2, 0.05, 4, 2))
	}
	sharing[1].ShareMemoryOf(sharing[2])
	sharing[0].ShareMemoryOf(sharing[1])
	for _, depth := range []int{2, 2, 5, 1, 5} {
		for i, size := range sizes {
			var results [2][]float32
			for j, tv := range []*regularizers.TV{sharing[i], regularizers.NewHuber(size, 0.2, 0.05, 4, 2)} {
				results[j] = make([]float32, depth*size*size)
				tv.Begin(slices.Repeat([]float64{0.5}, depth-1))
				tv.Prox(results[j], noisyStack(size, depth), 1)
			}
			if !slices.Equal(results[0], results[1]) {
				t.Errorf("%d slices of size %d differ", depth, size)
			}
		}
	}
}

func TestValues(t *testing.T) {
	tv := regularizers.NewTV(2, 10, 1, 1)
	if got, want := tv.Value([]float32{0, 3, 4, 1}), 10.0*(5+2+3); got != want {
		t.Errorf("TV is %g, want %g", got, want)
	}
	if got := tv.Value([]float32{0, 3, 4, -1}); !math.IsInf(got, 1) {
		t.Errorf("TV of a negative image is %g", got)
	}
	huber := regularizers.NewHuber(1, 10, 2, 1, 1)
	huber.Begin([]float64{0.5, 1})
	if got, want := huber.Value([]float32{0, 2, 7}), 10*(1.0/4+4); got != want {
		t.Errorf("Huber is %g, want %g", got, want)
	}
	if got := (regularizers.L2{Mu: 4}).Value([]float32{3, -4}); got != 50 {
		t.Errorf("L2 is %g, want 50", got)
	}
}

func ExampleL2_Prox() {
	shrunk := make([]float32, 2)
	regularizers.L2{Mu: 2}.Prox(shrunk, []float32{4, -6}, 0.5)
	fmt.Println(shrunk)
	// Output: [2 -3]
}
