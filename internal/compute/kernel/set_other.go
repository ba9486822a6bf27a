//go:build !(amd64 || arm64) || purego

package kernel

func runnableSets() []Set { return []Set{Go} }

var assembly [setCount]routines
