//go:build !linux

package pipeline

import "math"

// memoryLimitBytes knows no limit, as these systems grow their swap when they need to.
func memoryLimitBytes() int64 { return math.MaxInt64 }
