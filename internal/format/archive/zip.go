package archive

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"math"
	"strings"

	"github.com/klauspost/compress/zip"
	"golang.org/x/text/encoding/charmap"

	"github.com/imask-dicom/imask-dicom/internal/compute/parallel"
)

const maxDirectoryBytes = 128 << 20

var errNoContents = refusef("the archive is cut short, or is one part of a split one: its table of contents is missing; copy or download it again")

func walkZip(ctx context.Context, content *io.SectionReader, visit visitor) error {
	guard := &directoryGuard{ReaderAt: content}
	reader, err := zip.NewReader(guard, content.Size())
	switch {
	case errors.Is(err, zip.ErrFormat):
		return errNoContents
	case err != nil && !errors.Is(err, zip.ErrInsecurePath):
		return err
	}
	guard.isDone = true
	members := make([]member, len(reader.File))
	packedRoom := uint64(content.Size())
	for i, file := range reader.File {
		if members[i], err = zipMember(file); err != nil {
			return err
		}
		// Members that share their bytes could keep the inflater busy for days.
		if file.CompressedSize64 > packedRoom {
			return refusef("the archive's members are larger than the file: it is damaged, or is one part of a split one")
		}
		packedRoom -= file.CompressedSize64
		if err := visit.admit(members[i]); err != nil {
			return err
		}
	}
	return parallel.Each(ctx, visit.threads, len(members), func(i int) error { return visit.read(members[i]) })
}

// directoryGuard applies the limits while package zip reads the table of contents into memory.
type directoryGuard struct {
	io.ReaderAt
	isDone             bool
	readBytes, entries int
}

func (g *directoryGuard) ReadAt(buffer []byte, offset int64) (int, error) {
	count, err := g.ReaderAt.ReadAt(buffer, offset)
	if g.isDone {
		return count, err
	}
	// The search for the table's end reads some entries twice. The exact count follows.
	const readTwice = 2000
	g.readBytes += count
	g.entries += bytes.Count(buffer[:count], []byte("PK\x01\x02"))
	switch {
	case g.entries > maxMembers+readTwice:
		return 0, errTooManyMembers
	case g.readBytes > maxDirectoryBytes:
		return 0, refusef("the archive's table of contents is over the limit of %d MiB; pack each scan on its own", maxDirectoryBytes>>20)
	}
	return count, err
}

func zipMember(file *zip.File) (member, error) {
	const encryptedFlag = 1
	stored := unicodeName(file)
	name, err := safeName(stored, charmap.CodePage437)
	found := member{name: name, sizeBytes: int64(min(file.UncompressedSize64, math.MaxInt64)), open: file.Open}
	switch mode := file.Mode(); {
	case err != nil:
	case file.Flags&encryptedFlag != 0:
		err = refusef("the archive is encrypted; unpack it yourself, with its password")
	case mode.IsDir(), found.sizeBytes == 0 && strings.HasSuffix(stored, `\`):
		found.kind = folder
	// zip records the mode of a pipe for what it read from one.
	case !mode.IsRegular() && mode.Type() != fs.ModeNamedPipe:
		found.kind = special
	case file.Method != zip.Store && file.Method != zip.Deflate:
		methods := map[uint16]string{9: "Deflate64", 12: "bzip2", 14: "LZMA", 93: "Zstandard", 95: "XZ", 98: "PPMd"}
		err = refusef("the archive is compressed with %s (method %d), and only Deflate is read; unpack it yourself",
			cmp.Or(methods[file.Method], "an unusual method"), file.Method)
	}
	return found, err
}

// unicodeName prefers Info-ZIP's Unicode Path field, unless the member was renamed since (APPNOTE 4.6.9).
func unicodeName(file *zip.File) string {
	const unicodePath, fieldHeadBytes, nameStart = 0x7075, 4, 5
	order := binary.LittleEndian
	for extra := file.Extra; len(extra) >= fieldHeadBytes; {
		end := min(fieldHeadBytes+int(order.Uint16(extra[2:])), len(extra))
		field := extra[fieldHeadBytes:end]
		if order.Uint16(extra) == unicodePath && len(field) > nameStart && order.Uint32(field[1:]) == crc32.ChecksumIEEE([]byte(file.Name)) {
			return string(field[nameStart:])
		}
		extra = extra[end:]
	}
	return file.Name
}
