package pacs

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
)

const maxAETitleLength = 16

// None of these quotes the destination, which may hold a password.
var (
	errForm = errors.New(
		"a destination looks like dicom://AE@HOST:PORT, dicoms://AE@HOST:PORT or https://HOST/dicom-web")
	errCredentialsInURL = errors.New(
		"a destination must not hold credentials or a query, which other users and logs can see")
)

func newProtocol(destination string, options Options) (protocol, error) {
	scheme, rest, _ := strings.Cut(strings.TrimSpace(destination), "://")
	scheme = strings.ToLower(scheme)
	if options.TLS != nil && (scheme == "dicom" || scheme == "http") {
		return nil, fmt.Errorf("certificates are set, but %[1]s:// does not use TLS; write %[1]ss://", scheme)
	}
	switch scheme {
	case "dicom", "dicoms":
		return parseDIMSE(rest, scheme == "dicoms", options)
	case "http", "https":
		return parseWeb(scheme+"://"+rest, options)
	}
	return nil, errForm
}

func parseDIMSE(rest string, secure bool, options Options) (*dimse, error) {
	at := strings.LastIndex(rest, "@")
	if at < 0 {
		return nil, fmt.Errorf("the PACS's AE title is missing: %w", errForm)
	}
	if strings.Contains(rest[:at], ":") || strings.Contains(rest, "?") {
		return nil, errCredentialsInURL
	}
	if options.Username+options.Password+options.Token != "" {
		return nil, errors.New("a user name, password or token is for STOW-RS, not for C-STORE")
	}
	called, err := url.PathUnescape(rest[:at])
	if err != nil {
		return nil, errForm
	}
	address := strings.TrimSuffix(rest[at+1:], "/")
	host, port, err := net.SplitHostPort(address)
	if err != nil || host == "" || !isPort(port) || !isPrintableASCII(host) {
		return nil, fmt.Errorf("the host or the port is missing or wrong: %w", errForm)
	}
	calling := cmp.Or(options.CallingAE, defaultCallingAE)
	if err := errors.Join(checkAETitle("the PACS's", called), checkAETitle("the calling", calling)); err != nil {
		return nil, err
	}
	return &dimse{
		address: address, calledAE: called, callingAE: calling,
		secure: secure, tls: options.TLS, timeout: options.Timeout,
	}, nil
}

func parseWeb(destination string, options Options) (*web, error) {
	// Checked on the text: a password with a slash in it parses as a port and a path.
	if strings.ContainsAny(destination, "@?#") {
		return nil, errCredentialsInURL
	}
	root, err := url.Parse(destination)
	if err != nil || root.Hostname() == "" || root.Port() != "" && !isPort(root.Port()) {
		return nil, errForm
	}
	if options.CallingAE != "" {
		return nil, errors.New("a calling AE title is for C-STORE, not for STOW-RS")
	}
	authorization, err := authorizationHeader(options)
	if err != nil {
		return nil, err
	}
	// Vendors' manuals give the service root with or without its last part.
	base := strings.TrimSuffix(strings.TrimRight(root.String(), "/"), "/studies")
	return &web{
		studiesURL: base + "/studies", host: root.Host, authorization: authorization,
		secrets: []string{strings.TrimPrefix(authorization, "Basic "), options.Token, options.Password},
		tls:     options.TLS, timeout: options.Timeout,
	}, nil
}

func checkAETitle(whose, title string) error {
	if strings.TrimSpace(title) == "" || len(title) > maxAETitleLength ||
		!isPrintableASCII(title) || strings.Contains(title, `\`) {
		return fmt.Errorf("%s AE title must be 1 to %d ASCII characters, without a backslash", whose, maxAETitleLength)
	}
	return nil
}

func isPort(text string) bool {
	port, err := strconv.ParseUint(text, 10, 16)
	return err == nil && port > 0
}

func isPrintableASCII(text string) bool {
	return printable(text) == text
}

// printable keeps a peer's text from acting on a terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' {
			return '?'
		}
		return r
	}, text)
}
