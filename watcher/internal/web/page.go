package web

import (
	"embed"
	"fmt"
	"html/template"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
	"github.com/imask-dicom/imask-dicom/watcher/internal/status"
)

const jobsPerPage = 200

var (
	//go:embed assets
	assets embed.FS
	//go:embed templates
	templateFiles embed.FS

	templates = template.Must(template.New("").Funcs(template.FuncMap{
		"age": age, "size": size, "next": func(i int) int { return i + 1 }, "half": func(count int) int { return count / 2 },
	}).ParseFS(templateFiles, "templates/*.html"))
)

// frame is what every page has.
type frame struct {
	status.Status
	Title string
	// Root leads from the page to the list. Links are relative, so that a proxy may add a prefix.
	Root string
}

// listPage is one screen of jobs: those that need a person, those at work, then the rest, each newest first.
type listPage struct {
	frame
	States []string
	// State and Search, unless empty, narrow the list.
	State, Search string
	Groups        []group
	// First and Last count from 1 among the Matching jobs.
	First, Last, Matching int
	// Previous and Next are page numbers, or 0.
	Previous, Next int
}

type group struct {
	Title string
	Jobs  []status.Job
}

var groupTitles = []string{"Needs a person", "Running", "Waiting", "Ended"}

func groupOf(j status.Job) int {
	switch {
	case j.NeedsPerson:
		return 0
	case j.State == string(job.Running):
		return 1
	case j.IsAtWork():
		return 2
	}
	return 3
}

func (s Site) serveList(w http.ResponseWriter, r *http.Request) {
	p := listPage{
		frame:  frame{Status: s.Status(), Title: "imask-dicom jobs", Root: "./"},
		States: status.States, State: r.FormValue("state"), Search: strings.TrimSpace(r.FormValue("q")),
	}
	var shown []status.Job
	for _, j := range slices.Backward(p.Jobs) {
		if (p.State == "" || j.State == p.State) && mentions(j, p.Search) {
			shown = append(shown, j)
		}
	}
	slices.SortStableFunc(shown, func(a, b status.Job) int { return groupOf(a) - groupOf(b) })
	last := max(1, (len(shown)+jobsPerPage-1)/jobsPerPage)
	number, _ := strconv.Atoi(r.FormValue("page")) // Anything else means the first.
	number = min(max(number, 1), last)
	p.First, p.Last, p.Matching = (number-1)*jobsPerPage+1, min(number*jobsPerPage, len(shown)), len(shown)
	if p.Previous = number - 1; number < last {
		p.Next = number + 1
	}
	for _, j := range shown[p.First-1 : p.Last] {
		if title := groupTitles[groupOf(j)]; len(p.Groups) == 0 || p.Groups[len(p.Groups)-1].Title != title {
			p.Groups = append(p.Groups, group{Title: title})
		}
		current := &p.Groups[len(p.Groups)-1]
		current.Jobs = append(current.Jobs, j)
	}
	render(w, http.StatusOK, "list.html", p)
}

func mentions(j status.Job, search string) bool {
	if search == "" {
		return true
	}
	texts := append([]string{j.ID, j.Drop, j.Reason}, j.Warnings...)
	for _, series := range j.Series {
		texts = append(texts, series.Name, series.Description)
	}
	return strings.Contains(strings.ToLower(strings.Join(texts, "\n")), strings.ToLower(search))
}

func render[T any](w http.ResponseWriter, code int, name string, page T) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(code)
	_ = templates.ExecuteTemplate(w, name, page) // It fails only when the browser has left.
}

func age(at time.Time) string {
	const day = 24 * time.Hour
	switch since := time.Since(at); {
	case since < time.Minute:
		return "just now"
	case since < time.Hour:
		return fmt.Sprintf("%d min ago", since/time.Minute)
	case since < 2*day:
		return fmt.Sprintf("%d h ago", since/time.Hour)
	}
	return at.Local().Format(time.DateOnly)
}

func size(bytes int64) string {
	value, units := float64(bytes), []string{"bytes", "kB", "MB", "GB", "TB"}
	for ; value >= 999.5 && len(units) > 1; units = units[1:] {
		value /= 1000
	}
	return fmt.Sprintf("%.3g %s", value, units[0])
}
