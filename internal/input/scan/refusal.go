package scan

import "github.com/imask-dicom/imask-dicom/internal/base/fault"

// Refusal is a fault of the input or the settings.
type Refusal = fault.Refusal

// Refuse marks cause as a Refusal, and passes nil through.
func Refuse(cause error) error {
	if cause == nil {
		return nil
	}
	return &Refusal{Cause: cause}
}
