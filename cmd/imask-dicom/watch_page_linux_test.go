package main

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/dev/testpacs"
)

func startChromium(t *testing.T) context.Context {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(t, "chromium", "chromium")), chromedp.WindowSize(1100, 900), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		// Chromium does not start as root with its sandbox.
		chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	ctx, endTime := context.WithTimeout(context.Background(), servicePatience)
	ctx, endBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, endTab := chromedp.NewContext(ctx)
	t.Cleanup(func() { endTab(); endBrowser(); endTime() })
	return ctx
}

// pageView is what a person and a script would find on the open page.
type pageView struct {
	Title, Text string
	// Markup counts the elements that only a name taken for HTML could have made.
	Markup   int
	Progress float64
	// Pictures holds the pixels of each view, once all are loaded.
	Pictures []string
}

// awaitPage looks until the page is as wanted. A look fails while the page is being replaced.
func awaitPage(t *testing.T, browser context.Context, what string, holds func(pageView) bool) (seen pageView) {
	t.Helper()
	const look = `({
		Title: document.title, Text: document.body.innerText,
		Markup: document.querySelectorAll('script:not([src]), b, [onerror]').length,
		Progress: document.querySelector('progress')?.value ?? 0,
		Pictures: [...document.querySelectorAll('#viewer img')].filter(image => image.complete && image.naturalWidth > 0).map(image => {
			const canvas = document.createElement('canvas');
			canvas.getContext('2d').drawImage(image, 0, 0);
			return canvas.toDataURL();
		}),
	})`
	waitUntil(t, what, func() bool {
		var err error
		seen, err = chromedp.Run(browser, chromedp.Evaluate[pageView](look))
		return err == nil && holds(seen)
	})
	if seen.Markup > 0 || seen.Title == "run" {
		t.Errorf("a name became markup on %q", seen.Title)
	}
	return seen
}

func showing(text string) func(pageView) bool {
	return func(seen pageView) bool { return strings.Contains(seen.Text, text) }
}

// press clicks again if the page has renewed the element meanwhile.
func press(t *testing.T, browser context.Context, selector string) {
	t.Helper()
	waitUntil(t, selector+" is clicked", func() bool {
		_, err := chromedp.Run(browser, chromedp.Evaluate[int](`document.querySelector('`+selector+`').click(), 1`))
		return err == nil
	})
}

// With -artifacts, the test keeps a screenshot.
func TestAHeldJobIsLookedThroughAndReleasedInChromium(t *testing.T) {
	t.Parallel()
	const markup, token = `<img src=x onerror="document.title='run'"><script>alert(1)<b>&amp;`, "0123456789abcdef"
	s, pacs := newDropSite(t), testpacs.StartStoreSCP(t)
	service := s.watch("--listen=127.0.0.1:0", "--listen-actions", "--listen-token-file", putFile(t, []byte(token), t.TempDir(), "token"),
		"--to", pacs.URL, "--export-quiet=200ms")
	scan := tinyScan(t, 1, 6)
	putFile(t, []byte("pixel_mm: 13\nwater_per_mm: 0.0192\n"), scan, "scan.yaml")
	putFile(t, []byte("x"), scan, markup+".txt")
	s.drop("liver "+markup, scan)
	held := s.await("liver", "held")
	s.drop("broken", filepath.Dir(putFile(t, []byte("x"), t.TempDir(), markup+".dcm")))
	failed := s.await("broken", "failed")

	address, browser := service.awaitLog(`url=(\S+)`), startChromium(t)
	noError(t, chromedp.Do(browser, chromedp.Navigate(strings.Replace(address, "//", "//me:"+token+"@", 1))))
	wantText(t, awaitPage(t, browser, "the list shows", showing("2 need a person")).Text, "liver "+markup, "no scan found", "1 skipped")

	// The browser now knows the token, and would send it with another site's form.
	elsewhere := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `<html><form method=post action="%s/jobs/%s/release"><button>win</button></form>`, address, held.ID)
	}))
	defer elsewhere.Close()
	noError(t, chromedp.Do(browser, chromedp.Navigate(elsewhere.URL)))
	press(t, browser, "button")
	awaitPage(t, browser, "the other site is refused", showing("cross-origin"))
	reply, err := http.Post(address+"/jobs/"+held.ID+"/release", "", nil)
	noError(t, err)
	defer reply.Body.Close()
	if reply.StatusCode != http.StatusUnauthorized {
		t.Errorf("a release without the token gives %s", reply.Status)
	}

	noError(t, chromedp.Do(browser, chromedp.Navigate(address)))
	press(t, browser, `a[href$="`+held.ID+`"]`)
	first := awaitPage(t, browser, "the views show", func(seen pageView) bool { return len(seen.Pictures) == 3 && strings.Contains(seen.Text, "4 / 6") })
	wantText(t, first.Text, "liver "+markup, markup+".txt", "left and right may be swapped", "Axial", "Coronal", "Sagittal", "L?", "Geometry")
	noError(t, chromedp.Do(browser, chromedp.KeyEvent(kb.ArrowRight)))
	next := awaitPage(t, browser, "a key shows the next slice", showing("5 / 6"))
	middle := orFatal(chromedp.Run(browser, chromedp.Evaluate[[2]float64](
		`(box => [box.x + box.width/2, box.y + box.height/2])(document.querySelector('.picture').getBoundingClientRect())`)))(t)
	noError(t, chromedp.Do(browser, chromedp.MouseEvent("mouseWheel", middle[0], middle[1], func(p *input.DispatchMouseEventParams) { p.DeltaX, p.DeltaY = 1, 100 })))
	last := awaitPage(t, browser, "the wheel shows the last slice", showing("6 / 6"))
	if first.Pictures[0] == next.Pictures[0] || next.Pictures[0] == last.Pictures[0] || first.Pictures[1] != last.Pictures[1] {
		t.Error("scrolling does not change the slice, and the slice alone")
	}
	if screenshot, err := chromedp.Run(browser, chromedp.FullScreenshot(100)); err == nil {
		putFile(t, screenshot, t.ArtifactDir(), "job.png")
	}
	press(t, browser, `[data-level="-600"]`)
	awaitPage(t, browser, "a preset changes the cuts", func(seen pageView) bool { return len(seen.Pictures) == 3 && seen.Pictures[2] != last.Pictures[2] })

	if received := pacs.Files(); len(received) > 0 {
		t.Errorf("the PACS got %q before the release", received)
	}
	press(t, browser, "button.release")
	awaitPage(t, browser, "the page says that it was sent", showing("1 series, 1 sent"))
	for _, file := range seriesFolder(filepath.Join(s.outbox, held.Series[0].Name)).files(t) {
		if uid := orFatal(part10.ReadHeader(file))(t).Text(part10.SOPInstanceUID); !slices.Contains(pacs.Files(), filepath.Join(pacs.Dir, "CT."+uid)) {
			t.Errorf("the PACS lacks %s", file)
		}
	}

	noError(t, chromedp.Do(browser, chromedp.Navigate(address+"/jobs/"+failed.ID)))
	awaitPage(t, browser, "the failed job shows", showing(markup+".dcm"))
	press(t, browser, "button.dismiss")
	awaitPage(t, browser, "it is dismissed", showing("no job needs a person"))
	noError(t, chromedp.Do(browser, chromedp.Navigate(address)))
	s.drop("long", longScan(t, 2, 200))
	awaitPage(t, browser, "the list follows a new job by itself", func(seen pageView) bool { return seen.Progress > 0 || strings.Contains(seen.Text, "held 1") })
	service.stop()
	wantText(t, string(orFatal(os.ReadFile(filepath.Join(s.state, "record.jsonl")))(t)), `"event":"released"`, `"event":"dismissed"`, `"by":"page"`)
}
