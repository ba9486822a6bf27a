// Package rawscan makes scans of folders of raw projections or sinograms, as
// instruments write them. What an optional scan.yaml leaves open is inferred
// from the data and reported; what the data cannot settle is refused.
package rawscan

import (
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
	claimed := map[string]bool{}
	for _, found := range scans {
		for _, file := range found.files() {
			claimed[file.Name] = true
		}
	}
	reasons := input.reasonsToSkip()
	for _, found := range scans {
		findings.Candidates = append(findings.Candidates, scan.Candidate{
			Name: found.name, Files: found.files(),
			Open: func(ctx context.Context, options scan.Options) (scan.Scan, error) { return open(ctx, found, options) },
		})
	}
	for _, file := range files {
		advice := exportAdvice[extensionOf(file.Name)]
		switch {
		case claimed[file.Name]:
		case advice == exportHDF5 && !hasScanNear(scans, file):
			findings.Candidates = append(findings.Candidates, refusedCandidate(file, advice))
		case advice != "":
			findings.Skipped = append(findings.Skipped, scan.Skipped{Name: file.Name, Reason: advice})
		case reasons[file.Name] != "":
			findings.Skipped = append(findings.Skipped, scan.Skipped{Name: file.Name, Reason: reasons[file.Name]})
		default:
			findings.Rest = append(findings.Rest, file)
		}
	}
	return findings, ctx.Err()
}

// hasScanNear reports a scan that may be the file's export.
func hasScanNear(scans []*contents, file scan.File) bool {
	return slices.ContainsFunc(scans, func(found *contents) bool {
		return len(found.views) > 0 && isBelow(found.views[0].Name, path.Dir(file.Name))
	})
}

func refusedCandidate(file scan.File, reason string) scan.Candidate {
	return scan.Candidate{Name: file.Name, Files: []scan.File{file}, Open: func(context.Context, scan.Options) (scan.Scan, error) {
		return nil, scan.Refuse(fmt.Errorf("%s: %s", file.Name, reason))
	}}
}
