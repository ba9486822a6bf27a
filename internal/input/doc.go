// Package input groups the interface of a scan and a package for each kind of input.
package input
