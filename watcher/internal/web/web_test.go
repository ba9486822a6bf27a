package web

import (
	"context"
	"errors"
	"fmt"
	"image"
	"image/png"
	"math"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/base/exhibit"
	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
	"github.com/imask-dicom/imask-dicom/watcher/internal/status"
)

const markup = `"'><marquee onstart=alert(1)>`

func newSite(current *status.Status, history ...float64) Site {
	read := func() status.Status { return *current }
	return Site{Status: read, Metrics: NewMetrics(read), Preview: func(series string) ([]byte, []float64, error) {
		return []byte("picture of " + series), history, nil
	}, Exhibit: func(context.Context, string) (*exhibit.Exhibit, error) {
		return &exhibit.Exhibit{
			Tables: []exhibit.Table{{Title: markup, Rows: [][2]string{{markup, markup}}}}, Unit: markup,
			Views: []exhibit.View{{Name: markup, Left: markup, Count: 1, Aspect: 1}}, Windows: []exhibit.Window{{Name: markup, Width: 1}},
			Draw: func(context.Context, int, int, exhibit.Window) (*image.Gray, error) {
				return image.NewGray(image.Rect(0, 0, 1, 1)), nil
			},
		}, nil
	}}
}

func oneJob() *status.Status {
	return &status.Status{Jobs: []status.Job{{ID: "ab12", Drop: "Doe", State: "done", Series: []status.Series{{Name: "1.2"}}}}}
}

// ask calls the handler without a network.
func (s Site) ask(t *testing.T, wantCode int, method, url, authorization string) string {
	t.Helper()
	request, response := httptest.NewRequest(method, url, nil), httptest.NewRecorder()
	request.Header.Set("Authorization", authorization)
	s.Handler().ServeHTTP(response, request)
	if response.Code != wantCode {
		t.Errorf("%s %s with %q: status %d, want %d", method, url, authorization, response.Code, wantCode)
	}
	return response.Body.String()
}

func (s Site) get(t *testing.T, wantCode int, path string) string {
	t.Helper()
	return s.ask(t, wantCode, "GET", "http://localhost:8080"+path, "")
}

func TestEveryRouteIsGuarded(t *testing.T) {
	open, closed := newSite(oneJob()), newSite(oneJob())
	closed.Token = "token"
	for _, route := range []string{
		"/", "/healthz", "/metrics", "/style.css", "/viewer.js", "/jobs/ab12", "/series/1.2/preview.png", "/series/1.2/convergence.png",
		"/series/1.2/report.json", "/series/1.2/slice.png?view=0&index=0&level=40&width=400",
	} {
		open.ask(t, http.StatusOK, "GET", "http://[::1]"+route, "")
		open.ask(t, http.StatusForbidden, "GET", "http://other.example"+route, "")
		open.ask(t, http.StatusMethodNotAllowed, "POST", "http://127.0.0.1:80"+route, "")
		for authorization, code := range map[string]int{
			"": http.StatusUnauthorized, "Bearer ": http.StatusUnauthorized, "Bearer toke": http.StatusUnauthorized,
			"bearer token": http.StatusOK, "Basic bWU6dG9rZW4=": http.StatusOK,
		} {
			closed.ask(t, code, "GET", "http://localhost"+route, authorization)
		}
	}
	open.get(t, http.StatusNotFound, "/series/..%2Fstate/preview.png")
	open.get(t, http.StatusNotFound, "/series/1.3/preview.png")
	open.get(t, http.StatusNotFound, "/series/1.3/report.json")
	open.get(t, http.StatusNotFound, "/jobs/ab13")
	open.get(t, http.StatusBadRequest, "/series/1.2/slice.png?view=0&index=0&level=NaN&width=400")
}

func TestHealthAndMetrics(t *testing.T) {
	current := oneJob()
	current.ExportProblem = "the PACS is down"
	site := newSite(current)
	site.get(t, http.StatusOK, "/healthz")
	current.Problems = []string{"the disk is full"}
	if text := site.get(t, http.StatusServiceUnavailable, "/healthz"); !strings.Contains(text, "disk is full") {
		t.Errorf("health says %q", text)
	}
	metrics := site.get(t, http.StatusOK, "/metrics")
	for _, line := range []string{`imask_jobs{state="done"} 1`, `imask_jobs{state="failed"} 0`, "imask_healthy 0", "imask_series_sent_total 0"} {
		if !strings.Contains(metrics, "\n"+line+"\n") || strings.Contains(metrics, "Doe") {
			t.Errorf("want %s, and no name, in:\n%s", line, metrics)
		}
	}
}

func TestPagesShowEachJobOnce(t *testing.T) {
	current := new(status.Status)
	for i := range 2*jobsPerPage + 1 {
		current.Jobs = append(current.Jobs, status.Job{Drop: fmt.Sprintf("[%d]", i), State: "done"})
	}
	current.Jobs[0].State, current.Jobs[0].NeedsPerson = "failed", true
	current.Jobs[1].State = "running"
	site := newSite(current)
	pages := site.get(t, http.StatusOK, "/?page=x") + site.get(t, http.StatusOK, "/?page=2") + site.get(t, http.StatusOK, "/?page=99")
	for _, j := range current.Jobs {
		if count := strings.Count(pages, "<bdi>"+j.Drop); count != 1 {
			t.Errorf("%s shows %d times", j.Drop, count)
		}
	}
	listed := func(page string) string {
		return strings.Join(regexp.MustCompile(`<bdi>\[\d+`).FindAllString(page, 3), "")
	}
	for page, want := range map[string]string{
		pages: "<bdi>[0<bdi>[1<bdi>[400", site.get(t, http.StatusOK, "/?state=failed"): "<bdi>[0", site.get(t, http.StatusOK, "/?q=%5B12%5D"): "<bdi>[12",
	} {
		if got := listed(page); got != want {
			t.Errorf("the list begins %s, want %s", got, want)
		}
	}
}

func TestMarkupStaysTextOnEveryPage(t *testing.T) {
	series := status.Series{Name: markup, Description: markup, SentTo: markup}
	site := newSite(&status.Status{Problems: []string{markup}, ExportProblem: markup, Jobs: []status.Job{{
		ID: "ab12", Drop: markup, State: "held", Reason: markup, Worker: markup, Series: []status.Series{series, series},
		Actions: []string{"release"}, Warnings: []string{markup}, Skipped: []job.SkippedFile{{Name: markup, Reason: markup}},
	}}})
	query := url.QueryEscape(markup)
	for path, code := range map[string]int{"/": 200, "/?q=" + query: 200, "/?state=" + query: 200, "/jobs/ab12": 200, "/jobs/" + query: 404} {
		if page := site.get(t, code, path); strings.Contains(page, "<marquee") || !strings.Contains(page, "&lt;marquee") || !strings.HasSuffix(strings.TrimSpace(page), "</html>") {
			t.Errorf("%s gives:\n%s", path, page)
		}
	}
}

func TestAnActionNeedsTheSwitchTheTokenAndOurOwnPage(t *testing.T) {
	site, done := newSite(oneJob()), ""
	site.Token = "token"
	post := func(path string, wantCode int, headers ...string) {
		t.Helper()
		request, response := httptest.NewRequest("POST", "http://localhost:8080/jobs/"+path, nil), httptest.NewRecorder()
		request.SetBasicAuth("me", "token")
		for pair := range slices.Chunk(headers, 2) {
			request.Header.Set(pair[0], pair[1])
		}
		done = ""
		if site.Handler().ServeHTTP(response, request); response.Code != wantCode || (done == path) != (wantCode == http.StatusSeeOther) {
			t.Errorf("%s with %q: status %d, and %q was done", path, headers, response.Code, done)
		}
	}
	post("ab12/retry", http.StatusForbidden)
	site.Act = func(_ context.Context, action job.Action, id string) error {
		if action == job.Dismiss {
			return &fault.Refusal{Cause: errors.New("it is done")}
		}
		done = id + "/" + string(action)
		return nil
	}
	post("ab12/retry", http.StatusSeeOther)
	post("ab12/release", http.StatusSeeOther, "Origin", "http://localhost:8080")
	post("ab12/release", http.StatusUnauthorized, "Authorization", "")
	post("ab12/release", http.StatusForbidden, "Origin", "http://localhost:8081")
	post("ab12/release", http.StatusForbidden, "Origin", "null")
	post("ab12/release", http.StatusForbidden, "Sec-Fetch-Site", "same-site")
	post("ab12/release", http.StatusForbidden, "Sec-Fetch-Site", "cross-site")
	post("ab12/dismiss", http.StatusConflict)
	post("ab12/delete", http.StatusNotFound)
	post("Doe/retry", http.StatusNotFound)
	site.ask(t, http.StatusMethodNotAllowed, "GET", "http://localhost/jobs/ab12/release", "Bearer token")
}

func TestAnyHistoryCanBeDrawn(t *testing.T) {
	for _, history := range [][]float64{nil, {1}, {0, 0, 0}, {0.01, 0.01}, {1, -1, math.NaN(), math.Inf(1), 1e-9}, {1e-40, 1e38}} {
		picture := newSite(oneJob(), history...).get(t, http.StatusOK, "/series/1.2/convergence.png")
		if _, err := png.Decode(strings.NewReader(picture)); err != nil {
			t.Errorf("%v gives %v", history, err)
		}
	}
}
