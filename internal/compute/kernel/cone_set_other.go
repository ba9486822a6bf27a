//go:build !amd64 || purego

package kernel

var coneAssembly [setCount]coneRoutines
