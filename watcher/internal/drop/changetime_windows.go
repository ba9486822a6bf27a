package drop

import (
	"io/fs"
	"syscall"
)

// A copy keeps the write time of its source, but has its own creation time.
func changeTimeNS(info fs.FileInfo) int64 {
	if raw, ok := info.Sys().(*syscall.Win32FileAttributeData); ok {
		return max(raw.CreationTime.Nanoseconds(), raw.LastWriteTime.Nanoseconds())
	}
	return info.ModTime().UnixNano()
}
