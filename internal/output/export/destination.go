package export

import (
	"cmp"
	"fmt"
	"os"
	"strings"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/dicomio/pacs"
	"github.com/imask-dicom/imask-dicom/internal/base/secret"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

const (
	usernameVariable = "IMASK_PACS_USERNAME"
	passwordVariable = "IMASK_PACS_PASSWORD"
	tokenVariable    = "IMASK_PACS_TOKEN"
)

// prepare reads secrets and certificates anew, so that a running service picks up renewed ones.
func prepare(settings config.Export, options ...Option) (config.Destination, *pacs.Client, error) {
	destination, err := settings.Destination()
	if err != nil {
		return destination, nil, scan.Refuse(err)
	}
	client, err := newClient(destination, options)
	return destination, client, scan.Refuse(err)
}

func newClient(destination config.Destination, changes []Option) (client *pacs.Client, err error) {
	options := pacs.Options{
		CallingAE: destination.CallingAE,
		Timeout:   destination.Timeout,
		Attempts:  destination.Attempts,
	}
	if options.TLS, err = loadTLS(destination); err != nil {
		return nil, err
	}
	if err := loadCredentials(destination, &options); err != nil {
		return nil, err
	}
	for _, change := range changes {
		change(&options)
	}
	return pacs.NewClient(destination.URL, options)
}

// loadCredentials prefers the destination's own files to the environment.
func loadCredentials(destination config.Destination, options *pacs.Options) (err error) {
	options.Username = destination.Username
	if options.Password, err = readSecret("password-file", destination.PasswordFile); err != nil {
		return err
	}
	if options.Token, err = readSecret("token-file", destination.TokenFile); err != nil {
		return err
	}
	isWeb := strings.HasPrefix(strings.ToLower(strings.TrimSpace(destination.URL)), "http")
	if !isWeb || options.Token != "" {
		return nil
	}
	if options.Username == "" && options.Password == "" {
		options.Token = strings.TrimSpace(os.Getenv(tokenVariable))
	}
	options.Username = cmp.Or(options.Username, os.Getenv(usernameVariable))
	options.Password = cmp.Or(options.Password, os.Getenv(passwordVariable))
	if (options.Username == "") != (options.Password == "") {
		return fmt.Errorf("a user name and a password go together; set username and password-file, or %s and %s",
			usernameVariable, passwordVariable)
	}
	return nil
}

// credentials are the content of a destination's files, to tell when it has changed.
type credentials struct{ password, token string }

// currentCredentials leaves every fault for prepare to report.
func currentCredentials(settings config.Export) (current credentials) {
	destination, _ := settings.Destination()
	current.password, _ = readSecret("password-file", destination.PasswordFile)
	current.token, _ = readSecret("token-file", destination.TokenFile)
	return current
}

func readSecret(key, path string) (string, error) {
	if path == "" {
		return "", nil
	}
	text, err := secret.Read(path)
	if err != nil {
		return "", fmt.Errorf("%s: %w", key, err)
	}
	return text, nil
}
