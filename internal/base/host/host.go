// Package host holds the calls that differ between operating systems: file
// locks, file ownership and free disk space.
package host

import (
	"errors"
	"os"
)

// ErrLocked means that another process holds the lock.
var ErrLocked = errors.New("locked by another process")

// Lock takes an exclusive lock without waiting. The lock ends when the file
// is closed or the process dies, so that none is ever left behind.
func Lock(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	if err := lock(file); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	// Whoever held it a moment ago may have removed the file.
	held, heldErr := file.Stat()
	if named, err := os.Stat(path); heldErr != nil || err != nil || !os.SameFile(held, named) {
		return nil, errors.Join(ErrLocked, file.Close())
	}
	return file, nil
}
