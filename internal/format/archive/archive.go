// Package archive unpacks ZIP, tar and tar.gz files that are not trusted.
//
// Its errors do not name the archive. A fault of the archive is a
// [*fault.Refusal]; any other error is a failure of the system.
package archive

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/internal/base/fault"
)

var extensions = []string{".zip", ".tar", ".tar.gz", ".tgz"}

// Stem returns a file's name without the extension of an archive, and whether it had one.
// The name decides what is unpacked, because .npz and .xlsx files are ZIP too.
func Stem(name string) (stem string, isArchive bool) {
	for _, extension := range extensions {
		if cut := len(name) - len(extension); cut > 0 && strings.EqualFold(name[cut:], extension) {
			return name[:cut], true
		}
	}
	return name, false
}

// IsOtherKind tells whether a file is named like an archive that is not read.
func IsOtherKind(name string) bool {
	_, isRead := Stem(name)
	return !isRead && slices.Contains([]string{".7z", ".rar", ".gz", ".bz2", ".xz", ".zst", ".z01"}, strings.ToLower(path.Ext(name)))
}

type memberKind int

const (
	plainFile memberKind = iota
	folder
	// A hardLink is a further name of an earlier member.
	hardLink
	// A special member is a symbolic link, a pipe or a device.
	special
)

type member struct {
	// name is UTF-8, has forward slashes and stays inside the archive.
	name      string
	kind      memberKind
	sizeBytes int64
	target    string
	open      func() (io.ReadCloser, error)
}

// visitor receives the members of an archive in their order.
type visitor struct {
	// admit sees a member before any of it is read; in a ZIP file, before any member is.
	admit func(member) error
	// read runs on up to threads members at once.
	read    func(member) error
	threads int
	budget  *Budget
}

// walk goes by the content, because browsers inflate a .tar.gz and keep its name.
func walk(ctx context.Context, archivePath string, visit visitor) error {
	file, err := os.Open(archivePath)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	return explain(walkContent(ctx, io.NewSectionReader(file, 0, info.Size()), visit))
}

func walkContent(ctx context.Context, content *io.SectionReader, visit visitor) error {
	head := make([]byte, tarBlockBytes)
	count, err := content.ReadAt(head, 0)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return err
	case count == 0:
		return refusef("the file is empty; copy it again")
	case bytes.HasPrefix(head, []byte{0x1f, 0x8b}):
		return walkGzip(ctx, content, countingAhead(ctx, content, visit, walkGzip))
	case isTarHeader(head):
		return walkTar(ctx, content, countingAhead(ctx, content, visit, walkTar))
	}
	// A ZIP file is known by its end, and anything may come before its first member.
	if err = walkZip(ctx, content, visit); errors.Is(err, errNoContents) && !bytes.HasPrefix(head, []byte("PK")) {
		return errNoArchive
	}
	return err
}

var errNoArchive = refusef("the content is not ZIP, tar or tar.gz, whatever the name says; unpack it yourself, or download it again")

// explain takes every error that is not the system's for damage.
func explain(err error) error {
	_, isSystem := errors.AsType[*fs.PathError](err)
	_, isLink := errors.AsType[*os.LinkError](err)
	switch {
	case err == nil, isSystem, isLink, fault.IsPermanent(err), errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return refusef("the archive is cut short; copy or download it again")
	}
	return refusef("the archive is damaged (%v); copy or download it again", err)
}

func refusef(format string, args ...any) error {
	return &fault.Refusal{Cause: fmt.Errorf(format, args...)}
}

// stoppable ends a long copy when its context does.
type stoppable struct {
	ctx context.Context
	io.Reader
}

func (s stoppable) Read(buffer []byte) (int, error) {
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	return s.Reader.Read(buffer)
}
