package rawscan

import (
	"context"
	"slices"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// statement is what one source says of a scan, by the keys of scan.yaml. The zero value says nothing.
type statement struct {
	// source names it in reports, where no file name may stand, and file in errors.
	source string
	file   scan.File

	numbers   map[string]float64
	texts     map[string]string
	anglesDeg []float64
	identity  dicomio.Identity
	// doubts holds, by key, what is assumed in using a value. Such a value yields to that of any other source.
	doubts map[string]string
	notes
}

// sources are in order of rank. Each sees what those above it said.
var sources = []func(context.Context, *contents, statements) (statement, error){statedInHeaders, statedInYAML, statedInHDF5, statedInList, statedByScanner}

// statements holds what each source said, the highest first.
type statements []statement

func readStatements(ctx context.Context, found *contents, options scan.Options) (statements, error) {
	if found.fault != nil {
		return nil, found.fault
	}
	var stated statements
	if options.CenterColumn != nil {
		stated = statements{{source: "--center", numbers: map[string]float64{keyCenter: *options.CenterColumn}}}
	}
	for _, read := range sources {
		next, err := read(ctx, found, stated)
		if err != nil {
			return nil, err
		}
		stated = append(stated, next)
	}
	return stated, nil
}

// has is true of keyAngles for a list of angles and for a step.
func (s statement) has(key string) bool {
	_, isNumber := s.numbers[key]
	return isNumber || s.texts[key] != "" || key == keyAngles && (s.anglesDeg != nil || s.has(keyAngleStep))
}

// of returns the statement that settles a key, or an empty one.
func (s statements) of(key string) (best statement) {
	for _, candidate := range s {
		if candidate.has(key) && (!best.has(key) || best.doubts[key] != "" && candidate.doubts[key] == "") {
			best = candidate
		}
	}
	return best
}

// from returns what one source said.
func (s statements) from(source string) statement {
	if place := slices.IndexFunc(s, func(candidate statement) bool { return candidate.source == source }); place >= 0 {
		return s[place]
	}
	return statement{}
}

func (s statements) has(key string) bool       { return s.of(key).has(key) }
func (s statements) number(key string) float64 { return s.of(key).numbers[key] }
func (s statements) text(key string) string    { return s.of(key).texts[key] }
