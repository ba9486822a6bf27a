package testpacs

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

// Neither server has a setting for the address it listens on, so a preloaded
// library turns "every address" into 127.0.0.1. It also ends the server with
// a test that crashed.
const loopbackSource = `
#define _GNU_SOURCE
#include <netinet/in.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

__attribute__((constructor)) static void end_with_parent(void) {
	prctl(PR_SET_PDEATHSIG, SIGKILL);
}

int bind(int fd, const struct sockaddr *address, socklen_t length) {
	if (address->sa_family != AF_INET) {
		return syscall(SYS_bind, fd, address, length);
	}
	struct sockaddr_in local = *(const struct sockaddr_in *)address;
	local.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
	return syscall(SYS_bind, fd, &local, sizeof local);
}
`

func buildLoopbackLibrary(t testing.TB, dir string) string {
	t.Helper()
	if runtime.GOOS != "linux" {
		testenv.Missing(t, "the test servers can be kept to loopback only on Linux")
	}
	library := filepath.Join(dir, "loopback.so")
	compile := exec.Command(testenv.Program(t, "gcc", "gcc"), "-shared", "-fPIC", "-x", "c", "-o", library, "-")
	compile.Stdin = strings.NewReader(loopbackSource)
	if output, err := compile.CombinedOutput(); err != nil {
		t.Fatalf("building the loopback library (it needs libc6-dev): %v\n%s", err, output)
	}
	return library
}

// listensOnLoopback asks the kernel, because a probing connection would count
// as an association and could be answered by another test's server.
func listensOnLoopback(pid int, ports []int) bool {
	const localColumn, stateColumn, inodeColumn, listening = 1, 3, 9, "0A"
	table, err := os.ReadFile(fmt.Sprintf("/proc/%d/net/tcp", pid))
	if err != nil {
		return false
	}
	open := openFiles(pid)
	bound := map[string]bool{}
	for line := range strings.Lines(string(table)) {
		row := strings.Fields(line)
		if len(row) > inodeColumn && row[stateColumn] == listening && open["socket:["+row[inodeColumn]+"]"] {
			bound[row[localColumn]] = true
		}
	}
	for _, port := range ports {
		if !bound[fmt.Sprintf("0100007F:%04X", port)] {
			return false
		}
	}
	return true
}

func openFiles(pid int) map[string]bool {
	links, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", pid)) // The pattern is valid.
	open := map[string]bool{}
	for _, link := range links {
		if target, err := os.Readlink(link); err == nil {
			open[target] = true
		}
	}
	return open
}
