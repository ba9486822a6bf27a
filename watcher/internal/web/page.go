package web

import (
	_ "embed"
	"html/template"
	"net/http"
	"slices"
	"strconv"

	"github.com/imask-dicom/imask-dicom/watcher/internal/status"
)

const jobsPerPage = 25

var (
	//go:embed page.html
	pageText string
	//go:embed style.css
	style []byte

	pageTemplate = template.Must(template.New("page").Parse(pageText))
)

// page is one screen of jobs, newest first.
type page struct {
	status.Status
	States []string
	// State, unless empty, is the only one in Shown.
	State string
	Shown []status.Job
	// Newer and Older are page numbers, or 0.
	Newer, Older int
}

func (s Site) servePage(w http.ResponseWriter, r *http.Request) {
	p := page{Status: s.Status(), States: status.States, State: r.FormValue("state")}
	for _, j := range slices.Backward(p.Jobs) {
		if p.State == "" || j.State == p.State {
			p.Shown = append(p.Shown, j)
		}
	}
	last := max(1, (len(p.Shown)+jobsPerPage-1)/jobsPerPage)
	number, _ := strconv.Atoi(r.FormValue("page")) // Anything else means the first.
	number = min(max(number, 1), last)
	p.Shown = p.Shown[(number-1)*jobsPerPage : min(number*jobsPerPage, len(p.Shown))]
	p.Newer = number - 1
	if number < last {
		p.Older = number + 1
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_ = pageTemplate.Execute(w, p) // It fails only when the browser has left.
}

func serveStyle(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "text/css; charset=utf-8")
	_, _ = w.Write(style)
}
