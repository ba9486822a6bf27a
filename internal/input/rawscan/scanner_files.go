package rawscan

import (
	"cmp"
	"errors"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/internal/base/usertext"
	"github.com/imask-dicom/imask-dicom/internal/format/scannerfile"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// scannerFile is a scanner's parameter file with those that belong to it.
type scannerFile struct {
	scannerfile.Scan
	file  scan.File
	files []scan.File
	fault error
}

// readScannerFiles returns, by folder, one file for each series of views that any describes.
func readScannerFiles(files []scan.File) map[string][]*scannerFile {
	byFolder := map[string]map[string]scan.File{}
	for _, file := range files {
		if scannerfile.Claims(path.Base(file.Name)) {
			byFolder[path.Dir(file.Name)] = map[string]scan.File{}
		}
	}
	for _, file := range files {
		if held := byFolder[path.Dir(file.Name)]; held != nil {
			held[path.Base(file.Name)] = file
		}
	}
	found := map[string][]*scannerFile{}
	for dir, held := range byFolder {
		folder := scannerfile.Folder{Names: slices.Sorted(maps.Keys(held)), Text: func(name string) (string, error) {
			return usertext.ReadFile(held[name].Path, scannerfile.MaxBytes)
		}}
		for _, name := range folder.Names {
			next := &scannerFile{file: held[name]}
			if next.Scan, next.fault = scannerfile.Read(name, folder); errors.Is(next.fault, scannerfile.ErrOtherFile) {
				continue
			}
			for _, used := range next.Files {
				next.files = append(next.files, held[used])
			}
			found[dir] = append(found[dir], next)
		}
		// A longer prefix has the first claim on a view. Of the copies that a
		// reconstruction or a stack of scans leaves, the one named for the views holds.
		slices.SortStableFunc(found[dir], func(a, b *scannerFile) int {
			return cmp.Or(len(b.ViewPrefix)-len(a.ViewPrefix), strings.Compare(a.ViewPrefix, b.ViewPrefix), a.remoteness()-b.remoteness())
		})
		found[dir] = slices.CompactFunc(found[dir], func(a, b *scannerFile) bool { return a.ViewPrefix == b.ViewPrefix })
	}
	return found
}

func (s *scannerFile) remoteness() int {
	if strings.EqualFold(strings.TrimRight(stemOf(s.file.Name), "_"), strings.TrimRight(s.ViewPrefix, "_")) {
		return 0
	}
	return len(s.file.Name)
}

// isNumbered reports a name that is the prefix and a number, of so many digits if that is not 0.
func isNumbered(name, prefix string, digits int) bool {
	number, hasPrefix := strings.CutPrefix(strings.ToLower(stemOf(name)), strings.ToLower(prefix))
	return hasPrefix && prefix != "" && number != "" && strings.Trim(number, "0123456789") == "" && (digits == 0 || len(number) == digits)
}

func (s *scannerFile) names(image imageFile) bool {
	return isNumbered(image.Name, s.ViewPrefix, s.IndexDigits)
}

func (v *inventory) imagesIn(dir string) (images imageFiles) {
	for _, found := range v.groups[dir] {
		images = append(images, found.files...)
	}
	return images
}

// scannerScans returns, by folder, the scans whose views a scanner's file names.
func (v *inventory) scannerScans() map[string][]*contents {
	scans := map[string][]*contents{}
	for dir, scanners := range v.scanners {
		images := v.imagesIn(dir)
		for _, scanner := range scanners {
			views := slices.DeleteFunc(slices.Clone(images), func(image imageFile) bool { return !scanner.names(image) })
			if images = slices.DeleteFunc(images, scanner.names); len(views) > 1 {
				scans[dir] = append(scans[dir], &contents{name: homeOf(dir), dir: dir, views: views, scanner: scanner})
			}
		}
		for _, found := range scans[dir] {
			if len(scans[dir]) > 1 {
				found.name = found.scanner.file.Name
			}
		}
	}
	// A reconstruction's folder holds a copy of the parameters, beside slices that are named like the views.
	all := maps.Clone(scans)
	for dir := range all {
		if v.holdsScannersOwn(dir, all) {
			scans[dir] = slices.DeleteFunc(slices.Clone(scans[dir]), func(found *contents) bool { return !found.scanner.counts(len(found.views)) })
		}
	}
	return scans
}

func (s *scannerFile) counts(views int) bool { return views >= s.Views-1 && views <= s.Views+1 }

// holdsScannersOwn reports a folder below that of a scanner's scan, in which the user has announced no other.
func (v *inventory) holdsScannersOwn(dir string, scans map[string][]*contents) bool {
	for ; dir != "." && v.descriptions[dir] == nil && len(v.angleLists[dir]) == 0; dir = path.Dir(dir) {
		if len(scans[path.Dir(dir)]) > 0 {
			return true
		}
	}
	return false
}

// scannerOf returns the file that names the views, or else the only one beside them. It may be nil.
func (v *inventory) scannerOf(views imageFiles, places []string) *scannerFile {
	for _, place := range slices.Concat([]string{path.Dir(views[0].Name)}, places) {
		scanners := v.scanners[place]
		if named := slices.IndexFunc(scanners, func(s *scannerFile) bool { return s.names(views[0]) }); named >= 0 {
			return scanners[named]
		} else if len(scanners) == 1 {
			return scanners[0]
		} else if len(scanners) > 1 {
			return &scannerFile{fault: errors.New("either " + scanners[0].file.Name + " or " + scanners[1].file.Name + " may describe the views; keep one")}
		}
	}
	return nil
}

// scannerFields returns the flats or darks that a scanner leaves. Most have applied theirs to the views already.
func (v *inventory) scannerFields(found *contents, wanted role) imageFiles {
	prefix := map[role]string{flatRole: found.scanner.FlatPrefix, darkRole: found.scanner.DarkPrefix}[wanted]
	return slices.DeleteFunc(v.imagesIn(path.Dir(found.views[0].Name)), func(image imageFile) bool { return !isNumbered(image.Name, prefix, 0) })
}

// isScannersOwn judges an image that no scan uses. Fields, views of another scan
// and whatever lies in a folder of another name may be the user's.
func (v *inventory) isScannersOwn(image imageFile) bool {
	dir := path.Dir(image.Name)
	isOfAScan := func(s *scannerFile) bool {
		name := strings.ToLower(strings.TrimRight(s.ViewPrefix, "_"))
		return strings.HasPrefix(strings.ToLower(path.Base(image.Name)), name) || strings.HasPrefix(strings.ToLower(path.Base(dir)), name)
	}
	return v.ofScanners[dir] && !isField(image.role()) &&
		(image.role() == derivedRole || slices.ContainsFunc(slices.Concat(v.scanners[dir], v.scanners[path.Dir(dir)]), isOfAScan))
}
