package web

import (
	"errors"
	"net/http"
	"slices"
	"strconv"

	"github.com/imask-dicom/imask-dicom/internal/base/exhibit"
	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
	"github.com/imask-dicom/imask-dicom/watcher/internal/status"
)

// jobPage is one job, with one of its series opened.
type jobPage struct {
	frame
	Job    status.Job
	CanAct bool
	// Chosen is nil for a job without series. Exhibit is nil when it cannot be opened, for the reason in Unopened.
	Chosen   *status.Series
	Exhibit  *exhibit.Exhibit
	Unopened string
}

type messagePage struct {
	frame
	Message string
}

func (s Site) serveJob(w http.ResponseWriter, r *http.Request) {
	p := jobPage{frame: frame{Status: s.Status(), Root: "../"}, CanAct: s.Act != nil}
	index := slices.IndexFunc(p.Jobs, func(j status.Job) bool { return j.ID == r.PathValue("id") })
	if index < 0 {
		s.tell(w, http.StatusNotFound, "../", "There is no such job. A job is forgotten 30 days after its drop has left the inbox.")
		return
	}
	p.Job = p.Jobs[index]
	p.Title = "imask-dicom job " + p.Job.ID
	if series := p.Job.Series; len(series) > 0 {
		number, err := strconv.Atoi(r.FormValue("series"))
		if err != nil {
			number = 1 + slices.IndexFunc(series, func(s status.Series) bool { return s.Held })
		}
		p.Chosen = &series[min(max(number, 1), len(series))-1]
		if p.Chosen.Cleared {
			p.Unopened = "The PACS has this series, and keep-sent has removed it from the outbox."
		} else if p.Exhibit, err = s.shelf.open(r.Context(), p.Chosen.Name); err != nil && !errors.Is(err, errors.ErrUnsupported) {
			p.Unopened = "The series cannot be opened in the outbox: " + fault.WithoutPath(err).Error()
		}
	}
	render(w, http.StatusOK, "job.html", p)
}

func (s Site) serveAction(w http.ResponseWriter, r *http.Request) {
	const root = "../../"
	action, id := job.Action(r.PathValue("action")), r.PathValue("id")
	switch {
	case s.Act == nil || s.Token == "":
		s.tell(w, http.StatusForbidden, root, "This page is read-only. Start the service with --listen-actions, or use the command line.")
		return
	case !slices.Contains(job.Actions, action), !slices.ContainsFunc(s.Status().Jobs, func(j status.Job) bool { return j.ID == id }):
		s.tell(w, http.StatusNotFound, root, "There is no such job or action.")
		return
	}
	switch err := s.Act(r.Context(), action, id); {
	case fault.IsPermanent(err):
		s.tell(w, http.StatusConflict, root, "Nothing was done: "+err.Error()+".")
	case err != nil:
		s.tell(w, http.StatusServiceUnavailable, root, "Nothing was done: "+err.Error()+".")
	default:
		// http.Redirect would make the link absolute.
		w.Header().Set("Location", "../"+id)
		w.WriteHeader(http.StatusSeeOther)
	}
}

func (s Site) tell(w http.ResponseWriter, code int, root, message string) {
	render(w, code, "message.html", messagePage{frame{Status: s.Status(), Title: "imask-dicom", Root: root}, message})
}
