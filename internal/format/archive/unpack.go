package archive

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"sync"

	"github.com/imask-dicom/imask-dicom/internal/base/host"
)

// A whole-body DICOM-CT-PD scan has some 90,000 files and 10 GB, and packs to about half.
const (
	maxMembers   = 500_000
	maxInflation = 200
	// Blank frames pack a thousandfold, so a small archive may always grow to this.
	alwaysAllowedBytes = 1 << 30
)

var (
	errTooManyMembers = refusef("the archive holds more than the limit of 500,000 files and folders; pack each scan on its own")
	errInflation      = refusef("the archive inflates past the limit, which is %d times its size or 1 GiB; if it is a scan, unpack it yourself", maxInflation)
)

// Budget is what an archive may still unpack to, together with the archives in it.
type Budget struct {
	members   int
	sizeBytes int64
	// streamBytes bounds a tar file's headers and padding too.
	streamBytes int64
}

// NewBudget returns the budget of an archive of that size.
func NewBudget(packedBytes int64) *Budget {
	limit := max(alwaysAllowedBytes, min(packedBytes, 1<<50)*maxInflation)
	return &Budget{members: maxMembers, sizeBytes: limit, streamBytes: 2 * limit}
}

// Unpack writes the archive's files into the empty folder dir. It makes no
// symbolic link, pipe or device, and returns the names of such members.
func Unpack(ctx context.Context, archivePath, dir string, budget *Budget, threads int) (leftOut []string, err error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	freeBytes, err := host.FreeBytes(dir)
	if err != nil {
		return nil, err
	}
	u := &unpacker{Budget: budget, root: root, freeBytes: int64(min(freeBytes, 1<<60)), kinds: map[string]memberKind{".": folder}}
	err = walk(ctx, archivePath, visitor{u.admit, func(m member) error { return u.write(ctx, m) }, threads, budget})
	if host.IsDiskFull(err) {
		err = u.lackOfRoom()
	}
	return u.leftOut, err
}

type unpacker struct {
	*Budget
	root                 *os.Root
	freeBytes, diskBytes int64
	kinds                map[string]memberKind
	leftOut              []string
}

func (u *unpacker) admit(m member) error {
	if err := u.spend(m.sizeBytes); err != nil {
		return err
	}
	// The folders that a name implies cost as much as those that are listed.
	for dir := path.Dir(m.name); u.kinds[dir] != folder; dir = path.Dir(dir) {
		if err := cmp.Or(u.claim(dir, folder), u.spend(0)); err != nil {
			return err
		}
	}
	if kind, isKnown := u.kinds[m.target]; m.kind == hardLink && (!isKnown || kind == folder || kind == special) {
		return refusef("the member %q is a link to no file of the archive; pack the scan again with the file itself", m.name)
	}
	if m.kind == special {
		u.leftOut = append(u.leftOut, m.name)
	}
	return u.claim(m.name, m.kind)
}

func (u *unpacker) claim(name string, kind memberKind) error {
	if earlier, isTaken := u.kinds[name]; isTaken && (earlier != folder || kind != folder) {
		return errTwice(name)
	}
	u.kinds[name] = kind
	return nil
}

func errTwice(name string) error {
	return refusef("the archive holds %q twice, and either may be meant; pack the scan again", name)
}

func (u *unpacker) spend(sizeBytes int64) error {
	const blockBytes = 4096
	if u.members--; u.members < 0 {
		return errTooManyMembers
	}
	if sizeBytes > u.sizeBytes {
		return errInflation
	}
	u.sizeBytes -= sizeBytes
	// A tenth is left for the others who use the disk.
	if u.diskBytes += sizeBytes + blockBytes; u.diskBytes > u.freeBytes/10*9 {
		return u.lackOfRoom()
	}
	return nil
}

func (u *unpacker) lackOfRoom() error {
	return refusef("the archive is too large for the scratch disk, which has %d MB free; let TMPDIR name a folder on a larger disk, or unpack it yourself", u.freeBytes/1e6)
}

var buffers = sync.Pool{New: func() any { return new([bufferBytes]byte) }}

func (u *unpacker) write(ctx context.Context, m member) error {
	if m.kind == folder || m.kind == special {
		return nil
	}
	err := u.create(ctx, m)
	if errors.Is(err, fs.ErrNotExist) {
		if err = u.root.MkdirAll(path.Dir(m.name), 0o700); err == nil {
			err = u.create(ctx, m)
		}
	}
	if errors.Is(err, fs.ErrExist) {
		return errTwice(m.name) // on a disk that ignores letter case
	}
	return err
}

func (u *unpacker) create(ctx context.Context, m member) error {
	if m.kind == hardLink {
		return u.root.Link(m.target, m.name)
	}
	file, err := u.root.OpenFile(m.name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	return errors.Join(m.copyTo(ctx, file), file.Close())
}

func (m member) copyTo(ctx context.Context, out io.Writer) error {
	content, err := m.open()
	if err != nil {
		return err
	}
	defer content.Close()
	buffer := buffers.Get().(*[bufferBytes]byte)
	defer buffers.Put(buffer)
	// Hiding the file's ReadFrom keeps it from making a buffer for each member.
	_, err = io.CopyBuffer(struct{ io.Writer }{out}, stoppable{ctx, content}, buffer[:])
	return err
}
