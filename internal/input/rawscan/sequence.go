package rawscan

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
)

// numberedFile is a file with all the numbers that may count it.
type numberedFile struct {
	imageFile
	numbers []float64
}

// putInSequence orders the files of a group by their instance numbers, or by the
// number in their names that counts them. A gap or a repeat is an error.
func putInSequence(files []imageFile) error {
	if len(files) == 1 {
		return nil
	}
	numbered := make([]numberedFile, len(files))
	for i, file := range files {
		switch numbered[i].imageFile = file; {
		case file.dicom == nil:
			for _, digits := range numberForm.FindAllString(stemOf(file.Name), -1) {
				number, _ := strconv.ParseFloat(digits, 64) // too many digits give infinity, which repeats
				numbered[i].numbers = append(numbered[i].numbers, number)
			}
		case file.dicom.fault != nil:
			return fmt.Errorf("%s: %w", file.Name, file.dicom.fault)
		case len(file.dicom.instanceNumber) != 1:
			return fmt.Errorf("%s has no InstanceNumber, so its place among the views is unknown", file.Name)
		default:
			numbered[i].numbers = file.dicom.instanceNumber
		}
	}
	fault := fmt.Errorf("%s and %s have no numbers to order them by; keep one of them", files[0].Name, files[1].Name)
	mostDistinct := 0
	shortest := slices.MinFunc(numbered, func(a, b numberedFile) int { return len(a.numbers) - len(b.numbers) })
	for field := range slices.Backward(shortest.numbers) {
		slices.SortStableFunc(numbered, func(a, b numberedFile) int { return cmp.Compare(a.numbers[field], b.numbers[field]) })
		distinct, err := checkSteps(numbered, field)
		if err == nil {
			for i, file := range numbered {
				files[i] = file.imageFile
			}
			return nil
		}
		if distinct > mostDistinct {
			mostDistinct, fault = distinct, err
		}
	}
	return fault
}

// checkSteps allows any even step, since files may be numbered by their angle, even a rounded one.
func checkSteps(files []numberedFile, field int) (distinct int, err error) {
	var steps []float64
	for i, file := range files[1:] {
		if step := file.numbers[field] - files[i].numbers[field]; step > 0 {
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
