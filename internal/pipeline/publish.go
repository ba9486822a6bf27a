package pipeline

import (
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/imask-dicom/imask-dicom/internal/output/report"
)

// companionFiles counts the report and the preview.
const companionFiles = 2

// errAlreadyPublished says that another process finished the same series first.
var errAlreadyPublished = errors.New("the series appeared meanwhile")

// publish makes the series appear as dir in one rename, once all of it is on disk.
func (w *workFolder) publish(ctx context.Context, summary *report.Report, preview []byte, dir string, replace bool, approve func() error) error {
	staging := filepath.Join(w.dir, "staging-"+rand.Text())
	defer os.RemoveAll(staging)
	if err := w.writeCompanions(summary, preview, staging); err != nil {
		return err
	}
	if err := errors.Join(w.syncer.wait(), ctx.Err()); err != nil {
		return err
	}
	if approve != nil {
		if err := approve(); err != nil {
			return err
		}
	}
	for _, slice := range summary.Slices {
		if err := os.Rename(w.slicePath(slice.Index), filepath.Join(staging, slice.File)); err != nil {
			if _, statErr := os.Lstat(dir); statErr == nil && !replace {
				return errAlreadyPublished
			}
			return err
		}
	}
	if err := syncFolder(staging); err != nil {
		return err
	}
	if err := moveIntoPlace(staging, dir, replace); err != nil {
		return err
	}
	return syncFolder(filepath.Dir(dir))
}

// writeCompanions starts the staging folder with the report and the preview.
func (w *workFolder) writeCompanions(summary *report.Report, preview []byte, staging string) error {
	reportContent, err := summary.Encode()
	if err != nil {
		return err
	}
	if err := os.Mkdir(staging, folderMode); err != nil {
		return err
	}
	for name, content := range map[string][]byte{report.FileName: reportContent, report.PreviewName: preview} {
		if err := os.WriteFile(filepath.Join(staging, name), content, fileMode); err != nil {
			return err
		}
		w.syncer.add(filepath.Join(staging, name))
	}
	return nil
}

func moveIntoPlace(staging, dir string, replace bool) error {
	replaced := staging + "-replaced"
	if replace {
		if err := os.Rename(dir, replaced); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	err := os.Rename(staging, dir)
	if err == nil {
		return os.RemoveAll(replaced)
	}
	if _, statErr := os.Lstat(dir); statErr == nil {
		return errAlreadyPublished
	}
	if replace {
		_ = os.Rename(replaced, dir) // there may have been nothing to put back
	}
	return err
}
