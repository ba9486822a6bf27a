package main

import (
	"context"
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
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

// With -artifacts, the test keeps a screenshot.
func TestStatusPageInChromium(t *testing.T) {
	t.Parallel()
	const markup = `<img src=x onerror="document.title='run'"><script>alert(1)<b>&amp;`
	s := newDropSite(t)
	service := s.watch("--listen=127.0.0.1:0")
	s.drop("liver "+markup, tinyScan(t, 1, 3))
	s.await("liver", "done")
	s.drop("broken", filepath.Dir(putFile(t, []byte("x"), t.TempDir(), markup+".dcm")))
	s.await("broken", "failed")
	s.drop("long", longScan(t, 2, 200))
	waitUntil(t, "there is progress", func() bool { return s.await("long", "running").Progress.Done > 0 })

	type view struct {
		Title, Text      string
		Markup, Pictures int
		Progress         float64
	}
	const look = `({
		Title: document.title, Text: document.body.innerText,
		Markup: document.querySelectorAll('script, b, [onerror]').length,
		Pictures: [...document.images].filter(image => image.naturalWidth > 0).length,
		Progress: document.querySelector('progress')?.value ?? 0,
	})`
	browser := startChromium(t)
	noError(t, chromedp.Do(browser, chromedp.Navigate(service.awaitLog(`url=(\S+)`))))
	var seen view
	waitUntil(t, "the preview and the plot are drawn", func() bool {
		// The page reloads itself, which may fail one look.
		var err error
		seen, err = chromedp.Run(browser, chromedp.Evaluate[view](look))
		return err == nil && seen.Pictures == 2
	})
	if seen.Title != "imask-dicom jobs" || seen.Markup > 0 || seen.Progress < 1 && s.status().Counts()["running"] > 0 {
		t.Errorf("the page shows %+v", seen)
	}
	wantText(t, seen.Text, "liver "+markup, markup+".dcm", "cannot be reconstructed", "failed 1")
	if screenshot, err := chromedp.Run(browser, chromedp.FullScreenshot(100)); err == nil {
		putFile(t, screenshot, t.ArtifactDir(), "page.png")
	}
	service.stop()
}
