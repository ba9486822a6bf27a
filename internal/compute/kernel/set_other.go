//go:build !amd64 || purego

package kernel

func fastestSet() Set { return Go }

var assembly [AVX512 + 1]routines
