// Package imagescan makes a scan of a series of CT images. As in the ImaSk
// paper, each slice becomes attenuation, is projected and gets Poisson noise.
// To be restored, it is projected fully and gets none.
package imagescan

import (
	"context"
	"errors"
	"fmt"
	"path"
	"regexp"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

var _ scan.Finder = Find

// Find claims CT images, and skips localizers, pictures, directory files and copies.
func Find(ctx context.Context, files []scan.File) (scan.Findings, error) {
	paths := make([]string, len(files))
	byPath := make(map[string]scan.File, len(files))
	for i, file := range files {
		paths[i], byPath[file.Path] = file.Path, file
	}
	catalog, err := dicomio.FindSeries(ctx, paths)
	if err != nil {
		return scan.Findings{}, err
	}
	var findings scan.Findings
	for _, series := range catalog.Series {
		candidate := scan.Candidate{Open: func(ctx context.Context, options scan.Options) (scan.Scan, error) {
			return open(ctx, series, options)
		}}
		candidate.Kind, candidate.Description, candidate.Identity, candidate.Images = scan.ImageSeries, series.Origin.Description, series.Identity, series
		for _, filePath := range series.Paths {
			candidate.Files = append(candidate.Files, byPath[filePath])
		}
		findings.Candidates = append(findings.Candidates, candidate)
	}
	nameCandidates(findings.Candidates)
	for _, file := range files {
		if reason := catalog.Skipped[file.Path]; reason != "" {
			findings.Skipped = append(findings.Skipped, scan.Skipped{Name: file.Name, Reason: reason})
		}
	}
	for _, filePath := range catalog.Rest {
		findings.Rest = append(findings.Rest, byPath[filePath])
	}
	return findings, nil
}

// nameCandidates names a series by its folder, or by its first file where the
// folder would not tell it from others.
func nameCandidates(candidates []scan.Candidate) {
	seriesIn := map[string]int{}
	for _, candidate := range candidates {
		seriesIn[path.Dir(candidate.Files[0].Name)]++
	}
	for i := range candidates {
		candidate := &candidates[i]
		first := candidate.Files[0].Name
		switch folder := path.Dir(first); {
		case len(candidate.Files) == 1:
			candidate.Name = first
		case seriesIn[folder] == 1:
			candidate.Name = folder
		default:
			candidate.Name = fmt.Sprintf("%s and %d more", first, len(candidate.Files)-1)
		}
	}
}

var modalityForm = regexp.MustCompile(`^[A-Z]{2,8}$`)

// Leftover says why a file that no finder claimed is of no use.
func Leftover(file scan.File) scan.Skipped {
	header, err := part10.ReadHeader(file.Path)
	modality := header.Text(part10.Modality)
	reason := "not part of any scan"
	switch {
	case errors.Is(err, part10.ErrMalformed):
		reason = "a damaged DICOM file"
	case errors.Is(err, part10.ErrUnsupported):
		reason = err.Error()
	case err != nil:
	case modality == "CT" && header.Has(part10.Rows) && !header.Has(part10.ImagePositionPatient):
		reason = "a CT picture with no position in the patient"
	case modality != "CT" && modalityForm.MatchString(modality):
		reason = "DICOM of modality " + modality + ", not CT"
	default:
		reason = "DICOM, but no CT slice with a position, an orientation and a pixel size"
	}
	return scan.Skipped{Name: file.Name, Reason: reason}
}
