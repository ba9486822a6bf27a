package study

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// fileNames are in the order of writing. The summary marks a finished study.
var fileNames = []string{"theory.csv", "curves.csv", "sketches.png", "l2.png", "steps.png", "square.png", "tv.png", summaryName}

const summaryName = "summary.csv"

// PrepareFolder makes dir, so that a fault shows before the experiments and not after them.
func PrepareFolder(dir string, replace bool) error {
	for _, name := range fileNames {
		if _, err := os.Lstat(filepath.Join(dir, name)); err == nil && !replace {
			return scan.Refuse(fmt.Errorf("%s already holds %s; name another folder, or give --force", dir, name))
		}
	}
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return scan.Refuse(fmt.Errorf("the output %s is a file; name a folder", dir))
	}
	return os.MkdirAll(dir, 0o755)
}

// Write puts the tables and figures into dir. Each file appears whole.
func (r *Results) Write(dir string) error {
	makers := map[string]func() ([]byte, error){
		"theory.csv": r.Theory().csv, "curves.csv": r.curves().csv, summaryName: r.Summary().csv, "sketches.png": r.scan.sketchFigure,
	}
	for _, e := range r.experiments {
		makers[e.name+".png"] = e.figure
	}
	if err := os.Remove(filepath.Join(dir, summaryName)); err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	for _, name := range fileNames {
		content, err := makers[name]()
		if err != nil {
			return fmt.Errorf("cannot make %s: %w", name, err)
		}
		partial := filepath.Join(dir, "."+name+".partial")
		if err = os.WriteFile(partial, content, 0o644); err == nil {
			err = os.Rename(partial, filepath.Join(dir, name))
		}
		if err != nil {
			return errors.Join(err, os.RemoveAll(partial))
		}
	}
	return nil
}
