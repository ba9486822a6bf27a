package pipeline

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

var (
	settingsName = regexp.MustCompile(`(?i)^imask\.ya?ml$`)
	// nearlySettings also matches what editors and file managers make of the names, as in "imask (1).yaml.txt".
	nearlySettings = regexp.MustCompile(`(?i)^(imask|scan)\b.*\.ya?ml(\.txt)?$|^imask\.(txt|json|toml|conf|cfg|ini)$`)

	dataTypes = strings.Fields(`.dcm .dicom .ima .tif .tiff .npy .npz .mat .h5 .hdf .hdf5 .nxs .nx .raw .bin .dat .img .vol .ptr
		.mha .mhd .nii .nrrd .mrc .fits .edf .his .isq .rsq .xrm .txrm .txm .zip .tar .tgz .gz .bz2 .xz .zst .7z .rar .iso`)
	pictureTypes  = strings.Fields(`.png .jpg .jpeg .bmp .pgm .jp2`)
	documentTypes = strings.Fields(`.pdf .doc .docx .xls .xlsx .ppt .pptx .odt .txt .log .csv .json .xml .html .md .exe .dll`)
)

// flagSkipped marks the skipped files that someone may have meant to be used, so
// that they are not cleared away with the rest. leftovers are those that no finder knew.
func (f *findings) flagSkipped(leftovers []scan.File, areSettingsApplied bool) {
	// A series of pictures is a scan, and a file of an unknown type is one if it is large.
	const minPictures, minUnknownBytes = 8, 1 << 20
	pictures, files, isLeftover := map[string]int{}, map[string]scan.File{}, map[string]bool{}
	for _, file := range f.listed.files {
		files[file.Name] = file
	}
	for _, file := range leftovers {
		if isLeftover[file.Name] = true; slices.Contains(pictureTypes, extensionOf(file.Name)) {
			pictures[path.Dir(file.Name)]++
		}
	}
	if areSettingsApplied {
		f.skipped = slices.DeleteFunc(f.skipped, func(file scan.Skipped) bool { return settingsName.MatchString(file.Name) })
	}
	for i := range f.skipped {
		skipped := &f.skipped[i]
		file, isListed := files[skipped.Name]
		base, extension := path.Base(skipped.Name), extensionOf(skipped.Name)
		switch {
		case nearlySettings.MatchString(base):
			skipped.Flagged = true
			if strings.HasPrefix(strings.ToLower(base), "imask") && !settingsName.MatchString(skipped.Name) {
				skipped.Reason = "settings that are not applied; watch reads them only from imask.yaml at the top of a drop"
			}
		case !isListed, skipped.Reason == scan.ReasonScannersOwn:
		case isDICOM(file):
			skipped.Flagged = isLeftover[file.Name] && mayBeAScan(file)
		case slices.Contains(pictureTypes, extension):
			skipped.Flagged = pictures[path.Dir(file.Name)] >= minPictures
		default:
			skipped.Flagged = slices.Contains(dataTypes, extension) || file.SizeBytes >= minUnknownBytes && !slices.Contains(documentTypes, extension)
		}
	}
}

func extensionOf(name string) string { return strings.ToLower(path.Ext(name)) }

func isDICOM(file scan.File) bool {
	is, _ := part10.IsDICOM(file.Path) // A file that cannot be read fails its scan.
	return is
}

// mayBeAScan passes over the reports and screens that come with every study.
func mayBeAScan(file scan.File) bool {
	const secondaryCapture, rawData = "1.2.840.10008.5.1.4.1.1.7", "1.2.840.10008.5.1.4.1.1.66"
	header, err := part10.ReadHeader(file.Path)
	if err != nil {
		return true
	}
	class := header.ClassUID()
	return class == rawData || header.Has(part10.Rows) && !strings.HasPrefix(class+".", secondaryCapture+".")
}
