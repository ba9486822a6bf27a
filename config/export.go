package config

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/imask-dicom/imask-dicom/internal/base/usertext"
)

func init() { register(func() Section { return new(Export) }) }

// Export says where finished series are sent, and whether they are de-identified.
type Export struct {
	// To is a URL or the name of one of Destinations. Empty sends nothing.
	To         string
	Deidentify bool
	// DeidentifyKey is the path of the key file.
	DeidentifyKey string
	Destinations  map[string]Destination
}

// Destination is a PACS and how to reach it. It holds the paths of secrets,
// never the secrets. A zero value means the default.
type Destination struct {
	URL       string `yaml:"url"`
	CallingAE string `yaml:"calling-ae"`

	Username     string `yaml:"username"`
	PasswordFile string `yaml:"password-file"`
	TokenFile    string `yaml:"token-file"`

	// CAFile replaces the system's authorities.
	CAFile string `yaml:"ca-file"`
	// ServerCertFile holds the only certificate that the PACS may show.
	ServerCertFile string `yaml:"server-cert-file"`
	ClientCertFile string `yaml:"client-cert-file"`
	ClientKeyFile  string `yaml:"client-key-file"`

	Timeout  time.Duration `yaml:"timeout"`
	Attempts int           `yaml:"attempts"`
	// DeidentifiedOnly keeps every other series from this destination.
	DeidentifiedOnly bool `yaml:"deidentified-only"`
}

var destinationName = regexp.MustCompile(`^[\pL\pN][\pL\pN _.-]*$`)

// Destination resolves To.
func (e *Export) Destination() (Destination, error) {
	if e.To == "" {
		return Destination{}, errors.New("no destination is set; give --to dicom://AE@HOST:PORT, a DICOMweb URL or a name")
	}
	// What is not a name may hold a password, so it is never quoted here.
	if !destinationName.MatchString(e.To) {
		return Destination{URL: e.To}, nil
	}
	names := slices.Sorted(maps.Keys(e.Destinations))
	for _, name := range names {
		if strings.EqualFold(name, e.To) {
			return e.Destinations[name], nil
		}
	}
	known := "no destinations are named in a settings file (--config)"
	if len(names) > 0 {
		known = "the settings file names " + strings.Join(names, ", ")
	}
	return Destination{}, fmt.Errorf("%q is neither a URL such as dicom://AE@HOST:PORT nor a destination; %s", e.To, known)
}

func (e *Export) declare(k *keys) {
	k.text(&e.To, "to", "", "the `DESTINATION`: dicom://AE@HOST:PORT, https://HOST/dicom-web or a name from the settings file")
	k.toggle(&e.Deidentify, "deidentify", "write and send only series without the patient's identity")
	k.path(&e.DeidentifyKey, "deidentify-key", "`FILE` with the secret from which pseudonyms are made")
	table(k, &e.Destinations, "destinations", "PACS destinations by name")
	destinations := k.find("destinations")
	decode := destinations.decode
	destinations.decode = func(node *yaml.Node) error {
		if err := tidyDestinations(node); err != nil {
			return err
		}
		return decode(node)
	}
}

// tidyDestinations spells keys as the rest of the file may, and catches the
// slips for which the YAML decoder would quote a secret or give no remedy.
func tidyDestinations(node *yaml.Node) error {
	if node == nil {
		return nil
	}
	errShape := errors.New(`write each name on a line of its own, with "url: ..." indented below it`)
	if node.Kind != yaml.MappingNode {
		return errShape
	}
	for named := range slices.Chunk(node.Content, 2) {
		if named[1].Kind != yaml.MappingNode && named[1].Kind != yaml.AliasNode && !usertext.IsNull(named[1]) {
			return errShape
		}
		for pair := range slices.Chunk(named[1].Content, 2) {
			if err := tidyDestinationKey(pair[0], pair[1]); err != nil {
				return err
			}
		}
	}
	return nil
}

func tidyDestinationKey(key, value *yaml.Node) error {
	key.Value = canonicalName(key.Value)
	if value.Kind != yaml.ScalarNode || usertext.IsNull(value) {
		return nil
	}
	switch key.Value {
	case "password", "token":
		return fmt.Errorf("a %[1]s does not belong in the settings file; name a file that holds it with %[1]s-file", key.Value)
	case "attempts", "deidentified-only":
		value.Tag, value.Style = "", 0 // Quotes do not make it text.
	case "timeout":
		value.Value = strings.ToLower(strings.ReplaceAll(value.Value, " ", ""))
		if _, err := time.ParseDuration(value.Value); err != nil {
			return fmt.Errorf("timeout: %q is not a time with a unit, such as 30s or 5m", value.Value)
		}
	}
	return nil
}

func (e *Export) validate(k *keys) error {
	// Whoever gives a key expects it to be used, unless they say otherwise in the same place.
	if e.DeidentifyKey != "" && !e.Deidentify && k.originOf("deidentify-key") > k.originOf("deidentify") {
		return errors.New("deidentify-key is set but deidentify is not; add --deidentify, or --deidentify=false to keep the identity")
	}
	seen := map[string]bool{}
	for _, name := range slices.Sorted(maps.Keys(e.Destinations)) {
		if !destinationName.MatchString(name) || seen[strings.ToLower(name)] {
			return errors.New("destinations: each needs a name of its own, made of letters, digits, dots and hyphens")
		}
		seen[strings.ToLower(name)] = true
		destination := e.Destinations[name]
		if err := destination.validate(); err != nil {
			return fmt.Errorf("destinations: %s: %w", name, err)
		}
		destination.anchorPaths(k.fileDir)
		e.Destinations[name] = destination
	}
	if e.To == "" {
		return nil
	}
	_, err := e.Destination()
	return err
}

func (d *Destination) validate() error {
	const maxAttempts = 1000
	switch {
	case d.URL == "":
		return errors.New("url is missing")
	case (d.ClientCertFile == "") != (d.ClientKeyFile == ""):
		return errors.New("client-cert-file and client-key-file go together")
	case d.CAFile != "" && d.ServerCertFile != "":
		return errors.New("set either ca-file or server-cert-file, not both")
	case d.Timeout != 0 && d.Timeout < time.Second:
		return errors.New("timeout must be 1s or more")
	case d.Attempts < 0 || d.Attempts > maxAttempts:
		return fmt.Errorf("attempts must be from 1 to %d", maxAttempts)
	}
	return nil
}

func (d *Destination) anchorPaths(dir string) {
	for _, path := range []*string{
		&d.PasswordFile, &d.TokenFile, &d.CAFile, &d.ServerCertFile, &d.ClientCertFile, &d.ClientKeyFile,
	} {
		if *path != "" && !filepath.IsAbs(*path) {
			*path = filepath.Join(dir, *path)
		}
	}
}
