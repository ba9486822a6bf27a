package config

import (
	"cmp"
	"fmt"
	"reflect"
	"strings"
)

// Checked is for settings that a program has filled in. It applies the rules of
// [Load] to them, and gives their defaults to those that are empty. Every error is an [*Error].
func (r Reconstruction) Checked() (Reconstruction, error) {
	checked := r
	declared, fields := declareAll(&checked), reflect.ValueOf(r)
	for i := range fields.NumField() {
		// A field's name in a report is its key.
		name, _, _ := strings.Cut(fields.Type().Field(i).Tag.Get("json"), ",")
		key, value := declared.find(name), fields.Field(i)
		if key == nil || value.IsZero() {
			continue
		}
		text := strings.Trim(fmt.Sprint(reflect.Indirect(value)), "[]")
		if slices, isRange := value.Interface().(SliceRange); isRange {
			text = fmt.Sprintf("%d:%.0d", slices.First, slices.End) // a precision of 0 prints no digit for 0
		}
		if err := key.set(text); err != nil {
			return r, &Error{cause: fmt.Errorf("%s: %w", name, err)}
		}
	}
	checked.Strength, checked.Weights, checked.Solver = cmp.Or(r.Strength, 1), cmp.Or(checked.Weights, "auto"), cmp.Or(checked.Solver, "auto")
	checked.Probabilities = r.Probabilities // scaling them again could change their last digits
	if err := checked.validate(declared); err != nil {
		return r, &Error{cause: err}
	}
	return checked, nil
}
