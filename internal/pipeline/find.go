package pipeline

import (
	"context"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/internal/format/archive"
	"github.com/imask-dicom/imask-dicom/internal/input/helixscan"
	"github.com/imask-dicom/imask-dicom/internal/input/imagescan"
	"github.com/imask-dicom/imask-dicom/internal/input/rawscan"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// finders run in this order, from the most particular kind of file to the least.
var finders = []scan.Finder{
	helixscan.Find,
	imagescan.Find,
	rawscan.Find,
}

// findings are the scans of an input, and the files that belong to none.
type findings struct {
	candidates []scan.Candidate
	skipped    []scan.Skipped
	// settings are those given, with what the input's archives change.
	settings config.Reconstruction
	listed   listing
	unpacking
}

// findScans leaves the findings for the caller to close, also with an error.
func findScans(ctx context.Context, input Input, settings config.Reconstruction, outputDir string) (found findings, err error) {
	found.threads = input.threads
	if found.listed, found.settings, err = found.list(ctx, input, settings, outputDir); err == nil {
		err = found.sortFiles(ctx, input)
	}
	return found, found.explain(err)
}

func (f *findings) sortFiles(ctx context.Context, input Input) error {
	listed := f.listed
	f.skipped = listed.skipped
	rest := listed.files
	for _, find := range finders {
		var claimed scan.Findings
		if err := fault.CatchPanic(func() (err error) { claimed, err = find(ctx, rest); return err }); err != nil {
			return err
		}
		f.candidates = append(f.candidates, claimed.Candidates...)
		f.skipped = append(f.skipped, claimed.Skipped...)
		rest = claimed.Rest
	}
	for _, file := range rest {
		if err := ctx.Err(); err != nil {
			return err
		}
		leftover := imagescan.Leftover(file)
		if archive.IsOtherKind(file.Name) {
			leftover.Reason = "packed, but not as one ZIP, tar or tar.gz file; unpack it yourself"
		}
		f.skipped = append(f.skipped, leftover)
	}
	f.flagSkipped(rest, input.Confined)
	if input.SkipOwnImages {
		f.skipOwnImages()
	}
	f.nameTopLevelScans()
	f.failUnreadable(append(listed.unreadable, f.takeUnreadable(listed.files)...))
	for _, refused := range listed.refused {
		fail := func(context.Context, scan.Options) (scan.Scan, error) { return nil, refused.err }
		f.candidates = append(f.candidates, scan.Candidate{Name: refused.name, Open: fail})
	}

	switch {
	case len(f.candidates) > 0:
		return f.choose(f.settings)
	case slices.ContainsFunc(f.skipped, func(file scan.Skipped) bool { return file.Reason == reasonOwnOutput }):
		return scan.Refuse(fmt.Errorf("nothing to do in %s: %w", input.Path, ErrOnlyOwnOutput))
	}
	return scan.Refuse(fmt.Errorf("%w in %s%s", ErrNoScan, input.Path, whyNoScan(f.skipped)))
}

func (f *findings) skipOwnImages() {
	f.candidates = slices.DeleteFunc(f.candidates, func(candidate scan.Candidate) bool {
		for _, file := range candidate.Files {
			if header, err := part10.ReadHeader(file.Path); err != nil || !dicomio.IsOwnOutput(header.Dataset) {
				return false
			}
		}
		f.skipped = append(f.skipped, scan.Skipped{Name: candidate.Name, Reason: reasonOwnOutput})
		return true
	})
}

// nameTopLevelScans names a scan that fills the input after the input itself.
func (f *findings) nameTopLevelScans() {
	absolute, _ := filepath.Abs(f.listed.root) // it was listed, so it resolves
	for i, candidate := range f.candidates {
		if candidate.Name == "." {
			f.candidates[i].Name = filepath.Base(absolute)
		}
	}
}

// straysBeside returns the skipped files in the folders of a scan. Those
// elsewhere may name other patients, and so stay out of its report.
func (f *findings) straysBeside(candidate scan.Candidate) []scan.Skipped {
	folders := map[string]bool{}
	for _, file := range candidate.Files {
		folders[path.Dir(file.Name)] = true
	}
	return slices.DeleteFunc(slices.Clone(f.skipped), func(file scan.Skipped) bool { return !folders[path.Dir(file.Name)] })
}

// skippedBesides returns the skipped files, without those that a failed scan
// may have taken had it been sound, since their reasons would mislead.
func (f *findings) skippedBesides(failed []scan.Candidate) []scan.Skipped {
	// A folder is true if its description could claim the folders below it too.
	folders := map[string]bool{}
	for _, candidate := range failed {
		for _, file := range candidate.Files {
			folder := path.Dir(file.Name)
			folders[folder] = folders[folder] || slices.Contains([]string{".yaml", ".yml"}, typeOf(file.Name))
		}
	}
	isDoubtful := map[string]bool{}
	for _, file := range f.listed.files {
		folder := path.Dir(file.Name)
		if _, isBeside := folders[folder]; isBeside || folders[path.Dir(folder)] {
			isDoubtful[file.Name] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(f.skipped), func(file scan.Skipped) bool { return isDoubtful[file.Name] })
}

// takeUnreadable removes the files that were skipped only because no finder could open them.
func (f *findings) takeUnreadable(files []scan.File) []unreadable {
	paths := make(map[string]string, len(files))
	for _, file := range files {
		paths[file.Name] = file.Path
	}
	var faults []unreadable
	var readable []scan.Skipped
	for _, skipped := range f.skipped {
		if filePath, isListed := paths[skipped.Name]; isListed {
			file, err := os.Open(filePath)
			if err != nil {
				faults = append(faults, unreadable{skipped.Name, err})
				continue
			}
			_ = file.Close()
		}
		readable = append(readable, skipped)
	}
	f.skipped = readable
	return faults
}

// failUnreadable fails each scan in the folder of an unreadable file, since a
// scan that lacks a file could still give a plausible image. Where there is no
// such scan, the file fails as a scan of its own.
func (f *findings) failUnreadable(faults []unreadable) {
	if len(faults) == 0 {
		return
	}
	scansIn := map[string][]int{}
	for index, candidate := range f.candidates {
		for _, file := range candidate.Files {
			folder := path.Dir(file.Name)
			if known := scansIn[folder]; len(known) == 0 || known[len(known)-1] != index {
				scansIn[folder] = append(known, index)
			}
		}
	}
	for _, fault := range faults {
		fail := func(context.Context, scan.Options) (scan.Scan, error) {
			return nil, fmt.Errorf("cannot read %s, which may be part of a scan: %w", fault.name, fault.err)
		}
		folder := path.Dir(fault.name)
		if len(scansIn[folder]) == 0 {
			scansIn[folder] = []int{len(f.candidates)}
			f.candidates = append(f.candidates, scan.Candidate{Name: fault.name})
		}
		for _, index := range scansIn[folder] {
			f.candidates[index].Open = fail
		}
	}
}

func whyNoScan(skipped []scan.Skipped) string {
	const maxReasons = 5
	if len(skipped) == 0 {
		return ", which holds no files"
	}
	text := "; it takes CT images, raw projections or DICOM-CT-PD"
	lines := SummarizeSkipped(skipped)
	for _, line := range lines[:min(len(lines), maxReasons)] {
		text += "\nskipped " + line
	}
	return text
}

// SummarizeSkipped gives one line for each reason, with the first file that it applies to.
func SummarizeSkipped(skipped []scan.Skipped) []string {
	var firsts []scan.Skipped
	counts := map[string]int{}
	for _, file := range skipped {
		if counts[file.Reason]++; counts[file.Reason] == 1 {
			firsts = append(firsts, file)
		}
	}
	lines := make([]string, len(firsts))
	for i, first := range firsts {
		switch count := counts[first.Reason]; {
		case first.Name == "":
			lines[i] = fmt.Sprintf("%d of the files: %s", count, first.Reason)
		case count == 1:
			lines[i] = fmt.Sprintf("%s: %s", first.Name, first.Reason)
		default:
			lines[i] = fmt.Sprintf("%s and %d more: %s", first.Name, count-1, first.Reason)
		}
	}
	return lines
}
