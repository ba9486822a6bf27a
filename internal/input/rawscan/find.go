// Package rawscan makes scans of folders of raw projections or sinograms, as
// instruments write them. What an optional scan.yaml leaves open is inferred
// from the data and reported; what the data cannot settle is refused.
//
// It works in stages: sort the files (inventory.go), read what is stated of
// them (statement.go), correct the images (probes.go) and infer the geometry
// (rotation.go). A new source of geometry is a function in the list of sources,
// and a new source of images makes an imageFile for each of its arrays.
package rawscan

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"slices"

	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

var _ scan.Finder = Find

const (
	exportHDF5 = "HDF5 is not read; export its projections, flats, darks and angles as NumPy files, each like this: " +
		`python3 -c "import h5py, numpy; numpy.save('projections.npy', h5py.File('FILE.h5')['/exchange/data'])"`
	exportArchive = "an archive of arrays; save each as a .npy file of its own with numpy.save"
)

var exportAdvice = map[string]string{
	".h5": exportHDF5, ".hdf5": exportHDF5, ".hdf": exportHDF5, ".nxs": exportHDF5, ".nx": exportHDF5,
	".npz": exportArchive, ".mat": exportArchive,
}

// Find claims TIFF, NumPy and DICOM projection images, with their angle lists and scan.yaml.
func Find(ctx context.Context, files []scan.File) (scan.Findings, error) {
	input, err := newInventory(ctx, files)
	if err != nil {
		return scan.Findings{}, err
	}
	var findings scan.Findings
	scans := input.sortIntoScans()
	scans = append(scans, input.loneSinograms(ctx, scans)...)
	claimed := map[string]bool{}
	for _, found := range scans {
		for _, file := range found.files() {
			claimed[file.Name] = true
		}
		findings.Candidates = append(findings.Candidates, scan.Candidate{Name: found.name, Files: found.files(), Open: found.open, Description: found.origin().Description})
	}
	reasons := input.reasonsToSkip()
	for _, file := range files {
		isExport := func(found *contents) bool {
			return len(found.views) > 0 && isBelow(found.views[0].Name, path.Dir(file.Name))
		}
		switch reason := cmp.Or(exportAdvice[extensionOf(file.Name)], reasons[file.Name]); {
		case claimed[file.Name]:
		case reason == exportHDF5 && !slices.ContainsFunc(scans, isExport):
			refused := &contents{fault: fmt.Errorf("%s: %s", file.Name, reason)}
			findings.Candidates = append(findings.Candidates, scan.Candidate{Name: file.Name, Files: []scan.File{file}, Open: refused.open})
		case reason != "":
			findings.Skipped = append(findings.Skipped, scan.Skipped{Name: file.Name, Reason: reason})
		default:
			findings.Rest = append(findings.Rest, file)
		}
	}
	return findings, ctx.Err()
}
