package archive

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"slices"
)

var errDiffers = errors.New("a member differs from its file")

// IsUnpacked tells whether each file of the archive that matters lies on the
// disk already, byte for byte. fileOf returns a member's path there, or "".
func IsUnpacked(ctx context.Context, archivePath string, budget *Budget, matters func(name string) bool, fileOf func(name string) string) bool {
	counts := func(m member) bool { return m.kind == plainFile && matters(m.name) }
	compared := 0
	err := walk(ctx, archivePath, visitor{
		budget: budget,
		admit: func(m member) error {
			if !counts(m) {
				return nil
			}
			if info, err := os.Stat(fileOf(m.name)); err != nil || info.Size() != m.sizeBytes {
				return errDiffers
			}
			compared++
			return nil
		},
		read: func(m member) error {
			if !counts(m) {
				return nil
			}
			file, err := os.Open(fileOf(m.name))
			if err != nil {
				return err
			}
			defer file.Close()
			return m.copyTo(ctx, &comparer{file: file})
		},
	})
	return err == nil && compared > 0
}

// comparer accepts only what its file holds.
type comparer struct {
	file   io.Reader
	buffer []byte
}

func (c *comparer) Write(content []byte) (int, error) {
	c.buffer = slices.Grow(c.buffer[:0], len(content))[:len(content)]
	if _, err := io.ReadFull(c.file, c.buffer); err != nil || !bytes.Equal(c.buffer, content) {
		return 0, errDiffers
	}
	return len(content), nil
}
