// Package helixscan makes a scan of DICOM-CT-PD projections: it places the
// helix in the patient, chooses the slices, and rebins each to a sinogram.
package helixscan

import (
	"context"
	"path"

	"github.com/imask-dicom/imask-dicom/dicomio/ctpd"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

var _ scan.Finder = Find

// Find claims projection files, and the damaged files among them.
func Find(ctx context.Context, files []scan.File) (scan.Findings, error) {
	var paths []string
	fileAt := make(map[string]scan.File, len(files))
	for _, file := range files {
		paths, fileAt[file.Path] = append(paths, file.Path), file
	}
	filesAt := func(paths []string) (chosen []scan.File) {
		for _, path := range paths {
			chosen = append(chosen, fileAt[path])
		}
		return chosen
	}
	found, rest, err := ctpd.FindSeries(ctx, paths)
	findings := scan.Findings{Rest: filesAt(rest)}
	for _, series := range found {
		findings.Candidates = append(findings.Candidates, scan.Candidate{
			Name:  path.Dir(fileAt[series.Paths[0]].Name),
			Files: filesAt(series.Paths),
			Open: func(ctx context.Context, options scan.Options) (scan.Scan, error) {
				return open(ctx, series, options)
			},
			Kind: scan.CTPD, Description: series.Origin.Description, SeriesUID: series.UID, Identity: series.Identity,
		})
		for _, file := range filesAt(series.Copies) {
			findings.Skipped = append(findings.Skipped, scan.Skipped{Name: file.Name, Reason: "a copy of another view of its scan"})
		}
	}
	return findings, err
}
