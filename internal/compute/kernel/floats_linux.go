package kernel

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// adviseHugePages spares a large array most of its page faults, and a walk down its columns most of its TLB misses.
func adviseHugePages(values []float32) {
	const hugePageBytes = 2 << 20
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(&values[0])), len(values)*floatBytes)
	skip := int(-uintptr(unsafe.Pointer(&bytes[0])) % hugePageBytes)
	if whole := (len(bytes) - skip) / hugePageBytes * hugePageBytes; whole > 0 {
		_ = unix.Madvise(bytes[skip:skip+whole], unix.MADV_HUGEPAGE) // it is only advice
	}
}
