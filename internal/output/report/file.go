package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

const (
	formatName    = "imask-dicom-report"
	formatVersion = 1
	maxFileBytes  = 64 << 20
)

// ErrNewer is wrapped by the error for a report from a later version of the program.
var ErrNewer = errors.New("the report is newer than this program; upgrade imask-dicom")

// Encode returns the content of report.json.
func (r *Report) Encode() ([]byte, error) {
	r.Format, r.Version = formatName, formatVersion
	content, err := json.MarshalIndent(r, "", "  ")
	return append(content, '\n'), err
}

// Read opens the report of a series folder.
func Read(seriesDir string) (*Report, error) {
	path := filepath.Join(seriesDir, FileName)
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, maxFileBytes))
	if err != nil {
		return nil, err
	}
	// The version is read alone first, because a newer one may change the type of a field.
	var header struct {
		Format  string `json:"format"`
		Version int    `json:"version"`
	}
	if json.Unmarshal(content, &header) != nil || header.Format != formatName {
		return nil, fmt.Errorf("%s is not a whole imask-dicom report", path)
	}
	if header.Version > formatVersion {
		return nil, fmt.Errorf("%s has version %d: %w", path, header.Version, ErrNewer)
	}
	report := new(Report)
	if err := json.Unmarshal(content, report); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return report, nil
}
