// Package hdf5 reads HDF5 files through the HDF Group's h5dump.
package hdf5

import (
	"path"
	"slices"
	"strings"
)

var extensions = []string{".h5", ".hdf5", ".hdf", ".he5", ".nxs", ".nx", ".nx5", ".nexus"}

// HasExtension tells whether a file is named like an HDF5 file.
func HasExtension(name string) bool {
	return slices.Contains(extensions, strings.ToLower(path.Ext(name)))
}
