package pipeline

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
)

func TestNothingShowsUntilAllIsThere(t *testing.T) {
	request := newRequest(t)
	request.BeforePublish = func() error {
		if names := namesIn(request.OutputDir); len(names) != 1 || !strings.HasPrefix(names[0], ".") {
			t.Errorf("visible too early: %q", names)
		}
		if early := filesIn(t, request.OutputDir, "*/*.dcm"); len(early) > 0 {
			t.Error("unfinished slices are named like finished ones")
		}
		return nil
	}
	outcome := mustConvert(t, request, newFakeScan(2))
	if diff := cmp.Diff([]string{"00001.dcm", "00002.dcm", report.PreviewName, report.FileName}, namesIn(outcome.Dir)); diff != "" {
		t.Error(diff)
	}
	stored, err := report.Read(outcome.Dir)
	must(t, err)
	if diff := cmp.Diff(outcome.Report, stored); diff != "" {
		t.Error(diff)
	}
}

func TestASeriesThatIsThereIsKeptUnlessForced(t *testing.T) {
	request, source := newRequest(t), newFakeScan(2)
	dir := mustConvert(t, request, source).Dir
	want := filesIn(t, dir, "*.dcm")
	source.takeReads()
	if again := mustConvert(t, request, source); !again.Existed || again.Dir != dir || len(source.takeReads()) > 0 {
		t.Errorf("a second run did the work again: %+v", again)
	}

	must(t, os.Remove(filepath.Join(dir, "00002.dcm")))
	if err := convertOne(t, request, source).Err; !fault.IsPermanent(err) || !strings.Contains(err.Error(), "--force") {
		t.Errorf("a series that lost a slice: got %v", err)
	}

	request.Force = true
	request.BeforePublish = func() error { return errors.New("not now") }
	if convertOne(t, request, source).Err == nil || len(filesIn(t, dir, "*.dcm")) != 1 {
		t.Error("a forced run that failed touched the old series")
	}
	request.BeforePublish = nil
	if mustConvert(t, request, source).Existed || !reflect.DeepEqual(filesIn(t, dir, "*.dcm"), want) {
		t.Error("--force did not restore the series")
	}
	if names := namesIn(request.OutputDir); len(names) != 1 {
		t.Errorf("left %q", names)
	}
}

func TestTheSlowerOfTwoRunsAdoptsTheSeries(t *testing.T) {
	for _, workDir := range []string{"", t.TempDir()} {
		faster := newRequest(t)
		faster.WorkDir = workDir
		slower := faster
		slower.BeforePublish = func() error { return convertOne(t, faster, newFakeScan(2)).Err }
		if outcome := mustConvert(t, slower, newFakeScan(2)); !outcome.Existed || len(namesIn(outcome.Dir)) != 4 {
			t.Errorf("work folder %q: got %+v with %q", workDir, outcome, namesIn(outcome.Dir))
		}
	}
}

func TestResumingRedoesOnlyWhatIsMissingOrDamaged(t *testing.T) {
	// The slabs keep slices 0:12, 12:21, 21:30, 30:39 and 39:50.
	const sliceCount = 50
	want := mustConvert(t, newRequest(t), newFakeScan(sliceCount))

	request, source := newRequest(t), newFakeScan(sliceCount)
	request.WorkDir = t.TempDir()
	source.onRead = func(index int) error {
		if index == 45 {
			return errors.New("power cut")
		}
		return nil
	}
	if convertOne(t, request, source).Err == nil {
		t.Fatal("the first run did not fail")
	}
	// A power cut may leave a file of zeros, and a line cut short.
	work := filepath.Join(request.WorkDir, want.Report.Series.UID)
	must(t, os.WriteFile(filepath.Join(work, "00003.slice"), make([]byte, 4096), 0o600))
	journal := filesIn(t, work, "journal")["journal"]
	must(t, os.WriteFile(filepath.Join(work, "journal"), journal[:len(journal)-9], 0o600))

	source.onRead = nil
	source.takeReads()
	got := mustConvert(t, request, source)
	// The damaged slice is in the first slab, and the lost line in the fourth.
	wantReads := spread(source.layout, sampleCount)
	for index := range sliceCount {
		if index < 14 || index >= 28 {
			wantReads = append(wantReads, index)
		}
	}
	wantReads = slices.Compact(slices.Sorted(slices.Values(wantReads)))
	if diff := cmp.Diff(wantReads, source.takeReads()); diff != "" {
		t.Error(diff)
	}
	for _, pattern := range []string{"*.dcm", report.PreviewName} {
		if !reflect.DeepEqual(filesIn(t, got.Dir, pattern), filesIn(t, want.Dir, pattern)) {
			t.Errorf("%s differs from an unbroken run", pattern)
		}
	}
}

func TestOnlyLongAbandonedWorkIsRemoved(t *testing.T) {
	dir, longAgo := t.TempDir(), time.Now().AddDate(0, -1, 0)
	for _, name := range []string{unfinishedPrefix + "old", unfinishedPrefix + "live", ".old", "old"} {
		must(t, os.Mkdir(filepath.Join(dir, name), 0o700))
		if strings.HasSuffix(name, "old") {
			must(t, os.Chtimes(filepath.Join(dir, name), longAgo, longAgo))
		}
	}
	removeAbandonedWork(dir)
	if diff := cmp.Diff([]string{unfinishedPrefix + "live", ".old", "old"}, namesIn(dir)); diff != "" {
		t.Error(diff)
	}
}
