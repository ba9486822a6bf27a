package scan

import (
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"os"
	"sync"

	"github.com/imask-dicom/imask-dicom/internal/compute/parallel"
)

type copyBuffer [128 << 10]byte

var copyBuffers = sync.Pool{New: func() any { return new(copyBuffer) }}

// HashFiles returns the SHA-256 sums of count files, one after the other.
func HashFiles(ctx context.Context, threads, count int, pathOf func(index int) string) ([]byte, error) {
	sums := make([]byte, count*sha256.Size)
	return sums, parallel.Each(ctx, threads, count, func(index int) error {
		file, err := os.Open(pathOf(index))
		if err != nil {
			return err
		}
		defer file.Close()
		buffer, hash := copyBuffers.Get().(*copyBuffer), sha256.New()
		defer copyBuffers.Put(buffer)
		for ctx.Err() == nil {
			length, err := file.Read(buffer[:])
			hash.Write(buffer[:length])
			if errors.Is(err, io.EOF) {
				copy(sums[index*sha256.Size:], hash.Sum(nil))
				return nil
			} else if err != nil {
				return err
			}
		}
		return ctx.Err()
	})
}
