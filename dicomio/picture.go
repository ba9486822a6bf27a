package dicomio

import (
	"regexp"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

const reasonPicture = "a picture or screen, not a slice"

var (
	colourForm = regexp.MustCompile(`^(RGB|PALETTE COLOR|YBR_[A-Z0-9_]+)$`)
	// These are the vendors' words in ImageType, and the titles of their pages.
	screenType  = regexp.MustCompile(`(?i)\\(SCREEN ?_?(SAVE|SHOT|CAPTURE)|DOSE[ _]?(INFO|REPORT|SCREEN)|(CT_SOM\d )?PROT(OCOL)?|SUMMARY|REF_IMAGE|VXTL STATE) *(\\|$)`)
	screenTitle = regexp.MustCompile(`(?i)^(dose[ _]?(report|info|record|summary|screen|sheet)|patient protocol|exam summary|screen ?(save|shot))`)
)

// IsPicture reports whether a header is that of something to look at, which
// holds no measurement: a colour image, or a saved screen such as a dose page.
func IsPicture(header part10.Dataset) bool {
	imageType := header.Text(part10.ImageType)
	return colourForm.MatchString(header.Text(part10.PhotometricInterpretation)) || screenType.MatchString(imageType) ||
		!isOriginal(imageType) && screenTitle.MatchString(header.Text(part10.SeriesDescription))
}

func isOriginal(imageType string) bool { return strings.HasPrefix(imageType, "ORIGINAL") }

// withoutPictures skips the secondary images that a scanner files among the
// slices with no word for what they are. Their type differs from that of every
// slice, which tells them from a slice that has lost its place or its scale.
func withoutPictures(files []*ctFile, skipped map[string]string) []*ctFile {
	sliceTypes := map[string]bool{}
	for _, file := range files {
		if file.fault == nil {
			sliceTypes[file.imageType] = true
		}
	}
	return slices.DeleteFunc(files, func(file *ctFile) bool {
		isPicture := len(sliceTypes) > 0 && file.lacksPlaneOrScale() &&
			strings.HasPrefix(file.imageType, `DERIVED\SECONDARY`) && !sliceTypes[file.imageType]
		if isPicture {
			skipped[file.path] = reasonPicture
		}
		return isPicture
	})
}
