package rawscan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/internal/base/usertext"
	"github.com/imask-dicom/imask-dicom/internal/format/anglelist"
	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

const degree = math.Pi / 180

// angleSource is the angles that the input states, if it does.
type angleSource struct {
	degrees []float64
	// name is for errors, and source for the report.
	name, source string
}

// listedAngles returns the angles that are stated one by one.
func (o *opener) listedAngles(ctx context.Context) (angleSource, error) {
	inHeaders := headerAngles(o.views)
	switch {
	case len(inHeaders) > 1 && slices.Min(inHeaders) < slices.Max(inHeaders):
		o.anglesAreAnatomical = true
		if o.described.has(keyAngleStep) || o.described.anglesDeg != nil || o.angleList != nil {
			o.note("unused angles", dicomHeaders, "PositionerPrimaryAngle takes the place of the angles given beside the images")
		}
		if err := anglelist.Check(inHeaders); err != nil {
			return angleSource{}, fmt.Errorf("PositionerPrimaryAngle of %v: %w", o.detector.views, err)
		}
		return angleSource{inHeaders, "PositionerPrimaryAngle", dicomHeaders}, nil
	case o.described.anglesDeg != nil:
		return angleSource{o.described.anglesDeg, o.described.file.Name, descriptionName}, nil
	case o.angleList == nil:
		return angleSource{}, nil
	case o.described.has(keyAngleStart):
		return angleSource{}, fmt.Errorf("%s sets angle_start, but %s lists the angles; leave out one", o.described.file.Name, o.angleList.Name)
	}
	degrees, err := readAngleList(ctx, *o.angleList)
	if err != nil {
		return angleSource{}, fmt.Errorf("%s: %w", o.angleList.Name, err)
	}
	return angleSource{degrees, o.angleList.Name, "the angle list"}, nil
}

func readAngleList(ctx context.Context, file scan.File) ([]float64, error) {
	if extensionOf(file.Name) != ".npy" {
		text, err := usertext.ReadFile(file.Path, anglelist.MaxBytes)
		if err != nil {
			return nil, err
		}
		return anglelist.Parse(text)
	}
	array, err := arrayfile.OpenNumPy(file.Path)
	if err != nil {
		return nil, err
	}
	shape := array.Shape()
	if shape.Pages > 1 || min(shape.Rows, shape.Columns) > 1 {
		return nil, errors.New("the array is not one row or one column of angles")
	}
	values := make([]float32, shape.Rows*shape.Columns)
	if err := array.Read(ctx, []int{0}, indices(0, shape.Rows), values); err != nil {
		return nil, err
	}
	degrees := make([]float64, len(values))
	for i, value := range values {
		degrees[i] = float64(value)
	}
	return degrees, anglelist.Check(degrees)
}

// adoptAngles sorts the views by the stated angles. With none stated, it leaves them to be inferred.
func (o *opener) adoptAngles(stated angleSource) error {
	views := o.detector.views
	if stated.degrees == nil && o.described.has(keyAngleStep) {
		stated = angleSource{make([]float64, views.views()), o.described.file.Name, descriptionName}
		for view := range stated.degrees {
			stated.degrees[view] = o.described.numbers[keyAngleStart] + float64(view)*o.described.numbers[keyAngleStep]
		}
		if err := anglelist.Check(stated.degrees); err != nil {
			return fmt.Errorf("%s: with this angle_step, %w", stated.name, err)
		}
	}
	if o.anglesAreInferred = stated.degrees == nil; o.anglesAreInferred {
		return nil
	}
	if len(stated.degrees) != views.views() {
		remedy := "add what is missing, or remove what does not belong"
		if len(stated.degrees) == views.rows() {
			remedy = "if the rows of the images are the angles, set sinograms in scan.yaml, and if the images are, set projections"
		} else if len(stated.degrees) == views.columns() {
			remedy = "if the columns of the images are the angles, transpose them"
		}
		return fmt.Errorf("%s gives %d angles, but there are %d views in %v; %s", stated.name, len(stated.degrees), views.views(), views, remedy)
	}
	least, most := slices.Min(stated.degrees), slices.Max(stated.degrees)
	o.note(keyAngles, stated.source, "%d from %.6g to %.6g degrees", len(stated.degrees), stated.degrees[0], stated.degrees[len(stated.degrees)-1])
	// Corrections compare each view with its neighbours in angle.
	turn := func(view int) float64 {
		if most-least > 360 {
			return math.Mod(stated.degrees[view]-least, 360)
		}
		return stated.degrees[view]
	}
	o.detector.order = indices(0, views.views())
	slices.SortStableFunc(o.detector.order, func(a, b int) int { return cmp.Compare(turn(a), turn(b)) })
	for _, view := range o.detector.order {
		o.orbit.AnglesRad = append(o.orbit.AnglesRad, stated.degrees[view]*degree)
	}
	return nil
}
