package main

import (
	"bytes"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

const (
	killSettle = 2 * time.Second
	killSlices = 6
)

// plannedDrop is a scan that is yet to be copied into the inbox.
type plannedDrop struct {
	name, source string
	isCorrupt    bool
	isMarked     bool
	// pause comes in the middle of each of the first files.
	pause time.Duration
}

func planDrop(t *testing.T, number int, random *rand.Rand) plannedDrop {
	d := plannedDrop{name: fmt.Sprintf("scan-%03d", number), source: tinyScan(t, uint64(number), killSlices), isMarked: random.IntN(2) == 0}
	if number%4 == 1 {
		d.pause = time.Duration(random.Int64N(int64(killSettle / 4)))
	}
	if d.isCorrupt = number%5 == 2; d.isCorrupt {
		switch victim := filepath.Join(d.source, fmt.Sprintf("sino_%04d.npy", random.IntN(killSlices))); number % 3 {
		case 0:
			noError(t, os.Truncate(victim, random.Int64N(1500)))
		case 1:
			putFile(t, bytes.Repeat([]byte{0xff}, 1664), victim)
		default:
			putFile(t, []byte("pixel_mm: [\n"), d.source, "scan.yaml")
		}
	}
	return d
}

// copyInto copies the sinograms last, where a copy that stops short looks like a whole scan.
func (d plannedDrop) copyInto(inbox string) error {
	dir := filepath.Join(inbox, d.name)
	entries, err := os.ReadDir(d.source)
	if err == nil {
		err = os.Mkdir(dir, 0o777)
	}
	for _, entry := range entries {
		var content []byte
		if err == nil {
			content, err = os.ReadFile(filepath.Join(d.source, entry.Name()))
		}
		if err == nil {
			err = os.WriteFile(filepath.Join(dir, entry.Name()), content[:len(content)/2], 0o666)
		}
		if time.Sleep(d.pause / 2); err == nil {
			err = os.WriteFile(filepath.Join(dir, entry.Name()), content, 0o666)
		}
		time.Sleep(d.pause)
	}
	if err == nil && d.isMarked {
		err = os.WriteFile(filepath.Join(dir, "done"), nil, 0o666)
	}
	return err
}

// describeTree notes the mode, time and content of everything below dir.
func describeTree(dir string, into map[string]string) error {
	return filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			content, _ := os.ReadFile(path) // A folder has none.
			into[path] = fmt.Sprint(info.Mode(), info.ModTime(), string(content))
		}
		return err
	})
}

// watchForPartialSeries looks into each series as soon as it shows.
func watchForPartialSeries(t *testing.T, outbox string, stop <-chan struct{}) {
	checked := map[string]bool{}
	for {
		entries, _ := os.ReadDir(outbox) // It may not exist yet.
		for _, entry := range entries {
			if name := entry.Name(); entry.IsDir() && !strings.HasPrefix(name, ".") && !checked[name] {
				checked[name] = true
				if files, _ := os.ReadDir(filepath.Join(outbox, name)); len(files) != killSlices+2 {
					t.Errorf("%s was visible with %d files", name, len(files))
				}
			}
		}
		select {
		case <-stop:
			return
		case <-time.After(2 * time.Millisecond):
		}
	}
}

// awaitRandomMoment spreads the kills over the start-up and the steps of a job,
// on a machine of any speed. The job is a new one, because killing one job
// again and again rightly fails it.
func awaitRandomMoment(s *dropSite, service *daemon, random *rand.Rand) {
	jitter := time.Duration(random.Int64N(int64(15 * time.Millisecond)))
	switch slices := random.IntN(killSlices+3) - 1; {
	case slices < 0:
		jitter *= 20
	case slices == 0:
		service.awaitLog("job running.*attempt=1")
	default:
		id := service.awaitLog(`job running" job=(\w+) attempt=1`)
		waitUntil(s.t, "the job has got on", func() bool {
			return len(s.glob(".imask-work-"+id+"/*/*.slice")) >= slices || strings.Count(service.log(), id+" series=") > 0
		})
	}
	time.Sleep(jitter)
}

// With IMASK_LONG_TESTS set: 200 drops and 50 kills.
func TestWatchLosesNothingWhenKilled(t *testing.T) {
	t.Parallel()
	const dropsPerKill = 4
	kills := 6
	if os.Getenv("IMASK_LONG_TESTS") != "" {
		kills = 50
	}
	s, random := newDropSite(t), rand.New(rand.NewPCG(6, uint64(kills)))
	var drops []plannedDrop
	for number := range kills * dropsPerKill {
		drops = append(drops, planDrop(t, number, random))
	}
	var observer, copiers sync.WaitGroup
	stopObserver := make(chan struct{})
	observer.Go(func() { watchForPartialSeries(t, s.outbox, stopObserver) })
	defer observer.Wait()
	defer close(stopObserver)
	defer copiers.Wait()

	var mutex sync.Mutex
	asCopied, killsInJobs := map[string]string{}, 0
	for round := range kills {
		for _, d := range drops[round*dropsPerKill:][:dropsPerKill] {
			copiers.Go(func() {
				err := d.copyInto(s.inbox)
				mutex.Lock()
				defer mutex.Unlock()
				if err == nil {
					err = describeTree(filepath.Join(s.inbox, d.name), asCopied)
				}
				if err != nil {
					t.Error(err)
				}
			})
		}
		service := startDaemon(t, s.command("watch", "--settle", killSettle.String()))
		awaitRandomMoment(s, service, random)
		service.kill()
		if len(s.glob(".imask-work-*/*")) > 0 {
			killsInJobs++
		}
	}
	copiers.Wait()
	service := s.watch("--settle", killSettle.String())
	waitUntil(t, "every job has ended", func() bool {
		counts := s.status().Counts()
		return counts["done"]+counts["failed"] >= len(drops)
	})
	service.stop()
	t.Logf("%d drops, %d kills, %d of which left a series unfinished", len(drops), kills, killsInJobs)

	atEnd := map[string]string{}
	noError(t, describeTree(s.inbox, atEnd))
	delete(atEnd, s.inbox)
	if !cmp.Equal(asCopied, atEnd) {
		t.Error("the inbox was changed")
	}
	checkOutcomes(t, s, drops)
}

func checkOutcomes(t *testing.T, s *dropSite, drops []plannedDrop) {
	undisturbed := t.TempDir()
	runProgram(t, exitPartial, "convert", s.inbox, "-o", undisturbed, "--threads=1")
	status, record := s.status(), string(orFatal(os.ReadFile(filepath.Join(s.state, "record.jsonl")))(t))
	if entries := s.glob("*"); len(entries) != len(drops) || len(status.Jobs) != len(drops) {
		t.Errorf("%d drops gave %d jobs, and in the outbox %q", len(drops), len(status.Jobs), entries)
	}
	for _, d := range drops {
		j := orFatal(status.Find(d.name))(t)
		switch {
		case d.isCorrupt && j.State == "failed":
			if note := s.note(j); !strings.Contains(note, "sino_0") && !strings.Contains(note, "scan.yaml") {
				t.Errorf("the note names no file:\n%s", note)
			}
		case !d.isCorrupt && j.State == "done" && len(j.Series) == 1:
			wantText(t, record, j.Series[0].Name)
			wantSameSlices(t, filepath.Join(s.outbox, j.Series[0].Name), filepath.Join(undisturbed, j.Series[0].Name), killSlices)
		default:
			t.Errorf("%+v became %+v", d, j)
		}
	}
}

func wantSameSlices(t *testing.T, gotDir, wantDir string, count int) {
	t.Helper()
	files := seriesFolder(wantDir).files(t)
	if len(files) != count {
		t.Errorf("%s has %d slices, want %d", wantDir, len(files), count)
	}
	for _, file := range files {
		got := orFatal(os.ReadFile(filepath.Join(gotDir, filepath.Base(file))))(t)
		if !bytes.Equal(got, orFatal(os.ReadFile(file))(t)) {
			t.Errorf("%s differs from that of an undisturbed run", file)
		}
	}
}
