package rawscan

import (
	"context"
	"fmt"
	"maps"
	"path"
	"slices"

	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// inventory is the files of an input by what they may be. Its maps go by folder.
type inventory struct {
	files        []scan.File
	images       []imageFile
	groups       map[string][]*group
	angleLists   map[string][]scan.File
	descriptions map[string]*description
	scanners     map[string][]*scannerFile
	// ofScanners holds the folders whose images a scanner made.
	ofScanners map[string]bool
	// scanDirs holds the folders with projections or sinograms of their own.
	scanDirs map[string]bool
	copies   []string
}

func newInventory(ctx context.Context, files []scan.File) (*inventory, error) {
	input := &inventory{
		files: files, groups: map[string][]*group{}, angleLists: map[string][]scan.File{},
		descriptions: map[string]*description{}, scanDirs: map[string]bool{},
		scanners: readScannerFiles(files), ofScanners: map[string]bool{},
	}
	for _, file := range files {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		switch dir := path.Dir(file.Name); {
		case isDescription(file.Name):
			described := readDescription(file)
			if other := input.descriptions[dir]; other != nil {
				described.fault = fmt.Errorf("%s and %s both describe the scan; keep one", other.file.Name, file.Name)
			}
			input.descriptions[dir] = described
		case isAngleList(file.Name) && !isImageArray(file):
			input.angleLists[dir] = append(input.angleLists[dir], file)
		default:
			input.addImage(file)
		}
	}
	// A series such as angle_001.npy is images, even of one row each.
	for _, dir := range slices.Sorted(maps.Keys(input.angleLists)) {
		if len(input.angleLists[dir]) >= leastViews {
			input.angleLists[dir] = slices.DeleteFunc(input.angleLists[dir], input.addImage)
		}
	}
	input.copies = input.dropCopies(ctx)
	for _, found := range groupImages(input.images) {
		input.groups[found.dir] = append(input.groups[found.dir], found)
	}
	return input, nil
}

func (v *inventory) addImage(file scan.File) bool {
	image, isImage := asImageFile(file)
	if isImage {
		v.images = append(v.images, image)
	}
	return isImage
}

// isImageArray tells a file such as angle_scan.npy from a list of angles.
func isImageArray(file scan.File) bool {
	array, err := arrayfile.OpenNumPy(file.Path)
	return err == nil && array.Shape().Columns >= leastColumns && array.Shape().Pages*array.Shape().Rows > 1
}

// sortIntoScans finds the scans that a scan.yaml names, then those of the other folders.
func (v *inventory) sortIntoScans() []*contents {
	var scans []*contents
	for _, dir := range slices.Sorted(maps.Keys(v.descriptions)) {
		if described := v.descriptions[dir]; described.namesViews() && !described.isOfHDF5 {
			views, fault := v.describedViews(described)
			scans = append(scans, &contents{name: dir, dir: dir, described: described, views: views, areSinograms: described.patterns[keySinograms] != nil, fault: fault})
		}
	}
	named := v.scannerScans()
	for _, dir := range slices.Sorted(maps.Keys(v.groups)) {
		switch {
		case v.isDescribed(dir):
		case len(named[dir]) > 0, v.holdsScannersOwn(dir, named):
			scans, v.ofScanners[dir] = append(scans, named[dir]...), true
		default:
			scans = append(scans, v.scansIn(dir)...)
		}
	}
	for _, found := range scans {
		v.scanDirs[found.dir] = true
	}
	for _, found := range scans {
		if found.fault == nil {
			found.fault = v.complete(found)
		}
	}
	return scans
}

// isDescribed reports a folder whose nearest scan.yaml names the views.
func (v *inventory) isDescribed(dir string) bool {
	for ; ; dir = path.Dir(dir) {
		if described := v.descriptions[dir]; described != nil {
			return described.namesViews()
		}
		if dir == "." {
			return false
		}
	}
}

// placesOf lists where the companions of a folder's scan may lie, nearest first.
func (v *inventory) placesOf(dir string) []string {
	if parent := path.Dir(dir); parent != dir && !v.scanDirs[parent] {
		return []string{dir, parent}
	}
	return []string{dir}
}

// reasonsToSkip says, by name, why a file is of no use if no scan takes it.
func (v *inventory) reasonsToSkip() map[string]string {
	reasons := map[string]string{}
	for _, name := range v.copies {
		reasons[name] = "a copy of another view of its scan"
	}
	for _, described := range v.descriptions {
		reasons[described.file.Name] = "a scan.yaml with no raw projections beside it"
	}
	for dir, scanners := range v.scanners {
		for _, scanner := range scanners {
			if !v.ofScanners[dir] {
				reasons[scanner.file.Name] = "a scanner's parameter file with no views beside it"
			}
		}
	}
	for _, image := range v.images {
		switch {
		case image.format == dicomFormat:
		case v.isScannersOwn(image):
			reasons[image.Name] = scan.ReasonScannersOwn
		case isField(image.role()):
			reasons[image.Name] = "named like a flat or dark field that no scan uses; if it is a projection, set projections in scan.yaml"
		case v.scanDirs[path.Dir(image.Name)]:
			reasons[image.Name] = "an image that is none of the scan's projections, flats or darks"
		default:
			reasons[image.Name] = "an image of no known scan; if it is one, set projections or sinograms in scan.yaml"
		}
	}
	return reasons
}
