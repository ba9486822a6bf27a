package rawscan

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
)

type numberedFile struct {
	imageFile
	number float64
}

// inSequence orders the files of a group by their instance numbers, or by the
// number in their names that counts them. A gap or a repeat is an error.
func inSequence(files []imageFile) ([]imageFile, error) {
	if len(files) == 1 {
		return files, nil
	}
	numbers := make([][]float64, len(files))
	for i, file := range files {
		if file.dicom != nil {
			if _, err := file.open(); err != nil {
				return nil, err
			}
			if numbers[i] = file.dicom.instanceNumber; len(numbers[i]) != 1 {
				return nil, fmt.Errorf("%s has no InstanceNumber, so its place among the views is unknown", file.Name)
			}
			continue
		}
		for _, digits := range numberForm.FindAllString(stemOf(file.Name), -1) {
			number, _ := strconv.ParseFloat(digits, 64) // too many digits give infinity, which repeats
			numbers[i] = append(numbers[i], number)
		}
	}
	fault := fmt.Errorf("%s and %s have no numbers to order them by; keep one of them", files[0].Name, files[1].Name)
	mostDistinct := 0
	shortest := slices.MinFunc(numbers, func(a, b []float64) int { return len(a) - len(b) })
	for field := len(shortest) - 1; field >= 0; field-- {
		numbered := make([]numberedFile, len(files))
		for i, file := range files {
			numbered[i] = numberedFile{file, numbers[i][field]}
		}
		slices.SortStableFunc(numbered, func(a, b numberedFile) int { return cmp.Compare(a.number, b.number) })
		distinct, err := checkSteps(numbered)
		if err == nil {
			ordered := make([]imageFile, len(files))
			for i, file := range numbered {
				ordered[i] = file.imageFile
			}
			return ordered, nil
		}
		if distinct > mostDistinct {
			mostDistinct, fault = distinct, err
		}
	}
	return nil, fault
}

// checkSteps allows any even step, since files may be numbered by their angle, even a rounded one.
func checkSteps(files []numberedFile) (distinct int, err error) {
	var steps []float64
	for i, file := range files[1:] {
		if step := file.number - files[i].number; step > 0 {
			steps = append(steps, step)
		} else if err == nil {
			err = fmt.Errorf("%s and %s have the same number; keep one, or choose with projections in scan.yaml", files[i].Name, file.Name)
		}
	}
	if err != nil {
		return len(steps) + 1, err
	}
	usual := slices.Min(steps)
	for i, step := range steps {
		if step > 1.5*usual {
			return len(files), fmt.Errorf("the numbering has a gap between %s and %s, where about %.0f more should be; "+
				"restore the missing files, or renumber the rest and list their angles",
				files[i].Name, files[i+1].Name, math.Round(step/usual)-1)
		}
	}
	return len(files), nil
}
