// Package hdf5 reads arrays of numbers from HDF5 files, through the HDF Group's h5dump.
//
// h5dump would follow a link to any file, and fills in zeros for a source that
// is missing. So links, virtual data sets and external storage are resolved
// here, among the files of one input, and h5dump reads only plain data sets.
//
// An error that wraps *fs.PathError is a failure of the system.
package hdf5

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	maxDumpBytes = 64 << 20
	headerTime   = time.Minute
)

var extensions = []string{".h5", ".hdf5", ".hdf", ".he5", ".nxs", ".nx", ".nx5", ".nexus"}

// HasExtension tells whether a file is named like an HDF5 file.
func HasExtension(name string) bool {
	return slices.Contains(extensions, strings.ToLower(path.Ext(name)))
}

// ErrNoProgram means that h5dump is not installed.
var ErrNoProgram = errors.New("HDF5 needs the program h5dump; install the HDF5 tools (Debian package hdf5-tools)")

var errDumpFailed = errors.New("h5dump cannot read it: it is not HDF5, or is damaged, cut short or still being written; copy it again")

// dump runs h5dump on a file, and returns what it printed.
func dump(ctx context.Context, patience time.Duration, filePath string, args ...string) (string, error) {
	program, err := exec.LookPath("h5dump")
	if err != nil {
		return "", ErrNoProgram
	}
	// h5dump gives one message for every file that it cannot open.
	file, err := os.Open(filePath)
	if err != nil {
		return "", err
	}
	_ = file.Close()
	if filePath, err = filepath.Abs(filePath); err != nil {
		return "", err
	}
	limited, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	// The default is to try every driver, and some of them open other files.
	command := exec.CommandContext(limited, program, slices.Concat([]string{"--filedriver=sec2", "--no-compact-subset"}, args, []string{filePath})...)
	// A read-only share may grant no locks.
	command.Env = append(os.Environ(), "HDF5_USE_FILE_LOCKING=FALSE")
	printed := &cappedBuffer{onFull: cancel}
	command.Stdout, command.WaitDelay = printed, time.Second
	err = command.Run()
	switch _, hasExited := errors.AsType[*exec.ExitError](err); {
	case ctx.Err() != nil:
		return "", ctx.Err()
	case printed.isFull:
		return "", fmt.Errorf("its description is past the limit of %d MiB", maxDumpBytes>>20)
	case limited.Err() != nil:
		return "", fmt.Errorf("h5dump did not finish within the limit of %v; store it anew with h5repack -f NONE -l CONTI", patience)
	case hasExited:
		return "", errDumpFailed
	}
	return strings.ReplaceAll(printed.text.String(), "\r\n", "\n"), err
}

type cappedBuffer struct {
	text   bytes.Buffer
	isFull bool
	onFull func()
}

func (b *cappedBuffer) Write(data []byte) (int, error) {
	if b.isFull = b.isFull || b.text.Len()+len(data) > maxDumpBytes; b.isFull {
		b.onFull()
		return len(data), nil
	}
	return b.text.Write(data)
}
