package drop

import (
	"io/fs"
	"syscall"
)

func changeTimeNS(info fs.FileInfo) int64 {
	if raw, ok := info.Sys().(*syscall.Stat_t); ok {
		return raw.Ctimespec.Nano()
	}
	return info.ModTime().UnixNano()
}
