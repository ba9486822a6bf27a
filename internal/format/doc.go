// Package format groups the parsers of files other than DICOM. They parse and do not infer.
package format
