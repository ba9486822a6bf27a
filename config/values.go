package config

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/imask-dicom/imask-dicom/internal/base/usertext"
)

// text declares a key that holds any text.
func (k *keys) text(field *string, name, defaultText, help string) *key {
	return k.custom(name, defaultText, help, func(text string) error {
		*field = text
		return nil
	})
}

// path declares a file or folder. In the settings file, a relative one starts from that file's folder.
func (k *keys) path(field *string, name, help string) {
	k.text(field, name, "", help).isPath = true
}

// choice declares a key that holds one of choices, in any letter case.
func (k *keys) choice(field *string, name, defaultText, help string, choices ...string) {
	k.custom(name, defaultText, help, func(text string) (err error) {
		if text == "" {
			*field = defaultText
			return nil
		}
		*field, err = parseChoice(usertext.Keyword(text), choices)
		return err
	}).choices = choices
}

// toggle declares a switch that is off by default.
func (k *keys) toggle(field *bool, name, help string) {
	k.custom(name, "", help, func(text string) error {
		switch strings.ToLower(text) {
		case "true", "yes", "on", "1":
			*field = true
		case "false", "no", "off", "0", "":
			*field = false
		default:
			return fmt.Errorf("%q is neither true nor false", text)
		}
		return nil
	}).isBool = true
}

// integer declares a whole number from least to most. Without a default, "auto" and no value give 0.
func (k *keys) integer(field *int, name, defaultText, help string, least, most int) {
	k.custom(name, defaultText, help, func(text string) error {
		if defaultText == "" && isAutomatic(text) {
			*field = 0
			return nil
		}
		value, err := parseNumber(text, float64(least), float64(most))
		if err == nil && value != math.Trunc(value) {
			return fmt.Errorf("%q is not a whole number", text)
		}
		*field = int(value)
		return err
	})
}

// number declares a number from least to most. Without a default, "auto" and no value give 0.
func (k *keys) number(field *float64, name, defaultText, help string, least, most float64) {
	k.custom(name, defaultText, help, func(text string) (err error) {
		if defaultText == "" && isAutomatic(text) {
			*field = 0
			return nil
		}
		*field, err = parseNumber(text, least, most)
		return err
	})
}

// optionalNumber declares a number for which 0 is a value, so that automatic is nil.
func (k *keys) optionalNumber(field **float64, name, help string, least, most float64) {
	k.custom(name, "", help, func(text string) error {
		if isAutomatic(text) {
			*field = nil
			return nil
		}
		value, err := parseNumber(text, least, most)
		*field = &value
		return err
	})
}

// duration declares a time span such as 30s. Without a default, "auto" and no value give 0.
func (k *keys) duration(field *time.Duration, name, defaultText, help string, least time.Duration) {
	k.custom(name, defaultText, help, func(text string) error {
		if defaultText == "" && isAutomatic(text) {
			*field = 0
			return nil
		}
		value, err := parseDuration(strings.ToLower(strings.ReplaceAll(text, " ", "")))
		if err != nil {
			return fmt.Errorf("%q is not a time with a unit, such as 30s, 5m, 1h or 7d", text)
		}
		if value < least {
			return fmt.Errorf("%s is shorter than %s", text, least)
		}
		*field = value
		return nil
	})
}

// parseDuration also takes a number of days, as in 7d or 7days.
func parseDuration(text string) (time.Duration, error) {
	const hoursPerDay = 24
	number, unit, hasDays := strings.Cut(text, "d")
	days, err := strconv.ParseFloat(number, 64)
	if hasDays && err == nil && strings.HasPrefix("ays", unit) {
		text = strconv.FormatFloat(days*hoursPerDay, 'f', -1, 64) + "h"
	}
	return time.ParseDuration(text)
}

// words declares a list: a YAML sequence, or text divided by commas. With choices, each word is one of them.
func (k *keys) words(field *[]string, name, help string, choices ...string) {
	declared := k.custom(name, "", help, func(text string) error {
		*field = nil
		for _, word := range splitList(text) {
			if len(choices) > 0 {
				var err error
				if word, err = parseChoice(word, choices); err != nil {
					return err
				}
			}
			if !slices.Contains(*field, word) {
				*field = append(*field, word)
			}
		}
		return nil
	})
	declared.isList, declared.choices = true, choices
}

// table declares nested settings, which only the file can hold. They are
// decoded into field by its yaml tags, and an unknown key among them is an error.
func table[T any](k *keys, field *T, name, help string) {
	k.list = append(k.list, &key{name: name, help: help, decode: func(node *yaml.Node) error {
		if node == nil {
			return nil
		}
		// Only a Decoder can refuse unknown keys, and it reads only text.
		text, err := yaml.Marshal(node)
		if err != nil {
			return err
		}
		decoder := yaml.NewDecoder(bytes.NewReader(text))
		decoder.KnownFields(true)
		return plainTableError(decoder.Decode(field))
	}})
}

func isAutomatic(text string) bool {
	return text == "" || strings.EqualFold(text, "auto") || strings.EqualFold(text, "automatic")
}

func splitList(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) })
}

func parseChoice(text string, choices []string) (string, error) {
	for _, choice := range choices {
		if canonicalName(text) == canonicalName(choice) {
			return choice, nil
		}
	}
	return "", fmt.Errorf("%q is not one of %s%s", text, strings.Join(choices, ", "), didYouMean(text, choices))
}

func parseNumber(text string, least, most float64) (float64, error) {
	value, err := strconv.ParseFloat(strings.ReplaceAll(text, "\u2212", "-"), 64)
	switch {
	case err != nil && strings.Contains(text, ","):
		return 0, fmt.Errorf("%q is not a number; write decimals with a point, and no thousands separator", text)
	case err != nil:
		return 0, fmt.Errorf("%q is not a number", text)
	case !(value >= least && value <= most):
		return 0, fmt.Errorf("%s is outside %.10g to %.10g", text, least, most)
	}
	return value, nil
}
