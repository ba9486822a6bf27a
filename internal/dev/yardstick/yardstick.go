// Package yardstick measures U, the unit of the speed benchmarks: the time of
// scikit-image's radon plus iradon at 512² and 100 views, on the same machine
// in the same run.
package yardstick

import (
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

// The best of three, so that a disturbance cannot flatter us.
const script = `
import time, numpy
from skimage.transform import radon, iradon
image = numpy.random.default_rng(0).random((512, 512))
theta = numpy.arange(100) * 1.8
def pair():
    start = time.perf_counter()
    iradon(radon(image, theta, circle=False), theta, circle=False)
    return time.perf_counter() - start
print("%.6fs" % min(pair() for _ in range(3)))
`

var (
	lock     sync.Mutex
	measured time.Duration
)

// U measures the unit once in a process. Call it before the timed part of a benchmark.
func U(b testing.TB) time.Duration {
	b.Helper()
	lock.Lock()
	defer lock.Unlock()
	if measured > 0 {
		return measured
	}
	output, err := exec.Command(testenv.Python(b, "skimage", "python3-skimage"), "-c", script).Output()
	if err == nil {
		measured, err = time.ParseDuration(strings.TrimSpace(string(output)))
	}
	if err != nil {
		b.Fatalf("timing scikit-image: %v", err)
	}
	b.Logf("U is %v", measured)
	return measured
}
