package dicomio

import (
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

// Catalog divides a list of files.
type Catalog struct {
	Series []*Series
	// Skipped gives, by path, why a CT file belongs to no series. A reason
	// holds no patient or file name.
	Skipped map[string]string
	// Rest holds the paths that are no CT images, in the order given.
	Rest []string
}

// FindSeries sorts files into series by their headers, whatever their names
// and folders. A damaged file spoils every series that it may belong to, so
// that none comes out shorter than it is. It fails only when ctx ends.
func FindSeries(ctx context.Context, paths []string) (Catalog, error) {
	catalog := Catalog{Skipped: map[string]string{}}
	var images, strays []*ctFile
	for _, path := range paths {
		if err := ctx.Err(); err != nil {
			return Catalog{}, err
		}
		switch file := readFile(path); {
		case file.kind == localizerFile:
			catalog.Skipped[path] = "a localizer, not a slice"
		case file.kind == pictureFile:
			catalog.Skipped[path] = reasonPicture
		case file.kind == directoryFile:
			catalog.Skipped[path] = "a DICOM directory file"
		case file.kind == imageFile && file.seriesUID != "":
			images = append(images, file)
		case file.kind != foreignFile:
			strays = append(strays, file)
		}
	}
	groups := groupBy(images, func(file *ctFile) string { return file.seriesUID })
	groups = slices.DeleteFunc(groups, lacksPlanes)
	for _, group := range adoptStrays(groups, strays) {
		catalog.Series = append(catalog.Series, assemble(ctx, withoutPictures(group, catalog.Skipped), catalog.Skipped)...)
	}
	catalog.Rest = catalog.unclaimed(paths)
	return catalog, ctx.Err()
}

// lacksPlanes reports images that are no slices, and may be projections. A
// damaged one among them is for their reader to refuse.
func lacksPlanes(group []*ctFile) bool {
	return slices.ContainsFunc(group, func(file *ctFile) bool { return errors.Is(file.fault, errNoPlane) }) &&
		!slices.ContainsFunc(group, func(file *ctFile) bool { return file.fault == nil })
}

func (c Catalog) unclaimed(paths []string) []string {
	claimed := map[string]bool{}
	for _, series := range c.Series {
		for _, path := range series.Paths {
			claimed[path] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(paths), func(path string) bool { return claimed[path] || c.Skipped[path] != "" })
}

// adoptStrays adds each file that does not tell its series to every group that
// it may belong to. A CT file that fits none fails by itself.
func adoptStrays(groups [][]*ctFile, strays []*ctFile) [][]*ctFile {
	groupsNear := map[neighbourhood][]int{}
	for index, group := range groups {
		for _, file := range group {
			folder := filepath.Dir(file.path)
			for _, key := range []neighbourhood{{folder, ""}, {folder, namePattern(file.path)}} {
				if near := groupsNear[key]; len(near) == 0 || near[len(near)-1] != index {
					groupsNear[key] = append(near, index)
				}
			}
		}
	}
	var orphans []*ctFile
	for _, stray := range strays {
		if stray.fault == nil {
			stray.fault = errors.New("the DICOM file names no SOP class")
		}
		near := groupsNear[stray.neighbourhood()]
		for _, index := range near {
			groups[index] = append(groups[index], stray)
		}
		if len(near) == 0 && stray.kind == imageFile {
			orphans = append(orphans, stray)
		}
	}
	return append(groups, groupBy(orphans, func(file *ctFile) string { return filepath.Dir(file.path) })...)
}

// neighbourhood is the files of a folder, or those with one pattern of name.
type neighbourhood struct{ folder, pattern string }

// neighbourhood holds the files that this one may be a slice among. One that
// is too far gone to look like DICOM can be judged only by its name.
func (f *ctFile) neighbourhood() neighbourhood {
	var system *fs.PathError
	if errors.Is(f.fault, part10.ErrNotDICOM) || errors.As(f.fault, &system) {
		return neighbourhood{filepath.Dir(f.path), namePattern(f.path)}
	}
	return neighbourhood{filepath.Dir(f.path), ""}
}

// counters matches decimal and hexadecimal numbers, and UIDs.
var counters = regexp.MustCompile(`[a-f]*[0-9][0-9a-f]*([.-][a-f]*[0-9][0-9a-f]*)*`)

// namePattern is the same for the files of a series as exporters name them.
func namePattern(path string) string {
	name := strings.ToLower(filepath.Base(path))
	extension := filepath.Ext(name)
	// A hidden namesake, such as the "._" files of macOS, is not a slice.
	if !strings.HasPrefix(name, ".") && slices.Contains([]string{".dcm", ".dicom", ".ima"}, extension) {
		return extension
	}
	return counters.ReplaceAllString(name, "#")
}

// groupBy keeps the order in which keys first appear.
func groupBy[S ~[]T, T any, K comparable](items S, key func(T) K) []S {
	var groups []S
	indices := map[K]int{}
	for _, item := range items {
		name := key(item)
		if _, isKnown := indices[name]; !isKnown {
			indices[name] = len(groups)
			groups = append(groups, nil)
		}
		groups[indices[name]] = append(groups[indices[name]], item)
	}
	return groups
}
