// Package web serves the status pages, the health check and the metrics.
package web

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"net"
	"net/http"
	"strings"

	"github.com/imask-dicom/imask-dicom/internal/base/exhibit"
	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
	"github.com/imask-dicom/imask-dicom/watcher/internal/status"
)

// Site holds what the routes show.
type Site struct {
	Status func() status.Status
	// Preview returns the picture and the solver's history of a series in the outbox.
	Preview func(series string) (png []byte, convergence []float64, err error)
	Exhibit func(ctx context.Context, series string) (*exhibit.Exhibit, error)
	// Act is nil while the pages are read-only. It needs a Token.
	Act     func(ctx context.Context, action job.Action, id string) error
	Metrics *Metrics
	// Token, unless empty, is demanded on every route.
	Token string

	shelf *shelf
}

// Handler returns all routes.
func (s Site) Handler() http.Handler {
	s.shelf = &shelf{load: s.Exhibit, drawings: make(chan struct{}, maxDrawings)}
	routes := http.NewServeMux()
	routes.HandleFunc("GET /{$}", s.serveList)
	routes.HandleFunc("GET /jobs/{id}", s.serveJob)
	// A browser sends the token by itself, also when another site's page makes the request.
	routes.Handle("POST /jobs/{id}/{action}", http.NewCrossOriginProtection().Handler(http.HandlerFunc(s.serveAction)))
	for _, name := range []string{"style.css", "live.js", "viewer.js"} {
		routes.HandleFunc("GET /"+name, func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, assets, "assets/"+name) })
	}
	routes.HandleFunc("GET /series/{name}/slice.png", s.serveSlice)
	routes.HandleFunc("GET /series/{name}/report.json", s.serveReport)
	routes.HandleFunc("GET /series/{name}/preview.png", s.servePreview)
	routes.HandleFunc("GET /series/{name}/convergence.png", s.serveConvergence)
	routes.HandleFunc("GET /healthz", s.serveHealth)
	routes.Handle("GET /metrics", s.Metrics.handler())
	return s.guard(routes)
}

func (s Site) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", "default-src 'none'; img-src 'self'; style-src 'self'; script-src 'self'; "+
			"connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		switch {
		case s.Token == "" && !namesLoopback(r.Host):
			// Any web site can point its own name at 127.0.0.1, and then read the answer.
			http.Error(w, "without a token, use localhost or 127.0.0.1", http.StatusForbidden)
		case s.Token != "" && !s.hasToken(r):
			w.Header().Set("WWW-Authenticate", `Basic realm="imask-dicom"`)
			http.Error(w, "give the token as a bearer token, or as the password of any user", http.StatusUnauthorized)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func namesLoopback(hostPort string) bool {
	host, _, err := net.SplitHostPort(hostPort)
	if err != nil {
		host = strings.Trim(hostPort, "[]")
	}
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}

func (s Site) hasToken(r *http.Request) bool {
	_, given, isBasic := r.BasicAuth()
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); !isBasic && strings.EqualFold(scheme, "Bearer") {
		given = token
	}
	got, want := sha256.Sum256([]byte(given)), sha256.Sum256([]byte(s.Token))
	return subtle.ConstantTimeCompare(got[:], want[:]) == 1
}

func (s Site) serveHealth(w http.ResponseWriter, _ *http.Request) {
	if problems := s.Status().Problems; len(problems) > 0 {
		http.Error(w, strings.Join(problems, "\n"), http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}
