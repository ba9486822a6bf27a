package pipeline

import (
	"math"
	"os"
	"path"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// memoryLimitBytes is the least of the machine's memory, the limits of the
// process's control groups, and what ulimit leaves of its address space.
func memoryLimitBytes() int64 {
	limit := uint64(math.MaxInt64)
	var machine unix.Sysinfo_t
	if unix.Sysinfo(&machine) == nil {
		limit = uint64(machine.Unit) * uint64(machine.Totalram+machine.Totalswap) //nolint:unconvert // 32 bits wide on some CPUs
	}
	// The runtime reserves far more addresses than it fills.
	const sizeField, residentField, dataField = 0, 1, 5
	pages := func(field int) uint64 { return numberIn("/proc/self/statm", field) * uint64(os.Getpagesize()) }
	for resource, field := range map[int]int{unix.RLIMIT_AS: sizeField, unix.RLIMIT_DATA: dataField} {
		var set unix.Rlimit
		if unix.Getrlimit(resource, &set) == nil {
			reserved := pages(field) - min(pages(field), pages(residentField))
			limit = min(limit, set.Cur-min(set.Cur, reserved))
		}
	}
	groups, _ := os.ReadFile("/proc/self/cgroup") // without them there is no such limit
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		for group := path.Join("/", fields[len(fields)-1]); ; group = path.Dir(group) {
			for _, file := range []string{path.Join("/sys/fs/cgroup", group, "memory.max"), path.Join("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes")} {
				if bytes := numberIn(file, 0); bytes > 0 {
					limit = min(limit, bytes)
				}
			}
			if group == "/" {
				break
			}
		}
	}
	return int64(limit)
}

// numberIn returns a field of a file, or 0 if that is missing or no number.
func numberIn(file string, field int) uint64 {
	text, _ := os.ReadFile(file)
	if fields := strings.Fields(string(text)); field < len(fields) {
		number, _ := strconv.ParseUint(fields[field], 10, 64)
		return number
	}
	return 0
}
