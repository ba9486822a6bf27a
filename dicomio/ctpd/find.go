package ctpd

import (
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"unique"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/compute/parallel"
)

// headerReaders mostly wait for the disk, so their number does not follow the cores.
const headerReaders = 4

// errNoView is the fault of a file that may be a view, but lacks the mark of one.
var errNoView = errors.New("it is no DICOM-CT-PD view, or is cut short")

// FindSeries gathers projection files into scans by their headers, whatever
// they are called, and returns the other paths in the order given. A folder
// holds one scan, and a scan may go on in other folders. A damaged file spoils
// the scan of its folder. FindSeries fails only when ctx ends.
func FindSeries(ctx context.Context, paths []string) (series []*Series, rest []string, err error) {
	files, isView := make([]*view, len(paths)), make([]bool, len(paths))
	err = parallel.Each(ctx, headerReaders, len(paths), func(index int) error {
		files[index], isView[index] = readFile(paths[index])
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	var groups [][]*view
	groupIn := map[string]int{}
	for index, file := range files {
		if !isView[index] {
			continue
		}
		folder := filepath.Dir(file.path)
		if _, isKnown := groupIn[folder]; !isKnown {
			groupIn[folder], groups = len(groups), append(groups, nil)
		}
		groups[groupIn[folder]] = append(groups[groupIn[folder]], file)
	}
	for index, file := range files {
		if isView[index] {
			continue
		}
		if group, isNear := groupIn[filepath.Dir(paths[index])]; isNear && file != nil && file.mayBeRuinOf(groups[group][0]) {
			groups[group] = append(groups[group], file)
		} else {
			rest = append(rest, paths[index])
		}
	}
	for _, group := range joinParts(groups) {
		views, copies := withoutCopies(ctx, group)
		found := newSeries(views)
		found.Copies, series = copies, append(series, found)
	}
	return series, rest, ctx.Err()
}

// readFile returns nil for a file that cannot be opened, which the caller will meet again.
func readFile(path string) (file *view, isView bool) {
	header, err := part10.ReadHeader(path)
	if _, isSystem := errors.AsType[*fs.PathError](err); isSystem && !header.Has(angleTag) {
		return nil, false
	}
	file = &view{path: path, seriesUID: unique.Make(header.Text(part10.SeriesInstanceUID)), fault: err}
	isView = header.Has(angleTag) && (header.Has(rowsTag) || header.Has(detectorShapeTag)) || header.Has(detectorShapeTag) && header.Has(channelsTag)
	switch {
	case err != nil:
	case isView:
		file.fault = file.parse(header)
	case header.ClassUID() == directoryClass, dicomio.IsPicture(header.Dataset):
		return nil, false
	default:
		file.fault = errNoView
	}
	return file, isView
}

const directoryClass = "1.2.840.10008.1.3.10"

// mayBeRuinOf reports whether a file could be what is left of a view like the other.
func (v *view) mayBeRuinOf(other *view) bool {
	if errors.Is(v.fault, part10.ErrNotDICOM) {
		// Only the name is left to judge by. A hidden namesake is macOS's, not a view.
		extension := filepath.Ext(v.path)
		return extension != "" && strings.EqualFold(extension, filepath.Ext(other.path)) &&
			!strings.HasPrefix(filepath.Base(v.path), ".")
	}
	// A wrong length can add the next elements to the UID.
	uid, _, _ := strings.Cut(v.seriesUID.Value(), "\x00")
	return uid == "" || uid == other.seriesUID.Value() || uid != v.seriesUID.Value()
}

// joinParts joins the folders that hold different views of one series. Those
// that repeat views stay apart, since two doses of a scan may share their UID.
func joinParts(groups [][]*view) [][]*view {
	var joined [][]*view
	for _, group := range groups {
		index := slices.IndexFunc(joined, func(other []*view) bool { return areParts(group, other) })
		if index < 0 {
			joined = append(joined, group)
		} else {
			joined[index] = append(joined[index], group...)
		}
	}
	return joined
}

func areParts(a, b []*view) bool {
	if uid := a[0].seriesUID; uid != b[0].seriesUID || uid.Value() == "" {
		return false
	}
	numbers := make(map[int]bool, len(a))
	for _, file := range a {
		if file.fault == nil {
			numbers[file.number] = true
		}
	}
	return !slices.ContainsFunc(b, func(file *view) bool { return file.fault == nil && numbers[file.number] })
}
