package rawscan

import (
	"context"
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
	"github.com/imask-dicom/imask-dicom/internal/format/hdf5"
)

// What a layout may tell beside its arrays.
const (
	pixelAtSample   = "pixel at the sample"
	rowAtSample     = "row at the sample"
	pixelOfSensor   = "pixel of the sensor"
	rowOfSensor     = "row of the sensor"
	magnification   = "magnification"
	sourceDistance  = "source distance"
	imageDistance   = "detector distance"
	flippedColumns  = "flipped columns"
	flippedRows     = "flipped rows"
	alignmentFrames = "alignment frames"
)

// hdf5Layout says where a file keeps the parts of one scan.
type hdf5Layout struct {
	// name is empty where only scan.yaml tells the layout.
	name string
	// sets goes by the keys of scan.yaml.
	sets map[string]hdf5.Location
	// anglesFault counts unless scan.yaml gives the angles.
	anglesFault error
	// details lists, best first, the places where each may be.
	details map[string][]hdf5.Location
}

// hdf5File looks for data sets in one file.
type hdf5File struct {
	input *hdf5.Input
	name  string
	paths []string
}

func knownLayouts(ctx context.Context, input *hdf5.Input, name string) ([]hdf5Layout, error) {
	paths, err := input.Paths(ctx, name)
	if err != nil {
		return nil, err
	}
	file := hdf5File{input, name, paths}
	if layouts := file.nexusLayouts(ctx); layouts != nil {
		return layouts, nil
	}
	return file.dataExchangeLayouts(ctx), nil
}

// present returns those of the paths below root that lead to a data set, or to a link that is broken.
func (f hdf5File) present(ctx context.Context, root string, paths ...string) (found []hdf5.Location) {
	for _, below := range paths {
		location := hdf5.Location{File: f.name, Path: path.Join(root, below)}
		if _, err := f.input.Resolve(ctx, location); !errors.Is(err, hdf5.ErrNoDataset) {
			found = append(found, location)
		}
	}
	return found
}

func (f hdf5File) dataExchangeLayouts(ctx context.Context) []hdf5Layout {
	sets := map[string]hdf5.Location{}
	for key, name := range map[string]string{keyProjections: "data", keyFlats: "data_white", keyDarks: "data_dark", keyAngles: "theta"} {
		for _, location := range f.present(ctx, "/exchange", name) {
			sets[key] = location
		}
	}
	if _, hasViews := sets[keyProjections]; !hasViews {
		return nil
	}
	const instrument = "/measurement/instrument"
	return []hdf5Layout{{name: "Data Exchange", sets: sets, details: map[string][]hdf5.Location{
		pixelAtSample: f.present(ctx, instrument, "detector/actual_pixel_size_x", "detector/x_actual_pixel_size", "detection_system/objective/resolution", "objective/resolution"),
		rowAtSample:   f.present(ctx, instrument, "detector/actual_pixel_size_y", "detector/y_actual_pixel_size"),
		pixelOfSensor: f.present(ctx, instrument, "detector/pixel_size_x", "detector/x_pixel_size", "detector/pixel_size"),
		rowOfSensor:   f.present(ctx, instrument, "detector/pixel_size_y", "detector/y_pixel_size"),
		magnification: f.present(ctx, instrument, "detection_system/objective/magnification", "objective/magnification", "detector/objective/magnification"),
	}}}
}

// nexusLayouts finds a scan for each image key with images. A file often reaches one stack by several ways.
func (f hdf5File) nexusLayouts(ctx context.Context) (layouts []hdf5Layout) {
	var detectors []string
	for _, objectPath := range f.paths {
		if path.Base(objectPath) == "image_key" {
			detectors = append(detectors, path.Dir(objectPath))
		} else if path.Base(objectPath) == "instrument" {
			detectors = append(detectors, objectPath+"/detector") // it may be a link
		}
	}
	// Diamond gives an image key to every detector of an entry, also to those that count one number.
	var stacks []hdf5.Location
	hasCamera := map[string]bool{}
	for _, detector := range detectors {
		entry, _, isInstrument := strings.Cut(detector, "/instrument/")
		if !isInstrument {
			entry = path.Dir(detector)
		}
		keys := f.present(ctx, detector, "image_key")
		images := append(f.present(ctx, detector, "data"), f.present(ctx, entry, "data/data")...)
		if keys == nil || images == nil {
			continue
		}
		layout := f.nexusLayout(ctx, entry, detector, images[0], keys[0])
		// An entry's stacks that are of no use count as one, which has no file.
		stack := hdf5.Location{Path: topOf(detector)}
		if array, err := f.input.Open(ctx, images[0]); err == nil && array.Shape().Pages > 1 && array.Shape().Columns > 1 {
			stack, hasCamera[topOf(detector)] = array.Location, true
		}
		if known := slices.Index(stacks, stack); known < 0 {
			layouts, stacks = append(layouts, layout), append(stacks, stack)
		} else if layout.name == nxtomo && (layouts[known].name != nxtomo || path.Base(detector) == "detector") {
			layouts[known] = layout
		}
	}
	for i, stack := range slices.Backward(stacks) {
		if stack.File == "" && hasCamera[stack.Path] {
			layouts = slices.Delete(layouts, i, i+1)
		}
	}
	return layouts
}

func topOf(objectPath string) string {
	top, _, _ := strings.Cut(objectPath[1:], "/")
	return top
}

const nxtomo = "NXtomo"

func (f hdf5File) nexusLayout(ctx context.Context, entry, detector string, images, keys hdf5.Location) hdf5Layout {
	layout := hdf5Layout{name: nxtomo, sets: map[string]hdf5.Location{keyProjections: images, keyImageKey: keys}, details: map[string][]hdf5.Location{
		pixelAtSample:   f.present(ctx, entry, "sample/x_pixel_size"),
		rowAtSample:     f.present(ctx, entry, "sample/y_pixel_size"),
		pixelOfSensor:   f.present(ctx, detector, "x_pixel_size"),
		rowOfSensor:     f.present(ctx, detector, "y_pixel_size"),
		sourceDistance:  f.present(ctx, entry, "instrument/source/distance"),
		imageDistance:   f.present(ctx, detector, "distance"),
		flippedColumns:  f.present(ctx, detector, "x_flipped"),
		flippedRows:     f.present(ctx, detector, "y_flipped"),
		alignmentFrames: f.present(ctx, detector, "image_key_control"),
	}}
	angles := f.present(ctx, entry, "sample/rotation_angle", "data/rotation_angle")
	if angles == nil {
		layout.name = "NeXus"
		angles, layout.anglesFault = f.anglesByName(ctx, detector, path.Join(entry, path.Base(detector)), path.Join(entry, "data"))
	}
	if angles != nil {
		layout.sets[keyAngles] = angles[0]
	}
	return layout
}

var angleName = regexp.MustCompile(`(?i)theta|omega|angle|rotation|(^|_)rot($|_)`)

// anglesByName looks in the groups that NeXus plots the images from. What a motor
// was asked for, which ends in _set, yields to what it reached.
func (f hdf5File) anglesByName(ctx context.Context, groups ...string) ([]hdf5.Location, error) {
	var reached, asked []hdf5.Location
	var broken error
	for _, objectPath := range f.paths {
		if !slices.Contains(groups, path.Dir(objectPath)) || !angleName.MatchString(path.Base(objectPath)) {
			continue
		}
		switch array, err := f.input.Open(ctx, hdf5.Location{File: f.name, Path: objectPath}); {
		case err != nil:
			broken = fmt.Errorf("%w, or set angles in scan.yaml", err)
		case array.Shape() == arrayfile.Shape{Pages: 1, Rows: 1, Columns: 1}, slices.Contains(reached, array.Location):
		case strings.HasSuffix(objectPath, "_set"):
			asked = append(asked, array.Location)
		default:
			reached = append(reached, array.Location)
		}
	}
	if reached == nil {
		reached = slices.Compact(asked)
	}
	switch len(reached) {
	case 0:
		return nil, broken
	case 1:
		return reached, nil
	}
	return nil, fmt.Errorf("either %v or %v may be the angles; set angles in scan.yaml", reached[0], reached[1])
}
