package dicomio

import (
	"strings"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

// Origin is what a derived series keeps of its source besides the [Identity].
// An empty field is unknown.
type Origin struct {
	// Description is the source's SeriesDescription, or else its number. It is free text, and may name a patient.
	Description string
	Window      Window
	// Dates says what de-identification did to them: UNMODIFIED, MODIFIED or REMOVED.
	Dates string
}

// Window is the range of values that a viewer shows from black to white. A Width of 0 is no window.
type Window struct{ Center, Width float64 }

// ReadOrigin returns what a header says of its series.
func ReadOrigin(header part10.Dataset) Origin {
	origin := Origin{
		Description: oneValue(header.Text(part10.SeriesDescription)),
		Window:      readWindow(header),
		Dates:       validDatesMark(header.Text(temporalInfoModified)),
	}
	if number := oneValue(header.Text(part10.SeriesNumber)); origin.Description == "" && number != "" {
		origin.Description = "Series " + number
	}
	return origin
}

func validDatesMark(mark string) string { return validTerm(mark, "UNMODIFIED", "MODIFIED", "REMOVED") }

// readWindow returns the first window, which viewers open with.
func readWindow(header part10.Dataset) Window {
	centers, widths := header.Numbers(windowCenter), header.Numbers(windowWidth)
	if len(centers) == 0 || len(widths) == 0 || widths[0] < 1 {
		return Window{}
	}
	return Window{centers[0], widths[0]}
}

// readReferencedSeries returns the series of raw data that an image was reconstructed from.
func readReferencedSeries(header part10.Dataset) (uids []string) {
	studies, _ := header.Items(referencedRawDataSequence) // a damaged reference is none
	for _, study := range studies {
		series, _ := study.Items(referencedSeriesSequence)
		for _, item := range append(series, study) {
			if uid := strings.TrimSpace(item.Text(part10.SeriesInstanceUID)); uid != "" {
				uids = append(uids, uid)
			}
		}
	}
	return uids
}
