package rawscan

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"

	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// leastViews tells a scan from a few stray pictures.
const leastViews = 8

// imageFile is a file of grey images, or one array in it. The later stages know no format but through this.
type imageFile struct {
	scan.File
	// format keeps files that are named alike apart.
	format string
	reader func(path string) (arrayfile.File, error)
	// sum is nil where the file at Path is all that identifies the images.
	sum func(context.Context) ([]byte, error)
	// dicom is nil for other formats.
	dicom *dicomImage
}

const dicomFormat = "DICOM"

// asImageFile reads the header of any file that has no array's extension.
func asImageFile(file scan.File) (imageFile, bool) {
	switch extensionOf(file.Name) {
	case ".tif", ".tiff", ".btf", ".tf8":
		return imageFile{File: file, format: "TIFF", reader: arrayfile.OpenTIFF}, true
	case ".png":
		_, err := arrayfile.OpenPNG(file.Path)
		return imageFile{File: file, format: "PNG", reader: arrayfile.OpenPNG}, err == nil
	case ".npy":
		return imageFile{File: file, format: "NumPy", reader: arrayfile.OpenNumPy}, true
	}
	image := readDICOMImage(file)
	return imageFile{File: file, format: dicomFormat, reader: func(string) (arrayfile.File, error) { return image, image.fault }, dicom: image}, image != nil
}

func (f imageFile) open() (arrayfile.File, error) {
	file, err := f.reader(f.Path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Name, err)
	}
	return file, nil
}

func (f imageFile) role() role {
	found := roleOfFile(f.Name)
	if f.dicom != nil && !isField(found) && isField(f.dicom.describedAs) {
		return f.dicom.describedAs
	}
	return found
}

// group is the files of one folder that are named alike, or are one DICOM series.
type group struct {
	groupKey
	files imageFiles
}

type groupKey struct {
	dir, pattern, format string
	role                 role
}

func groupImages(files []imageFile) []*group {
	var groups []*group
	byKey := map[groupKey]*group{}
	for _, file := range files {
		key := groupKey{dir: path.Dir(file.Name), pattern: patternOf(file.Name), format: file.format, role: file.role()}
		if file.dicom != nil {
			if key.pattern = file.dicom.seriesUID; file.dicom.isWholeRun() {
				key.pattern = file.Name
			}
		}
		if byKey[key] == nil {
			byKey[key] = &group{groupKey: key}
			groups = append(groups, byKey[key])
		}
		byKey[key].files = append(byKey[key].files, file)
	}
	return adoptDamaged(groups)
}

// adoptDamaged adds DICOM files too damaged to tell their series to each series
// beside them, so that none comes out shorter than it is.
func adoptDamaged(groups []*group) []*group {
	isLost := func(g *group) bool {
		return g.format == dicomFormat && g.pattern == "" && g.files[0].dicom.fault != nil
	}
	adopted := map[*group]bool{}
	for _, lost := range groups {
		if !isLost(lost) {
			continue
		}
		for _, series := range groups {
			if series.format == dicomFormat && !isLost(series) && series.dir == lost.dir && series.role == lost.role {
				series.files, adopted[lost] = append(series.files, lost.files...), true
			}
		}
	}
	return slices.DeleteFunc(groups, func(g *group) bool { return adopted[g] })
}

// countImages opens only a group too small to be judged by its number of files.
func (g *group) countImages() (count int, isDamaged bool) {
	if len(g.files) >= leastViews {
		return len(g.files), false
	}
	for _, file := range g.files {
		opened, err := file.open()
		if err == nil {
			count += opened.Shape().Pages
		}
		isDamaged = isDamaged || err != nil && !errors.Is(err, arrayfile.ErrColour)
	}
	return count, isDamaged
}

// imageFiles is files that hold one series.
type imageFiles []imageFile

func (f imageFiles) String() string {
	if len(f) == 1 {
		return f[0].Name
	}
	return f[0].Name + " to " + f[len(f)-1].Name
}

// sums identifies the content of the files.
func (f imageFiles) sums(ctx context.Context, threads int) (sums []byte, err error) {
	if len(f) == 0 || f[0].sum == nil {
		return scan.HashFiles(ctx, threads, len(f), func(i int) string { return f[i].Path })
	}
	for _, file := range f {
		sum, err := file.sum(ctx)
		if err != nil {
			return nil, err
		}
		sums = append(sums, sum...)
	}
	return sums, nil
}

// turned returns the files with each image turned clockwise.
func (f imageFiles) turned() imageFiles {
	files := slices.Clone(f)
	for i, file := range f {
		files[i].reader = func(path string) (arrayfile.File, error) {
			stored, err := file.reader(path)
			return arrayfile.Turned{Stored: stored}, err
		}
	}
	return files
}
