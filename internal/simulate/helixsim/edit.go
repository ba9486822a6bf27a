package helixsim

import (
	"os"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

// Edit rewrites simulated views in place, for tests that need a faulty or unusual header.
func Edit(change func(*part10.Dataset), paths ...string) error {
	for _, path := range paths {
		header, err := part10.ReadHeader(path)
		if err != nil {
			return err
		}
		content, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		dataset, err := part10.DecodeDataset(content[header.DatasetOffset:], header.Syntax)
		if err != nil {
			return err
		}
		change(&dataset)
		if content, err = part10.EncodeFile(dataset, header.Syntax); err != nil {
			return err
		}
		// Truncating a file with data in it makes some file systems wait for the disk.
		if err := os.Remove(path); err != nil {
			return err
		}
		if err := os.WriteFile(path, content, 0o666); err != nil {
			return err
		}
	}
	return nil
}
