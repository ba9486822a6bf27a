package watcher

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"

	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
)

// The control socket lets commands reach a service that has no port.
const statusRoute = "/v1/status"

func actionRoute(action job.Action) string { return "/v1/" + string(action) }

var errNotServed = errors.New("no service answers")

func (s *service) serveControl() (stop func(), err error) {
	_ = os.Remove(s.state.path(socketFile)) // The lock shows that its owner is dead.
	var listener *net.UnixListener
	err = s.state.withSocketPath(func(path string) (err error) {
		if listener, err = net.ListenUnix("unix", &net.UnixAddr{Name: path}); err == nil {
			listener.SetUnlinkOnClose(false)
			_ = os.Chmod(path, 0o600) // Not every system gives a socket a mode.
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("cannot make a socket in the state folder, which must be on a local disk: %w", err)
	}
	routes := http.NewServeMux()
	routes.HandleFunc("POST "+statusRoute, func(w http.ResponseWriter, r *http.Request) {
		s.awaitStart(r.Context())
		answer(w, s.board.status(), nil)
	})
	for _, action := range job.Actions {
		routes.HandleFunc("POST "+actionRoute(action), func(w http.ResponseWriter, r *http.Request) {
			// A form that was not read would stand for all jobs.
			if err := r.ParseForm(); err != nil {
				answer(w, []Job{}, err)
				return
			}
			jobs, err := s.take(r.Context(), request{action, r.Form["job"], byCommand})
			answer(w, jobs, err)
		})
	}
	stopServer := serve(listener, routes, s.Log)
	return func() {
		stopServer()
		_ = os.Remove(s.state.path(socketFile))
	}, nil
}

// awaitStart keeps a command from seeing no jobs where there are some.
func (s *service) awaitStart(ctx context.Context) {
	for s.board.isStarting() && ctx.Err() == nil {
		sleep(ctx, passGap)
	}
}

func answer[T any](w http.ResponseWriter, value T, err error) {
	switch {
	case fault.IsPermanent(err):
		http.Error(w, err.Error(), http.StatusBadRequest)
	case err != nil:
		http.Error(w, err.Error(), http.StatusInternalServerError)
	default:
		_ = json.NewEncoder(w).Encode(value) // It fails only when the command has left.
	}
}

// ask calls the service. The error is errNotServed when there is none.
func ask[T any](ctx context.Context, state stateDir, route, form string) (value T, err error) {
	transport := &http.Transport{
		DisableKeepAlives: true,
		DialContext:       func(ctx context.Context, _, _ string) (net.Conn, error) { return state.dial(ctx) },
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://service"+route, strings.NewReader(form))
	if err != nil {
		return value, err
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := transport.RoundTrip(request)
	if err != nil {
		return value, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	switch {
	case err != nil:
	case response.StatusCode == http.StatusOK:
		err = json.Unmarshal(body, &value)
	case response.StatusCode == http.StatusBadRequest:
		err = refusef("%s", strings.TrimSpace(string(body)))
	default:
		err = errors.New(strings.TrimSpace(string(body)))
	}
	return value, err
}

func (d stateDir) dial(ctx context.Context) (connection net.Conn, err error) {
	err = d.withSocketPath(func(path string) (err error) {
		connection, err = new(net.Dialer).DialContext(ctx, "unix", path)
		return err
	})
	switch {
	case errors.Is(err, os.ErrPermission):
		return nil, fmt.Errorf("the state folder %s is another user's; run this as the service's user", d)
	case err != nil:
		return nil, errNotServed
	}
	return connection, nil
}

func (d stateDir) isServed(ctx context.Context) bool {
	connection, err := d.dial(ctx)
	if err == nil {
		_ = connection.Close()
	}
	return err == nil
}

// withSocketPath reaches a deep folder through a short link, as a socket's
// path holds only about a hundred bytes.
func (d stateDir) withSocketPath(use func(path string) error) error {
	const maxPathBytes = 100
	dir, err := filepath.Abs(string(d))
	if err != nil {
		return err
	}
	if path := filepath.Join(dir, socketFile); len(path) <= maxPathBytes {
		return use(path)
	}
	holder, err := os.MkdirTemp("", "imask")
	if err != nil {
		return err
	}
	defer os.RemoveAll(holder)
	link := filepath.Join(holder, "s")
	if err := os.Symlink(dir, link); err != nil {
		return err
	}
	return use(filepath.Join(link, socketFile))
}
