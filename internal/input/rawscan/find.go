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

	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

var _ scan.Finder = Find

const exportArchive = "an archive of arrays; save each as a .npy file of its own with numpy.save"

var exportAdvice = map[string]string{".npz": exportArchive, ".mat": exportArchive}

// Find claims TIFF, NumPy, HDF5 and DICOM projection images, with their angle lists and scan.yaml.
func Find(ctx context.Context, files []scan.File) (scan.Findings, error) {
	input, err := newInventory(ctx, files)
	if err != nil {
		return scan.Findings{}, err
	}
	var findings scan.Findings
	inHDF5 := input.findHDF5(ctx)
	scans := input.sortIntoScans()
	scans = append(scans, input.loneSinograms(ctx, scans)...)
	for _, found := range scans {
		findings.Candidates = append(findings.Candidates, scan.Candidate{Name: found.name, Files: found.files(), Open: found.open, Description: found.origin().Description})
	}
	claimed, reasons := map[string]bool{}, input.reasonsToSkip()
	findings.Candidates = append(findings.Candidates, inHDF5.candidates(scans, reasons)...)
	for _, candidate := range findings.Candidates {
		for _, file := range candidate.Files {
			claimed[file.Name] = true
		}
	}
	for _, file := range files {
		switch reason := cmp.Or(exportAdvice[extensionOf(file.Name)], reasons[file.Name]); {
		case claimed[file.Name]:
		case reason != "":
			findings.Skipped = append(findings.Skipped, scan.Skipped{Name: file.Name, Reason: reason})
		default:
			findings.Rest = append(findings.Rest, file)
		}
	}
	return findings, ctx.Err()
}
