package main

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"mime"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/imask-dicom/imask-dicom/convert"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
	"github.com/imask-dicom/imask-dicom/watcher"
)

const (
	killSettle = 2 * time.Second
	killSize   = 32
)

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

// watchForPartialSeries looks into each series again and again, for as long as it shows.
func watchForPartialSeries(t *testing.T, outbox string, stop <-chan struct{}) {
	for {
		dirs, _ := filepath.Glob(filepath.Join(outbox, "2.25.*")) // The pattern is valid.
		for _, dir := range dirs {
			summary, err := report.Read(dir)
			files, _ := os.ReadDir(dir)
			// keep-sent may have taken it away meanwhile, but then as a whole.
			if _, gone := os.Stat(dir); gone == nil && (err != nil || len(files) != len(summary.Slices)+2) {
				t.Errorf("%s was visible with %d files (%v)", dir, len(files), err)
				return
			}
		}
		select {
		case <-stop:
			return
		case <-time.After(time.Duration(2+2*len(dirs)) * time.Millisecond):
		}
	}
}

// webArchive is a PACS that keeps every whole upload, so that a half-made file would show.
type webArchive struct {
	mutex sync.Mutex
	files map[string]bool
}

func (a *webArchive) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return // The sender was killed.
	}
	_, parameters, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	parts, firstUID := multipart.NewReader(bytes.NewReader(body), parameters["boundary"]), regexp.MustCompile(`2\.25\.\d+`)
	var items []string
	a.mutex.Lock()
	defer a.mutex.Unlock()
	for part, err := parts.NextPart(); err == nil; part, err = parts.NextPart() {
		content, _ := io.ReadAll(part)
		a.files[string(content)] = true
		items = append(items, fmt.Sprintf(`{"00081155":{"Value":[%q]}}`, firstUID.Find(content)))
	}
	fmt.Fprintf(w, `{"00081199":{"Value":[%s]}}`, strings.Join(items, ","))
}

// awaitRandomMoment spreads the kills over the start-up and the steps of a job,
// on a machine of any speed. It gives up on a step that no job is left to take.
func awaitRandomMoment(service *daemon, random *rand.Rand) {
	steps := []string{"", "job running", "job running", "job running", "job exporting", "series sent", "job done", "series cleared"}
	step, count := steps[random.IntN(len(steps))], 1+random.IntN(8)
	jitter := time.Duration(random.Int64N(int64(30 * time.Millisecond)))
	if step == "" {
		time.Sleep(10 * jitter)
		return
	}
	service.awaitLog("watching")
	log, changedAt := "", time.Now()
	for strings.Count(log, step) < count && time.Since(changedAt) < killSettle*5/4 {
		if time.Sleep(2 * time.Millisecond); service.log() != log {
			log, changedAt = service.log(), time.Now()
		}
	}
	time.Sleep(jitter)
}

// With IMASK_LONG_TESTS set: 1,000 drops and 200 kills.
func TestWatchLosesNothingWhenKilled(t *testing.T) {
	t.Parallel()
	const dropsPerKill = 5
	kills := 5
	if os.Getenv("IMASK_LONG_TESTS") != "" {
		kills = 200
	}
	s, random, scratch := newDropSite(t), rand.New(rand.NewPCG(6, uint64(kills))), t.TempDir()
	archive := &webArchive{files: map[string]bool{}}
	pacs := httptest.NewServer(archive)
	defer pacs.Close()
	start := func() *daemon {
		// Kills come faster than a job may get on, which would rightly fail it.
		return startDaemon(t, withScratch(s.command("watch", "--to", pacs.URL, "--export-simulated", "--export-assumed-position",
			"--keep-sent=50ms", "--job-attempts=1000", "--settle", killSettle.String(), "--export-quiet", killSettle.String(), fmt.Sprint("--size=", killSize)), scratch))
	}
	var observer, copiers sync.WaitGroup
	stopObserver := make(chan struct{})
	observer.Go(func() { watchForPartialSeries(t, s.outbox, stopObserver) })
	defer observer.Wait()
	defer close(stopObserver)
	defer copiers.Wait()

	var drops []plannedDrop
	var mutex sync.Mutex
	asCopied, killsInJobs, killsInScratch := map[string]string{}, 0, 0
	for range kills {
		for range dropsPerKill {
			d := planDrop(t, len(drops), random)
			drops = append(drops, d)
			copiers.Go(func() {
				entries, err := d.copyInto(s.inbox)
				mutex.Lock()
				defer mutex.Unlock()
				for i := 0; i < len(entries) && err == nil; i++ {
					err = describeTree(entries[i], asCopied)
				}
				if err != nil {
					t.Error(err)
				}
			})
		}
		service := start()
		awaitRandomMoment(service, random)
		service.kill()
		killsInJobs += min(len(s.glob(".imask-work-*/*")), 1)
		killsInScratch += min(len(entriesOf(t, scratch)), 1)
	}
	copiers.Wait()
	service := start()
	service.awaitLog("watching")
	for ended := 0; ended < len(drops); {
		before := ended
		waitUntil(t, "another job has ended", func() bool {
			time.Sleep(50 * time.Millisecond)
			counts := s.status().Counts()
			ended = counts["done"] + counts["failed"] + counts["held"]
			return ended > before
		})
	}
	waitUntil(t, "the sent series are cleared", func() bool {
		return !slices.ContainsFunc(s.status().Jobs, func(j watcher.Job) bool { return j.State == "done" && len(j.Series) > 0 && !j.Series[0].Cleared })
	})
	service.stop()
	t.Logf("%d drops of %d kinds, %d kills; after %d a series lay unfinished, after %d a scratch folder", len(drops), len(dropKinds), kills, killsInJobs, killsInScratch)

	atEnd := map[string]string{}
	noError(t, describeTree(s.inbox, atEnd))
	delete(atEnd, s.inbox)
	if !cmp.Equal(asCopied, atEnd) {
		t.Error("the inbox was changed")
	}
	left := slices.DeleteFunc(s.glob("*"), func(path string) bool { return strings.HasPrefix(filepath.Base(path), "failed-") })
	if len(left) > 0 || len(entriesOf(t, scratch)) > 0 {
		t.Errorf("the outbox still holds %q, and the scratch %v", left, entriesOf(t, scratch))
	}
	checkOutcomes(t, s, drops, archive)
}

// checkOutcomes wants the PACS to hold the files of an undisturbed run of each sound drop, and no others.
func checkOutcomes(t *testing.T, s *dropSite, drops []plannedDrop, archive *webArchive) {
	status, record := s.status(), string(orFatal(os.ReadFile(filepath.Join(s.state, "record.jsonl")))(t))
	if len(status.Jobs) != len(drops) {
		t.Errorf("%d drops gave %v", len(drops), status.Counts())
	}
	settings, undisturbed, wanted := convert.DefaultSettings(), t.TempDir(), 0
	settings.Size = killSize
	archive.mutex.Lock()
	defer archive.mutex.Unlock()
	for _, d := range drops {
		switch j := orFatal(status.Find(d.name))(t); {
		case d.isDamaged() && j.State == "failed":
			if note := s.note(j); !strings.Contains(note, "sino_0") && !strings.Contains(note, "scan.yaml") {
				t.Errorf("the note names no file:\n%s", note)
			}
		case !d.isDamaged() && j.State == "done" && len(j.Series) == 1 && j.Series[0].Cleared:
			for _, event := range []string{"written", "sent", "cleared"} {
				if line := fmt.Sprintf(`"event":%q,"job":%q,"drop":%q,"series":%q`, event, j.ID, j.Drop, j.Series[0].Name); !strings.Contains(record, line) {
					t.Errorf("the record lacks %s", line)
				}
			}
			result := orFatal(convert.Run(t.Context(), d.source, undisturbed, convert.Options{Settings: settings, Threads: 1}))(t)
			noError(t, result.Err())
			for _, file := range seriesFolder(result.Series[0].Dir).files(t) {
				if wanted++; !archive.files[string(orFatal(os.ReadFile(file))(t))] {
					t.Errorf("the PACS lacks %s of %s (%s), or has other bytes", filepath.Base(file), d.name, d.kind)
				}
			}
		default:
			t.Errorf("%+v became %+v", d, j)
		}
	}
	if t.Logf("the PACS holds %d files", len(archive.files)); len(archive.files) != wanted {
		t.Errorf("the PACS holds %d files, want %d", len(archive.files), wanted)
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
