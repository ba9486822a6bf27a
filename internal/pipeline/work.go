package pipeline

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"sync"

	"github.com/imask-dicom/imask-dicom/internal/output/report"
)

// The umask decides who may read the output.
const (
	folderMode = 0o777
	fileMode   = 0o666
)

// sliceRecord is a line of the journal: all that the report needs of a finished slice.
type sliceRecord struct {
	report.Slice
	// Checksum shows whether the slice's file survived a power cut.
	Checksum uint32    `json:"checksum"`
	History  []float64 `json:"history,omitempty"`
}

// workFolder holds the finished slices of one unfinished series. It is named
// after the series UID, which covers the program's version, so no other
// version ever reads it.
type workFolder struct {
	dir     string
	journal *os.File
	syncer  *syncer

	mutex   sync.Mutex
	records map[int]sliceRecord
}

func openWorkFolder(dir string, sliceCount int) (*workFolder, error) {
	if err := os.MkdirAll(dir, folderMode); err != nil {
		return nil, fmt.Errorf("cannot write to the output folder: %w", err)
	}
	journal, err := os.OpenFile(filepath.Join(dir, "journal"), os.O_RDWR|os.O_CREATE|os.O_APPEND, fileMode)
	if err != nil {
		return nil, err
	}
	lines, err := io.ReadAll(journal)
	if err != nil {
		return nil, errors.Join(err, journal.Close())
	}
	work := &workFolder{dir: dir, journal: journal, syncer: newSyncer(sliceCount + companionFiles), records: map[int]sliceRecord{}}
	for line := range bytes.Lines(lines) {
		// A line that a kill cut short costs only its slice.
		var record sliceRecord
		if json.Unmarshal(line, &record) == nil {
			work.records[record.Index] = record
		}
	}
	return work, nil
}

// slicePath does not end in .dcm, so that nothing takes the file for finished output.
func (w *workFolder) slicePath(index int) string {
	return filepath.Join(w.dir, fmt.Sprintf("%05d.slice", index))
}

// reuse reports whether an earlier run left the slice intact, and keeps it if so.
func (w *workFolder) reuse(index int) bool {
	record, isRecorded := w.records[index]
	if !isRecorded {
		return false
	}
	content, err := os.ReadFile(w.slicePath(index))
	if err != nil || crc32.ChecksumIEEE(content) != record.Checksum {
		return false
	}
	w.syncer.add(w.slicePath(index))
	return true
}

// save is safe for concurrent use, and does not wait for the disk.
func (w *workFolder) save(record sliceRecord, content []byte) error {
	// A worker that was given up for dead may be writing the same slice.
	temporary := filepath.Join(w.dir, rand.Text()+".tmp")
	if err := os.WriteFile(temporary, content, fileMode); err != nil {
		return errors.Join(err, os.RemoveAll(temporary))
	}
	if err := os.Rename(temporary, w.slicePath(record.Index)); err != nil {
		return err
	}
	w.syncer.add(w.slicePath(record.Index))

	record.Checksum = crc32.ChecksumIEEE(content)
	line, err := json.Marshal(record)
	if err != nil {
		return err
	}
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.records[record.Index] = record
	// The line break comes first, to end a line that was cut short.
	_, err = w.journal.Write(append([]byte{'\n'}, line...))
	return err
}

// close ends the background work, and leaves the files.
func (w *workFolder) close() {
	_ = w.syncer.wait() // only publishing depends on these two
	_ = w.journal.Close()
}
