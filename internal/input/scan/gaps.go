package scan

// Gaps returns the indices of the steps between slices that are much longer than those beside them.
func Gaps(stepsMM []float64) (gaps []int) {
	const longer = 1.5
	for i, step := range stepsMM {
		var beside float64
		if i > 0 {
			beside = stepsMM[i-1]
		}
		if i+1 < len(stepsMM) {
			beside = max(beside, stepsMM[i+1])
		}
		if beside > 0 && step > longer*beside {
			gaps = append(gaps, i)
		}
	}
	return gaps
}
