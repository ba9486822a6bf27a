package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
	"github.com/imask-dicom/imask-dicom/internal/simulate/rawsim"
	"github.com/imask-dicom/imask-dicom/watcher"
)

// servicePatience only bounds a failing test.
const servicePatience = 3 * time.Minute

func noError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func waitUntil(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for start := time.Now(); !holds(); time.Sleep(min(time.Millisecond+time.Since(start)/20, 50*time.Millisecond)) {
		if time.Since(start) > servicePatience {
			t.Fatal("waited in vain until ", what)
		}
	}
}

// daemon is a process that runs until it is told to end.
type daemon struct {
	t       testing.TB
	cmd     *exec.Cmd
	logPath string
}

func startDaemon(t testing.TB, cmd *exec.Cmd) *daemon {
	t.Helper()
	log := orFatal(os.Create(filepath.Join(t.TempDir(), "log")))(t)
	defer log.Close()
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	cmd.Stderr, cmd.SysProcAttr.Pdeathsig = log, syscall.SIGKILL
	noError(t, cmd.Start())
	d := &daemon{t: t, cmd: cmd, logPath: log.Name()}
	t.Cleanup(func() {
		d.kill()
		if t.Failed() {
			t.Logf("log of %s:\n%s", cmd.Args[1], d.log())
		}
	})
	return d
}

func (d *daemon) log() string { return string(orFatal(os.ReadFile(d.logPath))(d.t)) }

// awaitLog returns the pattern's last group.
func (d *daemon) awaitLog(pattern string) string {
	d.t.Helper()
	var match []string
	compiled := regexp.MustCompile(pattern)
	waitUntil(d.t, "the log says "+pattern, func() bool { match = compiled.FindStringSubmatch(d.log()); return match != nil })
	return match[len(match)-1]
}

func (d *daemon) kill() {
	_ = d.cmd.Process.Kill()
	_ = d.cmd.Wait()
}

// stop demands a clean end, which also shows that the process was still running.
func (d *daemon) stop() {
	d.t.Helper()
	noError(d.t, d.cmd.Process.Signal(syscall.SIGTERM))
	noError(d.t, d.cmd.Wait())
	wantText(d.t, d.log(), "stopped")
}

// startNATSServer builds and runs the server of go.mod, and returns its URL.
func startNATSServer(t testing.TB) string {
	binary := filepath.Join(t.TempDir(), "nats-server")
	if output, err := exec.Command("go", "build", "-ldflags=-s -w", "-o", binary, "github.com/nats-io/nats-server/v2").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	server := startDaemon(t, exec.Command(binary, "--jetstream", "--addr=127.0.0.1", "--port=-1", "--store_dir", t.TempDir()))
	return "nats://" + server.awaitLog(`client connections on (\S+)\n`)
}

// dropSite is the three folders of a service.
type dropSite struct {
	t                    testing.TB
	inbox, outbox, state string
}

func newDropSite(t testing.TB) *dropSite {
	if testing.Short() {
		t.Skip("package watcher covers this in one process")
	}
	root := t.TempDir()
	s := &dropSite{t, filepath.Join(root, "in"), filepath.Join(root, "out"), filepath.Join(root, "state")}
	noError(t, os.Mkdir(s.inbox, 0o777))
	return s
}

func (s *dropSite) command(name string, flags ...string) *exec.Cmd {
	args := []string{name, "--inbox", s.inbox, "--outbox", s.outbox, "--threads=1", "--min-free-mb=0", "--poll=200ms"}
	if name == "watch" {
		args = append(args, "--state", s.state, "--settle=200ms")
	}
	return program(s.t, append(args, flags...)...)
}

func (s *dropSite) watch(flags ...string) *daemon {
	s.t.Helper()
	service := startDaemon(s.t, s.command("watch", flags...))
	service.awaitLog("watching")
	return service
}

func (s *dropSite) status() watcher.Status {
	s.t.Helper()
	return orFatal(watcher.ReadStatus(s.t.Context(), config.Watch{StateDir: s.state}))(s.t)
}

func (s *dropSite) await(drop, state string) (found watcher.Job) {
	s.t.Helper()
	waitUntil(s.t, drop+" is "+state, func() bool {
		return slices.ContainsFunc(s.status().Jobs, func(j watcher.Job) bool {
			found = j
			return strings.HasPrefix(j.Drop, drop) && j.State == state
		})
	})
	return found
}

func (s *dropSite) awaitCount(state string, count int) {
	s.t.Helper()
	waitUntil(s.t, fmt.Sprint(count, " jobs are ", state), func() bool { return s.status().Counts()[state] == count })
}

func (s *dropSite) note(j watcher.Job) string {
	s.t.Helper()
	return string(orFatal(os.ReadFile(filepath.Join(s.outbox, j.State+"-"+j.ID+".txt")))(s.t))
}

func (s *dropSite) glob(pattern string) []string {
	return orFatal(filepath.Glob(filepath.Join(s.outbox, pattern)))(s.t)
}

// drop moves a folder into the inbox.
func (s *dropSite) drop(name, dir string) { noError(s.t, os.Rename(dir, filepath.Join(s.inbox, name))) }

// tinyScan writes one sinogram file for each slice. Seeds give different scans.
func tinyScan(t testing.TB, seed uint64, sliceCount int) string {
	const columns = 32
	instrument := rawsim.Instrument{
		AnglesDeg: rawsim.EvenAngles(24, 180), Rows: sliceCount, Columns: columns,
		PitchMM: 13, AxisColumn: (columns - 1) / 2.0, Photons: 5e4, Seed: seed,
	}
	dir := t.TempDir()
	noError(t, orFatal(instrument.Measure(t.Context(), phantom.Body()))(t).Write(dir, rawsim.Sinograms))
	return dir
}

// longScan takes seconds, in slices of equal cost.
func longScan(t testing.TB, seed uint64, sliceCount int) string {
	dir := tinyScan(t, seed, sliceCount)
	putFile(t, []byte("iterations: 2000\ntolerance: 0\n"), dir, config.DropFile)
	return dir
}
