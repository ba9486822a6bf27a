package drop

import (
	"errors"
	"io/fs"
	"log/slog"
	"path/filepath"
	"runtime"
	"strings"
	"sync"

	"github.com/fsnotify/fsnotify"

	"github.com/imask-dicom/imask-dicom/internal/base/fault"
)

// notifier gathers file events into the set of inbox entries that changed.
// Where events cannot be had it stays silent, and polling finds the changes.
type notifier struct {
	inbox   string
	log     *slog.Logger
	watcher *fsnotify.Watcher
	wake    chan struct{}
	warned  bool

	mutex      sync.Mutex
	changed    map[string]bool
	overflowed bool
}

func newNotifier(inbox string, log *slog.Logger) *notifier {
	n := &notifier{inbox: filepath.Clean(inbox), log: log, wake: make(chan struct{}, 1)}
	// On macOS and the BSDs, kqueue would hold every watched file open.
	if runtime.GOOS != "linux" && runtime.GOOS != "windows" {
		return n
	}
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		n.warn(err)
		return n
	}
	n.watcher = watcher
	go n.drain(watcher)
	return n
}

// watch adds one folder, as fsnotify does not recurse. Adding it twice is harmless.
func (n *notifier) watch(dir string) {
	// On Windows an open watch would keep users from moving their drop.
	if n.watcher == nil || runtime.GOOS == "windows" && filepath.Clean(dir) != n.inbox {
		return
	}
	err := n.watcher.Add(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission) {
		n.warn(err)
	}
}

// forget frees the watches on subfolders, which outlive a drop that is moved away.
func (n *notifier) forget(dirs map[string]bool) {
	if n.watcher == nil {
		return
	}
	for dir := range dirs {
		_ = n.watcher.Remove(dir) // The watch on a deleted folder has ended already.
	}
}

func (n *notifier) warn(err error) {
	if n.warned {
		return
	}
	n.warned = true
	n.log.Warn("file events are not available, so new drops wait for the next poll; "+
		"on Linux, raise fs.inotify.max_user_watches and max_user_instances", "error", fault.WithoutPath(err))
}

// drain must empty both channels, or fsnotify stalls.
func (n *notifier) drain(watcher *fsnotify.Watcher) {
	for {
		select {
		case event, open := <-watcher.Events:
			if !open {
				return
			}
			n.note(event.Name)
		case _, open := <-watcher.Errors:
			if !open {
				return
			}
			n.noteOverflow()
		}
	}
}

func (n *notifier) note(path string) {
	relative, err := filepath.Rel(n.inbox, path)
	if err != nil {
		return
	}
	entry, _, _ := strings.Cut(relative, string(filepath.Separator))
	n.mutex.Lock()
	defer n.mutex.Unlock()
	if n.changed == nil {
		n.changed = map[string]bool{}
	}
	n.changed[entry] = true
	n.signal()
}

// noteOverflow treats any error as lost events.
func (n *notifier) noteOverflow() {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	n.overflowed = true
	n.signal()
}

func (n *notifier) signal() {
	select {
	case n.wake <- struct{}{}:
	default:
	}
}

func (n *notifier) take() (changed map[string]bool, overflowed bool) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	changed, overflowed = n.changed, n.overflowed
	n.changed, n.overflowed = nil, false
	return changed, overflowed
}

func (n *notifier) close() {
	if n.watcher != nil {
		_ = n.watcher.Close()
	}
}
