package rawscan

import (
	"cmp"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// contents is the files of one scan.
type contents struct {
	name, dir string
	// described is empty when there is no scan.yaml.
	described           *description
	views, flats, darks imageFiles
	// areSinograms is what the names or scan.yaml say of views.
	areSinograms bool
	// angleList has no name when there is none.
	angleList scan.File
	// scanner is nil without a scanner's parameter file.
	scanner *scannerFile
	// stored is what an HDF5 file says of its scan.
	stored statement
	fault  error
}

func (c *contents) files() []scan.File {
	files := []scan.File{c.angleList, cmp.Or(c.described, &description{}).file}
	if c.scanner != nil {
		files = append(files, c.scanner.files...)
	}
	for _, image := range slices.Concat(c.views, c.flats, c.darks) {
		files = append(files, image.File)
	}
	return slices.DeleteFunc(files, func(file scan.File) bool { return file.Name == "" })
}

func (c *contents) sourceOfFiles(key string) string {
	if c.described.patterns[key] != nil {
		return descriptionName
	}
	return cmp.Or(c.stored.source, "the names and shapes of the files")
}

// holdsSinograms follows scan.yaml, else the number of angles, else the names.
func (c *contents) holdsSinograms(stored arrayfile.Shape, angles int) bool {
	switch {
	case stored.Pages == 1, stored.Rows == 1:
		return stored.Pages == 1
	case c.described.namesViews(), c.views[0].dicom != nil, (angles == stored.Pages) == (angles == stored.Rows):
		return c.areSinograms
	}
	// A folder of views that lacks some must not pass for sinograms by chance.
	return c.views[0].role() != projectionRole && angles == stored.Rows && (c.areSinograms || len(c.views) == 1)
}

func (v *inventory) describedViews(described *description) (imageFiles, error) {
	key := keyProjections
	if described.patterns[keySinograms] != nil {
		key = keySinograms
	}
	matched, err := v.matchImages(described, key)
	fields := slices.Concat(described.patterns[keyFlats], described.patterns[keyDarks])
	groups := groupImages(slices.DeleteFunc(matched, func(image imageFile) bool { return described.matches(fields, image.Name) }))
	if others := slices.DeleteFunc(slices.Clone(groups), func(g *group) bool { return isField(g.role) }); len(others) > 0 {
		groups = others
	}
	switch {
	case described.fault != nil, err != nil:
		return nil, cmp.Or(described.fault, err)
	case len(groups) == 0:
		return nil, fmt.Errorf("%s: %s matches only the flats and darks", described.file.Name, key)
	case len(groups) > 1:
		return nil, fmt.Errorf("%s: %s matches files that are not numbered alike, so their order is unknown: %v; %v",
			described.file.Name, key, groups[0].files, groups[1].files)
	}
	return groups[0].files, nil
}

func (v *inventory) matchImages(described *description, key string) ([]imageFile, error) {
	matched := slices.DeleteFunc(slices.Clone(v.images), func(image imageFile) bool { return !described.matches(described.patterns[key], image.Name) })
	if len(matched) == 0 {
		return nil, fmt.Errorf("%s: %s: %q matches no TIFF, NumPy or DICOM image in the input",
			described.file.Name, key, strings.Join(described.patterns[key], ", "))
	}
	return matched, nil
}

// contender is a group that may be a scan's views.
type contender struct {
	*group
	images    int
	isDamaged bool
}

// scansIn returns each DICOM series of projections, and the one group of arrays that stands out.
func (v *inventory) scansIn(dir string) []*contents {
	var scans []*contents
	add := func(views *group, fault error) {
		scans = append(scans, &contents{
			name: homeOf(dir), dir: dir, views: views.files, areSinograms: views.role == sinogramRole, fault: fault,
		})
	}
	isAnnounced := slices.ContainsFunc([]string{dir, homeOf(dir)}, func(place string) bool {
		return v.descriptions[place] != nil && !v.descriptions[place].isOfHDF5 || len(v.angleLists[place])+len(v.scanners[place]) > 0
	})
	var large, small []contender
	for _, found := range v.groups[dir] {
		if isField(found.role) || found.role == derivedRole {
			continue
		}
		next := contender{group: found}
		next.images, next.isDamaged = found.countImages()
		switch {
		case found.format == dicomFormat:
			if isProjectionSeries(next, isAnnounced) {
				add(found, nil)
			}
		case next.images >= leastViews, found.role == sinogramRole && next.images > 0, found.role != unnamed && next.isDamaged:
			large = append(large, next)
		case next.isDamaged, next.images > 0 && isAnnounced:
			small = append(small, next)
		}
	}
	if len(large) == 0 && len(scans) == 0 {
		large = small
	}
	if len(large) > 0 {
		add(standingOut(large))
	}
	for _, found := range scans {
		if len(scans) > 1 {
			found.name = found.views.String()
		}
	}
	return scans
}

// standingOut returns the group that is far larger than the others, or alone has a telling name.
func standingOut(contenders []contender) (*group, error) {
	const farLarger = 4
	slices.SortStableFunc(contenders, func(a, b contender) int { return cmp.Compare(b.images, a.images) })
	named := slices.DeleteFunc(slices.Clone(contenders), func(c contender) bool { return c.role == unnamed })
	switch damaged := slices.IndexFunc(named, func(c contender) bool { return c.isDamaged }); {
	case damaged >= 0:
		return named[damaged].group, nil
	case len(contenders) == 1, contenders[0].images >= farLarger*contenders[1].images && !contenders[1].isDamaged:
		return contenders[0].group, nil
	case len(named) == 1:
		return named[0].group, nil
	}
	return contenders[0].group, fmt.Errorf("either group may be the scan: %v; %v. Set projections or sinograms in scan.yaml",
		contenders[0].files, contenders[1].files)
}

// complete finds a scan's scan.yaml, flats, darks and angle list, and orders its views.
func (v *inventory) complete(found *contents) (err error) {
	places := v.placesOf(found.dir)
	for _, place := range places {
		if other := v.descriptions[place]; found.described == nil && other != nil {
			found.described = other
		}
	}
	if found.described = cmp.Or(found.described, &description{}); found.described.fault != nil {
		return found.described.fault
	}
	if found.described.patterns[keyImageKey] != nil && !found.described.isOfHDF5 {
		return fmt.Errorf("%s: %s applies only to projections in an HDF5 file; leave it out", found.described.file.Name, keyImageKey)
	}
	if found.scanner == nil {
		found.scanner = v.scannerOf(found.views, places)
	}
	if found.described.mayBeCounts() {
		if found.flats, err = v.fieldsOf(found, places, keyFlats, flatRole); err != nil {
			return err
		}
		if found.darks, err = v.fieldsOf(found, places, keyDarks, darkRole); err != nil {
			return err
		}
	}
	found.angleList, err = v.angleListOf(found.described, places)
	return cmp.Or(err, putInSequence(found.views))
}

func (v *inventory) fieldsOf(found *contents, places []string, key string, wanted role) ([]imageFile, error) {
	if found.described.patterns[key] != nil {
		return v.matchImages(found.described, key)
	} else if found.scanner != nil && found.scanner.names(found.views[0]) {
		return v.scannerFields(found, wanted), nil
	}
	for _, place := range places {
		var fields []imageFile
		for _, dir := range slices.Sorted(maps.Keys(v.groups)) {
			if dir != place && (homeOf(dir) != place && homeOf(homeOf(dir)) != place || v.scanDirs[dir]) {
				continue
			}
			for _, other := range v.groups[dir] {
				if other.role == wanted && other.files[0].Name != found.views[0].Name {
					fields = append(fields, other.files...)
				}
			}
		}
		if len(fields) > 0 {
			return fields, nil
		}
	}
	return nil, nil
}

func (v *inventory) angleListOf(described *description, places []string) (scan.File, error) {
	patterns := described.patterns[keyAngles]
	lists := slices.DeleteFunc(slices.Clone(v.files), func(file scan.File) bool {
		return !described.matches(patterns, file.Name) || described.matches(patterns, path.Dir(file.Name))
	})
	for _, place := range places {
		if len(lists) == 0 && patterns == nil && !described.has(keyAngles) {
			lists = v.angleLists[place]
		}
	}
	switch {
	case len(lists) > 1:
		return scan.File{}, fmt.Errorf("either %s or %s may be the angle list; set angles in scan.yaml", lists[0].Name, lists[1].Name)
	case len(lists) == 0 && patterns != nil:
		return scan.File{}, fmt.Errorf("%s: angles: there is no file %q in the input", described.file.Name, patterns[0])
	}
	return cmp.Or(lists...), nil
}
