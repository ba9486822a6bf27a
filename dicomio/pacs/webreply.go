package pacs

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"
)

const (
	maxRetryAfter = time.Hour
	maxQuoteBytes = 300
)

type webReply struct {
	status int
	body   []byte
	// warning is the header in which dcm4chee gives its reason.
	warning    string
	retryAfter time.Duration
	secrets    []string
}

// parseRetryAfter reads seconds or a date. A date counts from the server's own clock.
func parseRetryAfter(header http.Header, now time.Time) time.Duration {
	text := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(text, 10, 32); err == nil || errors.Is(err, strconv.ErrRange) {
		return min(time.Duration(seconds)*time.Second, maxRetryAfter)
	}
	at, err := http.ParseTime(text)
	if err != nil {
		return 0
	}
	if sent, err := http.ParseTime(header.Get("Date")); err == nil {
		now = sent
	}
	return min(max(at.Sub(now), 0), maxRetryAfter)
}

// explain puts a status other than success into words.
func (r webReply) explain() error {
	f := &failure{comment: r.quote(cmp.Or(r.warning, r.message()))}
	switch status := r.status; {
	case status == http.StatusUnauthorized:
		// Its text is left out, being the likeliest to repeat a part of the credentials.
		return &failure{unauthorized: true, text: "the PACS wants other credentials (HTTP 401); check the user name and password, or the token"}
	case status == http.StatusForbidden:
		f.text = "the PACS does not allow this account to do that (HTTP 403)"
	case status == http.StatusNotFound, status == http.StatusMethodNotAllowed, status == http.StatusNotImplemented:
		f.text = fmt.Sprintf("the service is not at this URL (HTTP %d); give the DICOMweb root, often /dicom-web", status)
	case status/100 == 3:
		f.text = fmt.Sprintf("the PACS redirects elsewhere (HTTP %d), which is never followed; give the final URL", status)
	case status == http.StatusRequestTimeout, status == http.StatusTooManyRequests, status/100 == 5:
		f.text = fmt.Sprintf("the PACS is busy or failing (HTTP %d %s)", status, http.StatusText(status))
		f.temporary, f.retryAfter = true, r.retryAfter
	default:
		f.text = fmt.Sprintf("the PACS refused the request (HTTP %d %s)", status, http.StatusText(status))
	}
	return f
}

// message finds the reason in a body of plain text, or in the JSON of an error.
func (r webReply) message() string {
	var replies [1]struct {
		Details, Message, ErrorMessage string
		Error                          struct{ Message string }
	}
	body := inArray(r.body)
	if bytes.HasPrefix(body, []byte("[<")) {
		return ""
	}
	if !bytes.HasPrefix(body, []byte("[{")) {
		return string(trimBody(r.body))
	}
	// A field of another type is passed over, and the others are still read.
	_ = json.Unmarshal(body, &replies)
	fields := replies[0]
	return cmp.Or(fields.Details, fields.Message, fields.ErrorMessage, fields.Error.Message)
}

// quote makes the server's words one short, printable line without our credentials.
func (r webReply) quote(text string) string {
	for _, secret := range r.secrets {
		if secret != "" {
			text = strings.ReplaceAll(text, secret, "***")
		}
	}
	text = printable(strings.Join(strings.Fields(text), " "))
	if len(text) > maxQuoteBytes {
		return text[:maxQuoteBytes] + "..."
	}
	return text
}

func trimBody(body []byte) []byte { return bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\ufeff"))) }

// inArray gives one form to replies with and without the array of PS3.18 annex F.
func inArray(body []byte) []byte {
	if body = trimBody(body); bytes.HasPrefix(body, []byte("[")) {
		return append([]byte("["), bytes.TrimSpace(body[1:])...)
	}
	return append(append([]byte("["), body...), ']')
}
