package main

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

// pack has zip or tar pack names in dir, and returns the archive's path.
func pack(t testing.TB, archive, dir string, names ...string) string {
	t.Helper()
	cmd := exec.Command("tar", append([]string{"--auto-compress", "-cf", archive}, names...)...)
	if strings.EqualFold(filepath.Ext(archive), ".zip") {
		cmd = exec.Command(testenv.Program(t, "zip", "zip"), append([]string{"-qry", archive}, names...)...)
	}
	cmd.Dir = dir
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return archive
}

func withScratch(cmd *exec.Cmd, dir string) *exec.Cmd {
	cmd.Env = append(cmd.Env, "TMPDIR="+dir)
	return cmd
}

func entriesOf(t testing.TB, dir string) []os.DirEntry { return orFatal(os.ReadDir(dir))(t) }

func TestAPackedScanGivesTheBytesOfItsFolder(t *testing.T) {
	t.Parallel()
	s, scratch := newDropSite(t), t.TempDir()
	small := []string{"--solver=fbp", "--size=32", "--slices=:2"}
	service := startDaemon(t, withScratch(s.command("watch", small...), scratch))
	for kind, write := range map[string]func(person, *testing.T) string{
		"images": person.imageSeries, "helix": person.helix, "tiff": person.tiffProjections, "dicom": person.dicomProjections,
	} {
		folder, packed := write(plantedPerson, t), t.TempDir()
		want := string(convertOne(t, folder, small...))
		wantSame := func(got string) {
			t.Helper()
			if filepath.Base(got) != filepath.Base(want) {
				t.Fatalf("%s: the series is %s, want %s", kind, got, want)
			}
			wantSameSlices(t, got, want, 2)
		}
		zipped := pack(t, filepath.Join(packed, kind+".ZIP"), filepath.Dir(folder), filepath.Base(folder))
		wantSame(string(convertOne(t, zipped, small...)))
		nested := pack(t, filepath.Join(t.TempDir(), "outer.tar.gz"), packed, ".")
		wantSame(string(convertOne(t, filepath.Dir(nested), small...)))

		s.drop(kind+".ZIP", zipped)
		wantSame(filepath.Join(s.outbox, s.await(kind+".ZIP", "done").Series[0].Name))
	}
	service.stop()
	if left := entriesOf(t, scratch); len(left) > 0 {
		t.Errorf("the scratch still holds %v", left)
	}
}

func TestLooseArchivesAreDropsOfTheirOwn(t *testing.T) {
	t.Parallel()
	s, folder := newDropSite(t), tinyScan(t, 1, 3)
	putFile(t, []byte("slices: 0:2\n"), folder, config.DropFile)
	putFile(t, []byte("slices: 0:1\n"), s.inbox, config.DropFile)
	whole := orFatal(os.ReadFile(pack(t, filepath.Join(s.inbox, "good.zip"), filepath.Dir(folder), filepath.Base(folder))))(t)
	putFile(t, whole[:len(whole)/2], s.inbox, "Doe.zip")
	service := s.watch()
	if slices := s.await("good.zip", "done").Series[0].Slices; slices != 2 {
		t.Errorf("%d slices, but the archive's own settings ask for 2", slices)
	}
	wantText(t, s.note(s.await("Doe.zip", "failed")), "Doe.zip", "cut short")
	service.stop()
	wantNoText(t, "the log", service.log(), "Doe")
}

func TestTheScratchIsPrivateAndOutlivesNoKill(t *testing.T) {
	t.Parallel()
	skipConversionIfShort(t)
	scratch, archive := t.TempDir(), pack(t, filepath.Join(t.TempDir(), "scan.tar"), tinyScan(t, 1, 3), ".")
	running := startDaemon(t, withScratch(program(t, "convert", archive, "-o", t.TempDir(), "--threads=1", "--iterations=10000000", "--tolerance=0"), scratch))
	var folder os.FileInfo
	waitUntil(t, "the scratch exists", func() bool {
		entries := entriesOf(t, scratch)
		if i := slices.IndexFunc(entries, os.DirEntry.IsDir); i >= 0 {
			folder = orFatal(entries[i].Info())(t)
		}
		return folder != nil
	})
	if folder.Mode().Perm() != 0o700 {
		t.Errorf("the scratch has mode %v", folder.Mode())
	}
	for _, want := range []int{2, 0} {
		runToEnd(t, exitDone, withScratch(program(t, "inspect", archive), scratch))
		if left := entriesOf(t, scratch); len(left) != want {
			t.Errorf("the scratch holds %v, want %d entries", left, want)
		}
		if want > 0 {
			running.kill()
		}
	}
}

// BenchmarkZippedHelix compares converting a ZIP file with unzipping it and
// converting the folder. IMASK_HELIX_VIEWS sets the scan's length.
func BenchmarkZippedHelix(b *testing.B) {
	dir := filepath.Join(b.TempDir(), "helix")
	runProgram(b, exitDone, "simulate", "-o", dir, "--format", "ctpd", "--binning", "1", "--flying-spot", "--photons", "2e4",
		"--views", cmp.Or(os.Getenv("IMASK_HELIX_VIEWS"), "4608"))
	archive := pack(b, dir+".zip", dir, ".")
	var direct, byHand time.Duration
	for b.Loop() {
		started, unzipped := time.Now(), b.TempDir()
		noError(b, exec.Command(testenv.Program(b, "unzip", "unzip"), "-q", archive, "-d", unzipped).Run())
		convertOne(b, unzipped)
		byHand += time.Since(started)

		started = time.Now()
		convertOne(b, archive)
		direct += time.Since(started)
	}
	b.ReportMetric(direct.Seconds()/byHand.Seconds(), "zipped/unzipped")
}
