package drop

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"github.com/imask-dicom/imask-dicom/internal/base/fault"
)

// Limits on one drop, far above any real scan.
const (
	maxFiles = 1_000_000
	maxDepth = 32
)

// walk lists one folder of the inbox.
type walk struct {
	*builder
	root       string
	markerName string
	// enter is called before a folder is read, so that no change goes unnoticed.
	enter func(dir string)
}

func (r *Reader) readFolder(ctx context.Context, name string, enter func(dir string)) (Listing, error) {
	root := filepath.Join(r.Inbox, name)
	w := walk{builder: newBuilder(FolderKey(name)), root: root, markerName: r.Marker, enter: enter}
	info, err := os.Lstat(root)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return Listing{}, err
	case err != nil:
		w.addUnreadable(name, err)
	case info.IsDir():
		w.addDir(ctx, ".", 0)
	default:
		w.addProblem("the drop is a link or a special file, and these are not followed",
			fmt.Sprintf("%q is not a plain folder: copy or move the scan itself into the inbox", name))
	}
	return w.finish(), ctx.Err()
}

func (w *walk) path(name string) string { return filepath.Join(w.root, filepath.FromSlash(name)) }

func (w *walk) addDir(ctx context.Context, dir string, depth int) {
	if depth > maxDepth {
		w.addProblem("the drop's folders are nested too deeply",
			fmt.Sprintf("%q lies more than %d folders deep: drop the scan's own folder", dir, maxDepth))
		return
	}
	w.enter(w.path(dir))
	entries, err := os.ReadDir(w.path(dir))
	if err != nil {
		w.addUnreadable(dir, err)
		return
	}
	for _, entry := range entries {
		if ctx.Err() != nil {
			return
		}
		if len(w.listing.Names) >= maxFiles {
			w.addProblem("the drop holds too many files",
				fmt.Sprintf("the limit is %d files: drop one scan at a time", maxFiles))
			return
		}
		w.addEntry(ctx, path.Join(dir, entry.Name()), entry, depth)
	}
}

func (w *walk) addEntry(ctx context.Context, name string, entry fs.DirEntry, depth int) {
	info, err := entry.Info()
	switch {
	case err != nil:
		w.addUnreadable(name, err)
	case depth == 0 && !info.IsDir() && isMarker(name, w.markerName):
		w.addMarker(name, stampOf(info))
	case isIgnored(entry.Name()):
		w.addIgnoredEntry(name, info)
	case info.IsDir():
		w.addDir(ctx, name, depth+1)
	case info.Mode().IsRegular():
		w.addFile(name, stampOf(info))
	case info.Mode()&fs.ModeSymlink != 0:
		w.addLink(name)
	default:
		w.addProblem("the drop holds a special file",
			fmt.Sprintf("%q is a pipe, socket or device: remove it", name))
	}
}

// addIgnoredEntry looks one level into a folder, where rsync and Safari keep
// growing files, but no deeper: a file server's snapshots are hidden folders too.
func (w *walk) addIgnoredEntry(name string, info fs.FileInfo) {
	w.addIgnored(name, stampOf(info))
	if !info.IsDir() {
		return
	}
	entries, _ := os.ReadDir(w.path(name)) // What is ignored need not be readable.
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			w.addIgnored(path.Join(name, entry.Name()), stampOf(info))
		}
	}
}

// addLink accepts only a link to a file of the same drop. Any other could
// loop, or send data to the PACS that its maker is not allowed to read.
func (w *walk) addLink(name string) {
	const summary = "the drop holds a symbolic link that loops, is broken, or leads to a folder or out of the drop"
	info, err := w.linkTarget(name)
	if err != nil {
		w.addProblem(summary, fmt.Sprintf("link %q: %v: remove it, or put the file itself there", name, err))
		return
	}
	w.addFile(name, stampOf(info))
}

func (w *walk) linkTarget(name string) (fs.FileInfo, error) {
	info, err := os.Stat(w.path(name))
	if err != nil {
		return nil, fault.WithoutPath(err)
	}
	if !info.Mode().IsRegular() {
		return nil, errors.New("it leads to a folder or a special file")
	}
	target, targetErr := filepath.EvalSymlinks(w.path(name))
	root, rootErr := filepath.EvalSymlinks(w.root)
	if err := errors.Join(targetErr, rootErr); err != nil {
		return nil, fault.WithoutPath(err)
	}
	if relative, err := filepath.Rel(root, target); err != nil || !filepath.IsLocal(relative) {
		return nil, errors.New("it leads out of the drop")
	}
	return info, nil
}

// addUnreadable passes over a file that was renamed or removed meanwhile.
func (b *builder) addUnreadable(name string, err error) {
	if errors.Is(err, fs.ErrNotExist) {
		return
	}
	cause := fault.WithoutPath(err)
	b.addProblem(fmt.Sprintf("part of the drop cannot be read (%v)", cause),
		fmt.Sprintf("%q: %v: give the service's user read access", name, cause))
}
