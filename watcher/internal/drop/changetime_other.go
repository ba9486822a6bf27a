//go:build !linux && !darwin && !windows

package drop

import "io/fs"

func changeTimeNS(info fs.FileInfo) int64 { return info.ModTime().UnixNano() }
