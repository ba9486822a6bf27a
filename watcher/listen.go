package watcher

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
	"github.com/imask-dicom/imask-dicom/watcher/internal/web"
)

const minTokenLength = 16

// servePage starts the page, health and metrics, if the settings ask for them.
func (s *service) servePage() (stop func(), err error) {
	if s.Settings.ListenActions && (s.Settings.Listen == "" || s.Token == "") {
		return nil, refusef("--listen-actions needs --listen and a token, on loopback too; give one with --listen-token-file")
	}
	if s.Settings.Listen == "" {
		return func() {}, nil
	}
	address, err := net.ResolveTCPAddr("tcp", s.Settings.Listen)
	switch {
	case err != nil:
		return nil, refusef("--listen takes HOST:PORT, such as 127.0.0.1:8080: %w", err)
	case s.Token == "" && !address.IP.IsLoopback():
		return nil, refusef("--listen %s can be reached from other machines, and the page names drops; "+
			"use 127.0.0.1:%d, or give a token with --listen-token-file", s.Settings.Listen, address.Port)
	case s.Token != "" && len(s.Token) < minTokenLength:
		return nil, refusef("the token for --listen needs at least %d characters; make one with: openssl rand -hex 16", minTokenLength)
	}
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return nil, err
	}
	site := web.Site{
		Status: s.board.status, Metrics: s.metrics, Token: s.Token,
		Preview: func(series string) ([]byte, []float64, error) { return s.Preview(s.outbox.path(series)) },
		Exhibit: func(ctx context.Context, series string) (*Exhibit, error) {
			return s.Exhibit(ctx, s.outbox.path(series))
		},
	}
	if s.Settings.ListenActions {
		site.Act = func(ctx context.Context, action job.Action, id string) error {
			_, err := s.take(ctx, request{action, []string{id}, byPage})
			return err
		}
	}
	s.Log.Info("listening", "url", "http://"+listener.Addr().String())
	return serve(listener, site.Handler(), s.Log), nil
}

func serve(listener net.Listener, handler http.Handler, log *slog.Logger) (stop func()) {
	server := &http.Server{
		Handler: handler, ReadTimeout: 10 * time.Second, WriteTimeout: 5 * time.Minute, IdleTimeout: time.Minute,
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		_ = server.Serve(listener) // It waits out every fault but Close.
	}()
	return func() {
		_ = server.Close()
		<-stopped
	}
}
