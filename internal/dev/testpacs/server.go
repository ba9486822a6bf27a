// Package testpacs runs real DICOM servers for tests: DCMTK's storescp and
// Orthanc, on free loopback ports. A test is skipped when they are missing.
package testpacs

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"
)

const (
	startLimit   = 2 * time.Minute
	pollInterval = 20 * time.Millisecond
	// A free port can be taken by another test before the server binds it.
	startAttempts = 5
)

// process is a server that keeps its ports and data across restarts.
type process struct {
	t       testing.TB
	program string
	args    []string
	ports   []int
	env     []string
	logPath string

	command *exec.Cmd
	exited  chan struct{}
}

func newProcess(t testing.TB, program string) *process {
	t.Helper()
	return &process{t: t, program: program, env: ServerEnvironment(t), logPath: filepath.Join(t.TempDir(), "server.log")}
}

// ServerEnvironment returns the variables that keep storescp and Orthanc on loopback.
func ServerEnvironment(t testing.TB) []string {
	t.Helper()
	// Without TCP_NODELAY, DCMTK holds back the second half of each reply for 40 ms.
	return []string{"LD_PRELOAD=" + buildLoopbackLibrary(t, t.TempDir()), "TCP_NODELAY=1"}
}

// startOnFreePorts starts the server with the arguments that configure returns.
func (p *process) startOnFreePorts(count int, configure func(ports []int) []string) {
	p.t.Helper()
	p.t.Cleanup(p.Stop)
	for range startAttempts {
		p.ports = FreePorts(p.t, count)
		p.args = configure(p.ports)
		if p.tryStart() {
			return
		}
	}
	p.t.Fatalf("%s did not start:\n%s", p.program, p.Log())
}

// Start runs a stopped server again, on the same ports and with the same data.
func (p *process) Start() {
	p.t.Helper()
	for range startAttempts {
		if p.tryStart() {
			return
		}
	}
	p.t.Fatalf("%s did not start again:\n%s", p.program, p.Log())
}

// Stop kills the server without warning. It does nothing to a stopped one.
func (p *process) Stop() {
	if p.command == nil {
		return
	}
	_ = p.command.Process.Kill() // It may have ended by itself.
	<-p.exited
	p.command = nil
}

// Log returns all that the server has printed.
func (p *process) Log() string {
	text, _ := os.ReadFile(p.logPath) // A missing log reads as an empty one.
	return string(text)
}

func (p *process) tryStart() bool {
	p.t.Helper()
	p.Stop()
	log, err := os.OpenFile(p.logPath, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	if err != nil {
		p.t.Fatal(err)
	}
	defer log.Close()

	command := exec.Command(p.program, p.args...)
	command.Env = append(os.Environ(), p.env...)
	command.Stdout, command.Stderr = log, log
	if err := command.Start(); err != nil {
		p.t.Fatal(err)
	}
	exited := make(chan struct{})
	go func() {
		_ = command.Wait() // Being killed is the usual end.
		close(exited)
	}()
	p.command, p.exited = command, exited
	return p.awaitListening()
}

func (p *process) awaitListening() bool {
	limit := time.After(startLimit)
	for !listensOnLoopback(p.command.Process.Pid, p.ports) {
		select {
		case <-p.exited:
			return false
		case <-limit:
			p.t.Fatalf("%s is not listening on loopback:\n%s", p.program, p.Log())
		case <-time.After(pollInterval):
		}
	}
	return true
}

// FreePorts returns loopback ports on which nothing listens at present.
func FreePorts(t testing.TB, count int) []int {
	t.Helper()
	ports := make([]int, count)
	for i := range ports {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		defer listener.Close() // Held until the end, so that the ports differ.
		ports[i] = listener.Addr().(*net.TCPAddr).Port
	}
	return ports
}

func address(port int) string {
	return net.JoinHostPort("127.0.0.1", strconv.Itoa(port))
}
