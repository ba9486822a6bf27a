//go:build !amd64 || purego

package kernel

var coneAssembly [AVX512 + 1]coneRoutines
