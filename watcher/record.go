package watcher

import (
	"encoding/json"
	"os"
	"time"

	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
)

// Events of the record, besides the final states.
const (
	writtenEvent    = "written"
	sentEvent       = "sent"
	retriedEvent    = "retried"
	releasedEvent   = "released"
	supersededEvent = "superseded"
	clearedEvent    = "cleared"
)

// event is a line of the record of what went where.
type event struct {
	Version int       `json:"version"`
	Time    time.Time `json:"time"`
	Event   string    `json:"event"`
	Job     string    `json:"job"`
	Drop    string    `json:"drop"`
	Series  string    `json:"series,omitempty"`
	To      string    `json:"to,omitempty"`
	Reason  string    `json:"reason,omitempty"`
	// By is where a person asked for it.
	By string `json:"by,omitempty"`
}

// record appends an event. It comes before the change of the job, so that a
// crash can repeat a line but never lose one.
func (d stateDir) record(j job.Job, e event) error {
	e.Version, e.Time, e.Job, e.Drop = job.Version, time.Now().UTC(), j.ID, j.Drop.Label()
	line, err := json.Marshal(e)
	if err != nil {
		return err
	}
	if endsMidLine(d.path(recordFile)) {
		line = append([]byte{'\n'}, line...)
	}
	return writeSynced(d.path(recordFile), os.O_APPEND, 0o600, append(line, '\n'))
}

// endsMidLine finds what a full disk or a power cut left.
func endsMidLine(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return false
	}
	var last [1]byte
	_, err = file.ReadAt(last[:], info.Size()-1)
	return err == nil && last[0] != '\n'
}
