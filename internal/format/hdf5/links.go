package hdf5

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const maxLinks = 32

// ErrNoDataset means that a path leads to no data set.
var ErrNoDataset = errors.New("there is no data set")

// Input is the files that may be read. It is for one goroutine.
type Input struct {
	paths    map[string]string
	contents map[string]map[string]object
	arrays   map[Location]*Array
}

// NewInput takes the path of each file by its name, which is relative and has forward slashes.
func NewInput(paths map[string]string) *Input {
	return &Input{paths: paths, contents: map[string]map[string]object{}, arrays: map[Location]*Array{}}
}

// Location is a path in the file of that name.
type Location struct{ File, Path string }

func (l Location) String() string { return l.File + ":" + l.Path }

// object is a line of h5dump's table of contents.
type object struct {
	kind string
	// target is where a link leads, or the first name of an object that has several.
	target string
}

const groupKind, datasetKind, externalKind, doubtfulKind = "group", "dataset", "ext link", "doubtful"

var contentsLine = regexp.MustCompile(`^ (group|dataset|link|ext link) +(/.*?)(?: -> (.*))?$`)

// parseContents cannot stop a name with a line break from adding lines. But the
// true line is always there too, so a path that comes twice is never used.
func parseContents(text string) map[string]object {
	objects := map[string]object{}
	for line := range strings.SplitSeq(text, "\n") {
		match := contentsLine.FindStringSubmatch(line)
		if match == nil {
			continue
		}
		found := object{kind: match[1], target: match[3]}
		if _, isRepeat := objects[match[2]]; isRepeat {
			found = object{kind: doubtfulKind}
		}
		objects[match[2]] = found
	}
	return objects
}

func (in *Input) objectsOf(ctx context.Context, file string) (map[string]object, error) {
	if in.contents[file] == nil {
		text, err := dump(ctx, headerTime, in.paths[file], "--contents")
		if err != nil {
			return nil, fmt.Errorf("%s: %w", file, err)
		}
		in.contents[file] = parseContents(text)
	}
	return in.contents[file], nil
}

// Paths lists the groups, data sets and links of a file in order, and follows no link.
func (in *Input) Paths(ctx context.Context, file string) ([]string, error) {
	objects, err := in.objectsOf(ctx, file)
	return slices.Sorted(maps.Keys(objects)), err
}

// Resolve follows the links to a data set, and returns a way to it that has none.
func (in *Input) Resolve(ctx context.Context, wanted Location) (Location, error) {
	at, ahead := Location{wanted.File, "/"}, partsOf(wanted.Path)
	for links := 0; len(ahead) > 0 && links <= maxLinks; {
		objects, err := in.objectsOf(ctx, at.File)
		if err != nil {
			return at, err
		}
		parent := at.Path
		at.Path, ahead = path.Join(parent, ahead[0]), ahead[1:]
		switch found := objects[at.Path]; {
		case strings.Contains(at.Path, "->"), found.kind == doubtfulKind:
			return at, fmt.Errorf("%v: h5dump's list of names is ambiguous there; rename what has -> or a line break in its name", at)
		case found.target != "":
			if found.kind == externalKind {
				if at.File, found.target, err = in.splitExternal(at, found.target); err != nil {
					return at, err
				}
			}
			if at.Path = parent; found.kind == externalKind || path.IsAbs(found.target) {
				at.Path = "/"
			}
			ahead = append(partsOf(found.target), ahead...)
			links++
		case found.kind == datasetKind && len(ahead) == 0:
			return at, nil
		case found.kind != groupKind:
			ahead = nil
		}
	}
	return at, fmt.Errorf("%w %v", ErrNoDataset, wanted)
}

func partsOf(objectPath string) []string {
	return strings.FieldsFunc(objectPath, func(r rune) bool { return r == '/' })
}

// splitExternal takes a link's file and path apart, though both may hold spaces.
func (in *Input) splitExternal(link Location, target string) (file, objectPath string, err error) {
	likeliest := strings.Index(target, " /")
	if likeliest < 0 {
		likeliest = strings.LastIndex(target, " ")
	}
	for i, letter := range []byte(target) {
		if letter != ' ' {
			continue
		}
		if file, err := in.locate(link, target[:i]); err == nil {
			return file, target[i+1:], nil
		}
	}
	return "", "", errMissing(link, target[:max(likeliest, 0)])
}

// locate finds the file that a link names. A path from the root is mostly that
// of the instrument's computer, so its end is also looked for beside the link.
func (in *Input) locate(link Location, named string) (string, error) {
	slashed := strings.ReplaceAll(named, `\`, "/")
	ends := []string{slashed}
	if parts := partsOf(slashed); path.IsAbs(slashed) || strings.Index(slashed, ":/") == 1 {
		ends = nil
		if from, err := filepath.Abs(filepath.Dir(in.paths[link.File])); err == nil {
			if relative, err := filepath.Rel(from, named); err == nil {
				ends = []string{filepath.ToSlash(relative)}
			}
		}
		for i := range parts {
			ends = append(ends, path.Join(parts[i:]...))
		}
	}
	for _, end := range ends {
		if name := path.Join(path.Dir(link.File), end); in.paths[name] != "" {
			return name, nil
		}
	}
	return "", errMissing(link, named)
}

func errMissing(link Location, named string) error {
	return fmt.Errorf("%v lies in the file %q, which is missing from the input; put both files into one folder, and give that folder", link, named)
}
