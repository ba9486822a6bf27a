package export

import "github.com/imask-dicom/imask-dicom/internal/output/report"

// Advice is what someone who exports the series in a folder should know of its viewers.
func Advice(series string) []string {
	if made, err := report.Read(series); err != nil || made.Series.Unit != report.UnitAttenuation {
		return nil
	}
	return []string{"The values are in 1/mm, which viewers that round to whole numbers show black or flat; for those, convert with --unit relative"}
}
