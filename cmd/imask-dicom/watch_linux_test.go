package main

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/dev/testpacs"
	"github.com/imask-dicom/imask-dicom/watcher"
)

// scannerSeries returns CT images that do not say that we wrote them.
func scannerSeries(t *testing.T, seed uint64) []string {
	files := convertOne(t, tinyScan(t, seed, 3), "--patient-position=HFS", "--threads=1").files(t)
	mustRun(t, "dcmodify", append([]string{"--no-backup", "--modify", "ManufacturerModelName=Scanner"}, files...)...)
	return files
}

func mustRun(t *testing.T, dcmtkProgram string, args ...string) {
	t.Helper()
	if output, err := exec.Command(testenv.Program(t, dcmtkProgram, "dcmtk"), args...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", dcmtkProgram, err, output)
	}
}

func TestFromStorescuThroughTheInboxToOrthanc(t *testing.T) {
	t.Parallel()
	s := newDropSite(t)
	receiver, orthanc := testpacs.StartStoreSCP(t), testpacs.StartOrthanc(t)
	s.inbox = receiver.Dir
	title, address, _ := strings.Cut(strings.TrimPrefix(receiver.URL, "dicom://"), "@")
	host, port, _ := net.SplitHostPort(address)
	store := func(files ...string) {
		mustRun(t, "storescu", append([]string{"--call", title, host, port}, files...)...)
	}

	store(scannerSeries(t, 1)...)
	service := s.watch("--to", orthanc.URL, "--export-simulated", "--settle=2s", "--export-quiet=2s")
	first := s.await("loose files of series", "done")
	if count := len(orthanc.IDs("instances")); count != 3 {
		t.Errorf("Orthanc holds %d instances, want 3", count)
	}

	orthanc.Stop()
	a, b := scannerSeries(t, 2), scannerSeries(t, 3)
	store(a[0], b[0], a[1], b[1], a[2], b[2])
	// A PACS may forward our own series back to us.
	store(seriesFolder(filepath.Join(s.outbox, first.Series[0].Name)).files(t)...)
	s.awaitCount("exporting", 2)
	s.awaitCount("skipped", 1)
	service.awaitLog("cannot connect")
	wantText(t, runProgram(t, exitDone, "status", "--state", s.state).stdout, "The export is delayed", "exporting")
	service.kill()

	service = s.watch("--to", orthanc.URL, "--export-simulated")
	orthanc.Start()
	s.awaitCount("done", 3)
	service.stop()
	if series, instances := orthanc.IDs("series"), orthanc.IDs("instances"); len(series) != 3 || len(instances) != 9 {
		t.Errorf("Orthanc holds %d series of %d instances, want 3 of 9", len(series), len(instances))
	}
	for _, j := range s.status().Jobs {
		for _, series := range j.Series {
			wantText(t, string(orthanc.Get("/series?expand")), series.Name)
		}
	}
}

// asOrdinaryUser makes file permissions count, which they do not for root.
func (s *dropSite) asOrdinaryUser(cmd *exec.Cmd) *exec.Cmd {
	const nobody = 65534
	if os.Geteuid() != 0 {
		return cmd
	}
	root := filepath.Dir(s.inbox)
	noError(s.t, os.Chmod(filepath.Dir(root), 0o755))
	noError(s.t, os.Chmod(root, 0o777))
	cmd.Path, cmd.Dir = "/proc/self/exe", root
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	return cmd
}

func TestWatchOutlivesBadDropsAndSaysWhatHappened(t *testing.T) {
	t.Parallel()
	s := newDropSite(t)
	service := startDaemon(t, s.asOrdinaryUser(s.command("watch")))
	service.awaitLog("watching")

	locked := tinyScan(t, 1, 3)
	noError(t, os.Chmod(filepath.Join(locked, "sino_0002.npy"), 0))
	s.drop("Doe-locked", locked)
	wantText(t, s.note(s.await("Doe-locked", "failed")), "sino_0002.npy", "permission denied")

	loop := tinyScan(t, 2, 3)
	noError(t, os.Symlink(".", filepath.Join(loop, "again")))
	s.drop("Doe-loop", loop)
	wantText(t, s.note(s.await("Doe-loop", "failed")), "symbolic link", "again")

	long := tinyScan(t, 3, 3)
	noError(t, os.Chmod(putFile(t, []byte("iterations: 10000000\ntolerance: 0\n"), long, "imask.yaml"), 0o644))
	s.drop("Doe-long", long)
	waitUntil(t, "the job has begun", func() bool { return len(s.glob(".imask-work-*/*")) > 0 })
	noError(t, os.RemoveAll(filepath.Join(s.inbox, "Doe-long")))
	wantText(t, s.note(s.await("Doe-long", "removed")), "removed from the inbox")

	noError(t, os.Chmod(filepath.Join(s.inbox, "Doe-locked", "sino_0002.npy"), 0o644))
	cured := s.await("Doe-locked", "done")
	noError(t, os.CopyFS(filepath.Join(s.inbox, "Doe-own"), os.DirFS(filepath.Join(s.outbox, cured.Series[0].Name))))
	s.await("Doe-own", "skipped")

	wantText(t, runProgram(t, exitDone, "status", "Doe-loop", "--state", s.state).stdout, "State:    failed", `link "again"`)
	wantText(t, runProgram(t, exitDone, "retry", "--all", "--state", s.state).stdout, "queued again", "Doe-loop")
	wantText(t, runProgram(t, exitRefused, "retry", "--state", s.state).stderr, "--all")
	if status := parseJSON[watcher.Status](t, runProgram(t, exitDone, "status", "--json", "--state", s.state).stdout); status.Version != 1 || !status.Running {
		t.Errorf("status --json gives %+v", status)
	}
	wantText(t, runToEnd(t, exitRefused, s.command("watch")).stderr, "already running")
	service.stop()
	wantText(t, service.log(), "permission denied", "symbolic link", "job removed")
	if log := service.log(); strings.Contains(log, "Doe") || strings.Contains(log, "sino_") || len(s.glob(".*")) > 0 {
		t.Errorf("the log names a drop or a file, or work is left: %q", s.glob(".*"))
	}
}

func TestWatchWaitsOutAFullDisk(t *testing.T) {
	t.Parallel()
	s := newDropSite(t)
	s.outbox = t.TempDir()
	if err := syscall.Mount("tmpfs", s.outbox, "tmpfs", 0, "size=1m"); err != nil {
		t.Skip("cannot mount a small disk: ", err)
	}
	t.Cleanup(func() { noError(t, syscall.Unmount(s.outbox, syscall.MNT_DETACH)) })
	filler := putFile(t, make([]byte, 1<<20-24<<10), s.outbox, "filler")
	s.drop("scan", tinyScan(t, 1, 12))
	service := s.watch("--job-attempts=1")
	service.awaitLog("job paused.*disk is full")
	if visible := s.glob("[^.]*"); len(visible) != 1 {
		t.Errorf("the outbox shows %q", visible)
	}
	noError(t, os.Remove(filler))
	done := s.await("scan", "done")
	if _, images := seriesFolder(filepath.Join(s.outbox, done.Series[0].Name)).read(t); len(images) != 12 {
		t.Errorf("%d slices", len(images))
	}
	service.stop()
}

func TestWatchHoldsAnAssumedPositionAndDeidentifies(t *testing.T) {
	t.Parallel()
	s := newDropSite(t)
	pacs, key := testpacs.StartStoreSCP(t), putFile(t, []byte("0123456789abcdef0123456789abcdef"), t.TempDir(), "key")
	assumed, known := tinyScan(t, 1, 2), tinyScan(t, 2, 3)
	for _, dir := range []string{assumed, known} {
		putFile(t, []byte("pixel_mm: 13\npatient_id: PHANTOM\n"), dir, "scan.yaml")
	}
	s.drop("Doe-assumed", assumed)
	putFile(t, []byte("patient-position: HFS"), known, "imask.yaml")
	s.drop("Doe-known", known)
	s.drop("Doe-bad", filepath.Dir(putFile(t, []byte("x"), t.TempDir(), "Doe.dcm")))
	service := s.watch("--to", pacs.URL, "--export-quiet=200ms", "--deidentify", "--deidentify-key", key, "--log-format=json")
	wantText(t, s.await("Doe-assumed", "held").Reason, "left and right")
	s.await("Doe-known", "done")
	s.await("Doe-bad", "failed")
	service.stop()
	if received := pacs.Files(); len(received) != 3 {
		t.Errorf("the PACS got %q, want the three slices with a known position", received)
	}
	written := map[string]string{"log": service.log()}
	noError(t, describeTree(s.outbox, written))
	for path, content := range written {
		if !strings.HasSuffix(path, ".png") && (strings.Contains(content, "Doe-") || strings.Contains(content, "Doe.dcm") || strings.Contains(content, "PHANTOM")) {
			t.Errorf("%s holds a name", path)
		}
	}
	for line := range strings.Lines(service.log()) {
		parseJSON[struct{ Msg string }](t, line)
	}
}

func TestWatchGivesUpOnARefusalAndSaysWhatConvertKnows(t *testing.T) {
	t.Parallel()
	s := newDropSite(t)
	pacs := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.WriteHeader(http.StatusConflict)
		fmt.Fprint(w, `<NativeDicomModel><DicomAttribute tag="00081198"><Item><DicomAttribute tag="00081197"><Value>272</Value></DicomAttribute>`+
			`<DicomAttribute tag="00090097"><Value>Doe has another file</Value></DicomAttribute></Item></DicomAttribute></NativeDicomModel>`)
	}))
	defer pacs.Close()
	scan := tinyScan(t, 1, 2)
	putFile(t, []byte("pixel_mm: 13\npatient_position: HFS\n"), scan, "scan.yaml")
	putFile(t, []byte("strength: 2\n"), scan, "imask.yaml")
	putFile(t, []byte("strength: 3\n"), scan, "more", "imask.yaml")
	putFile(t, []byte("7z"), scan, "more", "second.7z")
	s.drop("scan", scan)
	service := s.watch("--to", pacs.URL, "--export-quiet=200ms")
	failed := s.await("scan", "failed")
	wantText(t, s.note(failed), "given up after 5 attempts", "status 0110", "the PACS says: Doe has another file")
	wantText(t, runProgram(t, exitDone, "status", "scan", "--state", s.state).stdout,
		"Warning:", "--unit relative", "more/imask.yaml: settings that are not applied", "more/second.7z: packed", "unpack it yourself [check it]")
	if service.stop(); failed.SkippedTotal != 2 || strings.Contains(service.log(), "Doe") || strings.Contains(failed.Reason, "disk") {
		t.Errorf("got %+v", failed)
	}
}
