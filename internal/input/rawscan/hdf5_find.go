package rawscan

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/internal/format/hdf5"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

var errNoLayout = errors.New("HDF5 that is neither Data Exchange nor NeXus with an image key; " +
	"if it holds a scan, name its data sets in scan.yaml, as in projections: /entry/data")

var errNotNamed = errors.New("HDF5 without the projections that scan.yaml names")

// hdf5Finder finds the scans in the HDF5 files of an input.
type hdf5Finder struct {
	*inventory
	input  *hdf5.Input
	byName map[string]scan.File
	scans  []*hdf5Scan
	// idle says, by name, why a file gave no scan.
	idle map[string]error
}

// findHDF5 reads headers only. It comes before the other scans, which then leave its scan.yaml files alone.
func (v *inventory) findHDF5(ctx context.Context) *hdf5Finder {
	f := &hdf5Finder{inventory: v, byName: map[string]scan.File{}, idle: map[string]error{}}
	files := slices.DeleteFunc(slices.Clone(v.files), func(file scan.File) bool { return !hdf5.HasExtension(file.Name) })
	if len(files) == 0 {
		return f
	}
	paths := map[string]string{}
	for _, file := range v.files {
		paths[file.Name], f.byName[file.Name] = file.Path, file
	}
	f.input = hdf5.NewInput(paths)
	for _, file := range files {
		described := f.descriptionOf(file)
		if described.fault != nil || described.namesViews() && f.named(described, described.viewsKey(), file) == nil {
			f.idle[file.Name] = errNotNamed
			continue
		}
		layouts, err := f.layoutsOf(ctx, file, described)
		for _, layout := range layouts {
			f.scans = append(f.scans, f.newScan(ctx, file, described, layout, len(layouts) > 1))
		}
		if err != nil && described.namesViews() {
			f.scans = append(f.scans, &hdf5Scan{name: file.Name, file: file, described: described, fault: err})
		} else if err != nil {
			f.idle[file.Name] = err
		}
		described.isOfHDF5 = described.isOfHDF5 || f.idle[file.Name] == nil
	}
	f.dropParts()
	return f
}

// dropParts leaves out the files that another scan draws on, and those that only lack a path that scan.yaml gives for another.
func (f *hdf5Finder) dropParts() {
	isPart, isServed := map[string]bool{}, map[*description]bool{}
	for _, found := range f.scans {
		isServed[found.described] = isServed[found.described] || found.arrays[keyProjections] != nil
		for _, key := range []string{keyProjections, keyFlats, keyDarks} {
			for _, array := range found.arrays[key] {
				for _, name := range array.Files() {
					isPart[name] = isPart[name] || name != found.file.Name
				}
			}
		}
	}
	f.scans = slices.DeleteFunc(f.scans, func(found *hdf5Scan) bool {
		if isServed[found.described] && found.arrays[keyProjections] == nil && errors.Is(found.fault, hdf5.ErrNoDataset) {
			f.idle[found.file.Name] = errNotNamed
			return true
		}
		return isPart[found.file.Name]
	})
}

// descriptionOf returns the scan.yaml beside a file, or the nearest above it if that names the views.
func (f *hdf5Finder) descriptionOf(file scan.File) *description {
	for dir := path.Dir(file.Name); ; dir = path.Dir(dir) {
		described := f.descriptions[dir]
		switch {
		case described != nil && (dir == path.Dir(file.Name) || described.namesViews()):
			return described
		case described != nil, dir == ".":
			return &description{}
		}
	}
}

func (d *description) viewsKey() string {
	if d.patterns[keySinograms] != nil {
		return keySinograms
	}
	return keyProjections
}

// named returns the data sets that a key names for the scan in own. A bare path is
// of that file, and a file without a path has "" for it.
func (f *hdf5Finder) named(described *description, key string, own scan.File) (locations []hdf5.Location) {
	isViews := key == described.viewsKey()
	for _, pattern := range described.patterns[key] {
		filePattern, dataset := splitDatasetPattern(pattern)
		matches := func(pattern string) func(scan.File) bool {
			return func(file scan.File) bool { return described.matches([]string{pattern}, file.Name) }
		}
		switch {
		case filePattern == "" && strings.HasPrefix(pattern, "/") && !slices.ContainsFunc(f.files, matches(pattern)):
			if !isViews || path.Dir(own.Name) == path.Dir(described.file.Name) {
				locations = append(locations, hdf5.Location{File: own.Name, Path: pattern})
			}
		case filePattern != "" && matches(filePattern)(own):
			locations = append(locations, hdf5.Location{File: own.Name, Path: dataset})
		case filePattern != "" && !isViews:
			for _, file := range f.files {
				if hdf5.HasExtension(file.Name) && matches(filePattern)(file) {
					locations = append(locations, hdf5.Location{File: file.Name, Path: dataset})
				}
			}
		}
	}
	return locations
}

// splitDatasetPattern takes scan.h5:/entry/data apart. It finds no file in any other pattern.
func splitDatasetPattern(pattern string) (file, dataset string) {
	for end := range len(pattern) + 1 {
		if (end == len(pattern) || strings.ContainsRune(":/#", rune(pattern[end]))) && hdf5.HasExtension(pattern[:end]) {
			return pattern[:end], strings.TrimLeft(pattern[end:], ":# ")
		}
	}
	return "", ""
}

// layoutsOf returns the file's own layouts. If scan.yaml names the views, it returns the one of those views.
func (f *hdf5Finder) layoutsOf(ctx context.Context, file scan.File, described *description) ([]hdf5Layout, error) {
	layouts, err := knownLayouts(ctx, f.input, file.Name)
	named := f.named(described, described.viewsKey(), file)
	switch {
	case err != nil:
		return nil, err
	case len(named) > 1:
		return nil, fmt.Errorf("%s: %s names several data sets; name one", described.file.Name, described.viewsKey())
	case len(named) == 1 && named[0].Path != "":
		views, err := f.input.Resolve(ctx, named[0])
		for _, layout := range layouts {
			if own, ownErr := f.input.Resolve(ctx, layout.sets[keyProjections]); err == nil && ownErr == nil && own == views {
				return []hdf5Layout{layout}, nil
			}
		}
		return []hdf5Layout{{sets: map[string]hdf5.Location{keyProjections: named[0]}}}, nil
	case len(layouts) == 0:
		return nil, errNoLayout
	}
	return layouts, nil
}

func (f *hdf5Finder) newScan(ctx context.Context, file scan.File, described *description, layout hdf5Layout, isOneOfSeveral bool) *hdf5Scan {
	found := &hdf5Scan{name: file.Name, file: file, described: described, layout: layout, arrays: map[string][]*hdf5.Array{}, byName: f.byName}
	if isOneOfSeveral {
		found.name = layout.sets[keyProjections].String()
	}
	found.fault = f.openArrays(ctx, found)
	for _, locations := range layout.details {
		for _, location := range locations {
			// What is not a number, such as a placeholder, tells nothing.
			if array, err := f.input.Open(ctx, location); err == nil && array.Shape().Pages*array.Shape().Rows == 1 {
				found.arrays[location.Path] = []*hdf5.Array{array}
			}
		}
	}
	return found
}

// openArrays takes each part of a scan from scan.yaml, else from the layout, else from the files beside it.
func (f *hdf5Finder) openArrays(ctx context.Context, found *hdf5Scan) (err error) {
	described := found.described
	for _, key := range []string{keyProjections, keyImageKey, keyFlats, keyDarks, keyAngles} {
		var locations []hdf5.Location
		own, hasOwn := found.layout.sets[key]
		switch isStated := described.patterns[key] != nil || key == keyAngles && described.has(keyAngles); {
		case key != keyProjections && isStated:
			if locations = f.named(described, key, found.file); locations == nil && key == keyImageKey {
				return fmt.Errorf("%s: %s names no data set; write it as %[2]s: /entry/image_key", described.file.Name, key)
			}
		case key == keyAngles && found.layout.anglesFault != nil:
			return found.layout.anglesFault
		case hasOwn && (described.mayBeCounts() || key != keyFlats && key != keyDarks):
			locations = []hdf5.Location{own}
		}
		for _, location := range locations {
			if location.Path == "" {
				return fmt.Errorf("%s: %s names no data set of %s; write it as %[3]s:/entry/data", described.file.Name, key, location.File)
			}
			array, err := f.input.Open(ctx, location)
			if err != nil {
				return err
			}
			found.arrays[key] = append(found.arrays[key], array)
		}
	}
	if len(found.arrays[keyAngles]) > 1 || len(found.arrays[keyImageKey]) > 1 {
		return fmt.Errorf("%s: name one data set for %s, and one for %s", described.file.Name, keyAngles, keyImageKey)
	}
	beside, places := &found.beside, []string{path.Dir(found.file.Name)}
	beside.described, beside.views = described, imageFiles{{File: found.file}}
	isLacking := func(key string) bool { return found.arrays[key] == nil && described.mayBeCounts() }
	if isLacking(keyFlats) {
		beside.flats, err = f.fieldsOf(beside, places, keyFlats, flatRole)
	}
	if err == nil && isLacking(keyDarks) {
		beside.darks, err = f.fieldsOf(beside, places, keyDarks, darkRole)
	}
	if err == nil && found.arrays[keyAngles] == nil {
		beside.angleList, err = f.angleListOf(described, places)
	}
	return err
}

// candidates returns the scans, and adds why the other HDF5 files are skipped. One that
// gave no scan fails, unless a scan lies near, of which it may be a part or the original.
func (f *hdf5Finder) candidates(others []*contents, reasons map[string]string) (found []scan.Candidate) {
	scanDirs := map[string]bool{}
	for _, next := range f.scans {
		scanDirs[path.Dir(next.file.Name)] = true
		found = append(found, next.candidate())
	}
	for _, name := range slices.Sorted(maps.Keys(f.idle)) {
		file, dir, cause := f.byName[name], path.Dir(name), f.idle[name]
		isExport := func(other *contents) bool { return len(other.views) > 0 && isBelow(other.views[0].Name, dir) }
		switch isExported := slices.ContainsFunc(others, isExport); {
		case errors.Is(cause, errNotNamed), errors.Is(cause, errNoLayout) && (isExported || scanDirs[dir] || scanDirs[path.Dir(dir)]):
			reasons[name] = cause.Error()
		case isExported && errors.Is(cause, hdf5.ErrNoProgram):
			reasons[name] = hdf5.ErrNoProgram.Error()
		case isExported:
			reasons[name] = "HDF5 that cannot be read, beside a scan that may be its export"
		default:
			found = append(found, (&hdf5Scan{name: name, file: file, described: f.descriptionOf(file), fault: cause}).candidate())
		}
	}
	return found
}
