// Package simulate groups analytic objects and the scanners that measure them.
// They share no geometry code with the readers.
package simulate
