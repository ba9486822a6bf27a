// Package dicomio reads and writes series of CT images.
//
// [FindSeries] sorts files into series, whose slices are read in Hounsfield
// units. [Output] encodes new ones. It is built from this package's structs
// alone, so no other attribute of a source can reach it.
package dicomio
