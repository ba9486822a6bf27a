package main

import (
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

	"github.com/imask-dicom/imask-dicom/convert"
)

// progressBar follows one scan at a time, and draws only on a terminal.
type progressBar struct {
	// terminal is nil when nothing is to be drawn.
	terminal io.Writer
	display  *mpb.Progress
	bar      *mpb.Bar
	// end is nil until the scan's end can be foreseen.
	end atomic.Pointer[time.Time]
}

func newProgressBar(out io.Writer) *progressBar {
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" {
		return &progressBar{terminal: out}
	}
	return &progressBar{}
}

func (p *progressBar) show(progress convert.Progress) {
	if p.terminal == nil {
		return
	}
	if p.bar == nil {
		const barColumns = 40
		p.display = mpb.New(mpb.WithOutput(p.terminal), mpb.WithWidth(barColumns))
		p.bar = p.display.AddBar(int64(progress.Total),
			mpb.BarRemoveOnComplete(),
			mpb.PrependDecorators(decor.Name(fmt.Sprintf("scan %d of %d", progress.Scan+1, progress.Scans))),
			mpb.AppendDecorators(decor.CountersNoUnit("%d/%d slices"), decor.Any(p.timeLeft)),
		)
	}
	if progress.Left > 0 {
		p.end.Store(new(time.Now().Add(progress.Left)))
	}
	p.bar.SetCurrent(int64(progress.Done))
}

// timeLeft counts down between two slabs, whose slices all come at once.
func (p *progressBar) timeLeft(decor.Statistics) string {
	if end := p.end.Load(); end != nil {
		return fmt.Sprintf(", %v left", max(time.Until(*end), 0).Round(time.Second))
	}
	return ""
}

// clear takes the bar off the screen, so that lines can be printed.
func (p *progressBar) clear() {
	if p.bar != nil {
		p.bar.Abort(true)
		p.display.Wait()
		p.bar = nil
		p.end.Store(nil)
	}
}
