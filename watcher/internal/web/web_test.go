package web

import (
	"fmt"
	"image/png"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/watcher/internal/status"
)

func newSite(current *status.Status, history ...float64) Site {
	read := func() status.Status { return *current }
	return Site{Status: read, Metrics: NewMetrics(read), Preview: func(series string) ([]byte, []float64, error) {
		return []byte("picture of " + series), history, nil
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
	for _, route := range []string{"/", "/healthz", "/metrics", "/series/1.2/preview.png", "/series/1.2/convergence.png"} {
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
	current.Jobs[0].State = "failed"
	site := newSite(current)
	pages := site.get(t, http.StatusOK, "/?page=x") + site.get(t, http.StatusOK, "/?page=2") + site.get(t, http.StatusOK, "/?page=99")
	for _, j := range current.Jobs {
		if count := strings.Count(pages, j.Drop); count != 1 {
			t.Errorf("%s shows %d times", j.Drop, count)
		}
	}
	if failed := site.get(t, http.StatusOK, "/?state=failed"); strings.Count(failed, "<article>") != 1 || !strings.Contains(failed, "[0]") {
		t.Errorf("the failed jobs are:\n%s", failed)
	}
}

func TestAnyHistoryCanBeDrawn(t *testing.T) {
	for _, history := range [][]float64{nil, {1}, {0, 0, 0}, {0.01, 0.01}, {1, -1, math.NaN(), math.Inf(1), 1e-9}, {1e-40, 1e38}} {
		picture := newSite(oneJob(), history...).get(t, http.StatusOK, "/series/1.2/convergence.png")
		if _, err := png.Decode(strings.NewReader(picture)); err != nil {
			t.Errorf("%v gives %v", history, err)
		}
	}
}
