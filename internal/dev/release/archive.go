package main

import (
	"archive/tar"
	"archive/zip"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"path"
	"time"
)

// member is a file of an archive. Archives hold no owner and one fixed time,
// so that the same commit always gives the same checksums.
type member struct {
	name       string
	content    []byte
	executable bool
}

func (m member) mode() fs.FileMode {
	if m.executable {
		return 0o755
	}
	return 0o644
}

func writeTarGz(out io.Writer, folder string, members []member, modified time.Time) error {
	compressed := gzip.NewWriter(out)
	archive := tar.NewWriter(compressed)
	for _, file := range members {
		header := &tar.Header{Name: path.Join(folder, file.name), Mode: int64(file.mode()), Size: int64(len(file.content)), ModTime: modified}
		if err := archive.WriteHeader(header); err != nil {
			return err
		}
		if _, err := archive.Write(file.content); err != nil {
			return err
		}
	}
	return errors.Join(archive.Close(), compressed.Close())
}

func writeZip(out io.Writer, folder string, members []member, modified time.Time) error {
	archive := zip.NewWriter(out)
	for _, file := range members {
		header := &zip.FileHeader{Name: path.Join(folder, file.name), Method: zip.Deflate, Modified: modified}
		header.SetMode(file.mode())
		entry, err := archive.CreateHeader(header)
		if err != nil {
			return err
		}
		if _, err := entry.Write(file.content); err != nil {
			return err
		}
	}
	return archive.Close()
}
