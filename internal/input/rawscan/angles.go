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

func statedInList(ctx context.Context, found *contents, higher statements) (statement, error) {
	switch {
	case found.angleList.Name == "", higher.has(keyAngles):
		return statement{}, nil
	case higher.has(keyAngleStart):
		return statement{}, fmt.Errorf("%s sets angle_start, but %s lists the angles; leave out one", found.described.file.Name, found.angleList.Name)
	}
	degrees, err := readAngleList(ctx, found.angleList)
	if err != nil {
		return statement{}, fmt.Errorf("%s: %w", found.angleList.Name, err)
	}
	return statement{source: "the angle list", file: found.angleList, anglesDeg: degrees}, nil
}

func readAngleList(ctx context.Context, file scan.File) ([]float64, error) {
	if extensionOf(file.Name) != ".npy" {
		text, err := usertext.ReadFile(file.Path, anglelist.MaxBytes)
		if err != nil {
			return nil, err
		}
		return anglelist.Parse(stemOf(file.Name), text)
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
	return anglelist.InDegrees(degrees, "", stemOf(file.Name))
}

// anglesOf returns the angle of each view, or nil if the statement has none.
func (s statement) anglesOf(views *stack) ([]float64, error) {
	degrees := s.anglesDeg
	if degrees == nil && s.has(keyAngleStep) {
		for view := range views.views {
			degrees = append(degrees, s.numbers[keyAngleStart]+float64(view)*s.numbers[keyAngleStep])
		}
		if err := anglelist.Check(degrees); err != nil {
			return nil, fmt.Errorf("%s: with this angle_step, %w", s.file.Name, err)
		}
	}
	remedy := "add what is missing, or remove what does not belong"
	switch len(degrees) {
	case 0, views.views:
		return degrees, nil
	case views.rows:
		remedy = "if the rows of the images are the angles, set sinograms in scan.yaml, and if the images are, set projections"
	case views.columns:
		remedy = "if the columns of the images are the angles, transpose them"
	}
	return nil, fmt.Errorf("%s gives %d angles, but there are %d views in %v; %s", s.file.Name, len(degrees), views.views, views, remedy)
}

// byAngle sorts views within a turn, since corrections compare each with its neighbours in angle.
func byAngle(degrees []float64) (order []int, anglesRad []float64) {
	least, most := slices.Min(degrees), slices.Max(degrees)
	turn := func(view int) float64 {
		if most-least > 360 {
			return math.Mod(degrees[view]-least, 360)
		}
		return degrees[view]
	}
	order = indices(0, len(degrees))
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(turn(a), turn(b)) })
	for _, view := range order {
		anglesRad = append(anglesRad, degrees[view]*degree)
	}
	return order, anglesRad
}

func negated(angles []float64) []float64 {
	result := make([]float64, len(angles))
	for i, angle := range angles {
		result[i] = 0 - angle
	}
	return result
}

// unwrapped goes on past 180 or 360 degrees where the angles jump back by a turn.
func unwrapped(degrees []float64) []float64 {
	result := slices.Clone(degrees)
	for i := 1; i < len(result); i++ {
		result[i] -= 360 * math.Round((result[i]-result[i-1])/360)
	}
	return result
}

// inSense negates angles that do not run as the sense says, if that is stated.
func inSense(degrees []float64, sense string) []float64 {
	if turn := unwrapped(degrees); sense == "" || len(turn) == 0 || turn[len(turn)-1] > turn[0] == (sense == rising) {
		return degrees
	}
	return negated(degrees)
}
