package kernel

// In this file dst may be any of the sources, and all slices are as long as dst.

// Mix sets dst to a*x + b*y.
func (s Set) Mix(dst []float32, a float32, x []float32, b float32, y []float32) {
	x, y = x[:len(dst)], y[:len(dst)]
	routine := assembly[s].mix2
	done := vectorPart(routine != nil, len(dst), avx2Lanes)
	if done > 0 {
		routine(&dst[0], &x[0], &y[0], done, a, b)
	}
	for i := done; i < len(dst); i++ {
		dst[i] = a*x[i] + b*y[i]
	}
}

// Mix3 sets dst to a*x + b*y + c*z.
func (s Set) Mix3(dst []float32, a float32, x []float32, b float32, y []float32, c float32, z []float32) {
	x, y, z = x[:len(dst)], y[:len(dst)], z[:len(dst)]
	routine := assembly[s].mix3
	done := vectorPart(routine != nil, len(dst), avx2Lanes)
	if done > 0 {
		routine(&dst[0], &x[0], &y[0], &z[0], done, a, b, c)
	}
	for i := done; i < len(dst); i++ {
		dst[i] = a*x[i] + b*y[i] + c*z[i]
	}
}

// Scale sets dst to a*x.
func (s Set) Scale(dst []float32, a float32, x []float32) { s.Mix(dst, a, x, 0, x) }

// Add adds x to dst.
func (s Set) Add(dst, x []float32) { s.Mix(dst, 1, dst, 1, x) }

// Multiply sets dst to x*y, element by element.
func (s Set) Multiply(dst, x, y []float32) {
	x, y = x[:len(dst)], y[:len(dst)]
	routine := assembly[s].multiply
	done := vectorPart(routine != nil, len(dst), avx2Lanes)
	if done > 0 {
		routine(&dst[0], &x[0], &y[0], done)
	}
	for i := done; i < len(dst); i++ {
		dst[i] = x[i] * y[i]
	}
}

// SquaredDistance returns the sum of (x-y)².
func (s Set) SquaredDistance(x, y []float32) float64 {
	// Short runs in float32, summed in float64, keep the rounding error small.
	const run = 512
	y = y[:len(x)]
	var sum float64
	routine := assembly[s].squaredDistance
	done := vectorPart(routine != nil, len(x), avx2Lanes)
	for i := 0; i < done; i += run {
		sum += float64(routine(&x[i], &y[i], min(run, done-i)))
	}
	for i := done; i < len(x); i++ {
		difference := float64(x[i] - y[i])
		sum += difference * difference
	}
	return sum
}

// Dot returns the sum of x*y.
func Dot(x, y []float32) float64 {
	y = y[:len(x)]
	var sum float64
	for i, value := range x {
		sum += float64(value) * float64(y[i])
	}
	return sum
}
