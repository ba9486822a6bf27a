package pacs

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"io"
	"net/http"
	"os"
	"strings"
	"time"
)

const (
	maxWebReplyBytes  = 4 << 20
	maxWebHeaderBytes = 64 << 10
)

// web is a DICOMweb destination.
type web struct {
	studiesURL    string
	host          string
	authorization string
	// secrets are struck from all that the server says.
	secrets []string
	tls     *tls.Config
	timeout time.Duration
}

func authorizationHeader(options Options) (string, error) {
	basic := options.Username != "" || options.Password != ""
	switch {
	case basic && options.Token != "":
		return "", errors.New("give either a user name and password or a token, not both")
	case basic && (options.Username == "" || options.Password == ""):
		return "", errors.New("a user name and a password must be given together")
	case strings.Contains(options.Username, ":"):
		return "", errors.New("a user name cannot hold a colon")
	case !isPrintableASCII(options.Token) || strings.Contains(options.Token, " "):
		return "", errors.New(`a token is one word of ASCII, without "Bearer" before it`)
	case basic:
		return "Basic " + base64.StdEncoding.EncodeToString([]byte(options.Username+":"+options.Password)), nil
	case options.Token != "":
		return "Bearer " + options.Token, nil
	}
	return "", nil
}

// newTransport is used without an http.Client, so no redirect is ever followed:
// credentials and images go only where the user said.
func (w *web) newTransport() *http.Transport {
	return &http.Transport{
		Proxy:                  http.ProxyFromEnvironment,
		TLSClientConfig:        w.tls.Clone(),
		TLSHandshakeTimeout:    2 * w.timeout, // Only ends a handshake that was given up on.
		MaxResponseHeaderBytes: maxWebHeaderBytes,
	}
}

// call makes one request. The clock starts anew whenever more of body is taken.
func (w *web) call(ctx context.Context, transport *http.Transport, query, contentType string, body []byte) (webReply, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(w.timeout, func() { cancel(os.ErrDeadlineExceeded) })
	defer watchdog.Stop()

	request, err := http.NewRequestWithContext(ctx, http.MethodGet, w.studiesURL+query, nil)
	if err != nil {
		return webReply{}, errForm
	}
	request.Header.Set("Accept", "application/dicom+json")
	request.Header.Set("User-Agent", "imask-dicom")
	if w.authorization != "" {
		request.Header.Set("Authorization", w.authorization)
	}
	if body != nil {
		request.Method = http.MethodPost
		request.Header.Set("Content-Type", contentType)
		// Some servers store nothing from a chunked upload, and still answer 200.
		request.ContentLength = int64(len(body))
		request.Body = io.NopCloser(&watchedReader{bytes.NewReader(body), watchdog, w.timeout})
	}
	reply, err := roundTrip(transport, request)
	if err != nil {
		return webReply{}, explainNetwork(errors.Join(context.Cause(ctx), err), w.host, w.timeout)
	}
	reply.secrets = w.secrets
	return reply, nil
}

func roundTrip(transport *http.Transport, request *http.Request) (webReply, error) {
	response, err := transport.RoundTrip(request)
	if err != nil {
		return webReply{}, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxWebReplyBytes+1))
	if len(body) > maxWebReplyBytes {
		return webReply{}, malformed("an oversized body")
	}
	return webReply{
		status: response.StatusCode, body: body,
		warning: response.Header.Get("Warning"), retryAfter: parseRetryAfter(response.Header, time.Now()),
	}, err
}

type watchedReader struct {
	reader   io.Reader
	watchdog *time.Timer
	timeout  time.Duration
}

func (r *watchedReader) Read(buffer []byte) (int, error) {
	r.watchdog.Reset(r.timeout)
	return r.reader.Read(buffer)
}
