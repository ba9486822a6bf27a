package config

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

func init() { register(func() Section { return new(Reconstruction) }) }

// Reconstruction holds the settings that shape the image. A zero or nil field
// means automatic, or from the input, unless its comment says otherwise.
type Reconstruction struct {
	// Prior is empty unless one was named; see [Reconstruction.ChosenPrior].
	Prior    string  `json:"prior"`
	Strength float64 `json:"strength"`
	Lambda   float64 `json:"lambda,omitempty"`
	Weights  string  `json:"weights"`
	// ZWeight 0 solves each slice alone.
	ZWeight *float64 `json:"z-weight,omitempty"`
	Restore bool     `json:"restore,omitempty"`

	Solver        string    `json:"solver"`
	Levels        int       `json:"levels,omitempty"`
	Probabilities []float64 `json:"probabilities,omitempty"`
	Seed          uint64    `json:"seed"`
	Iterations    int       `json:"iterations,omitempty"`
	// Tolerance 0 runs to the cap.
	Tolerance *float64 `json:"tolerance,omitempty"`

	Views int `json:"views,omitempty"`
	// Photons 0 adds no noise.
	Photons float64 `json:"photons"`

	Size    int        `json:"size,omitempty"`
	PixelMM float64    `json:"pixel-size,omitempty"`
	Slices  SliceRange `json:"slices,omitzero"`
	// LikeDir is left out of reports, because a path may name a patient.
	LikeDir string `json:"-"`
	// Unit is "relative", or else a series without HU is in 1/mm.
	Unit string `json:"unit,omitempty"`

	// Only, Series and Pair choose among the scans of an input, and are no part
	// of a series' recipe. Only holds kinds as reports name them.
	Only   []string `json:"-"`
	Series string   `json:"-"`
	Pair   bool     `json:"-"`

	ThicknessMM     float64  `json:"thickness,omitempty"`
	SpacingMM       float64  `json:"spacing,omitempty"`
	PatientPosition string   `json:"patient-position,omitempty"`
	TableHeightMM   *float64 `json:"table-height,omitempty"`
	CentralChannel  float64  `json:"central-channel,omitempty"`
	CenterColumn    *float64 `json:"center,omitempty"`
	SkipCorrections []string `json:"skip-corrections,omitempty"`
}

// SliceRange counts from 0 and excludes End. End 0 means the end of the scan.
type SliceRange struct {
	First int `json:"first"`
	End   int `json:"end,omitempty"`
}

const maxLevels = 12

func (r *Reconstruction) declare(k *keys) {
	k.toggle(&r.Restore, "restore", "lower the noise of CT images, in place of simulating a scan of them")
	k.choice(&r.Prior, "prior", "", "the `PRIOR`: huber (rounded total variation, across slices), tv or l2 "+
		"(default huber, but tv with lambda or a solver of the paper)", "huber", "tv", "l2")
	k.number(&r.Strength, "strength", "1", "`FACTOR` on the automatic weight of the prior; more is smoother", 1e-6, 1e6)
	k.number(&r.Lambda, "lambda", "", "the `WEIGHT` of the prior itself (default automatic)", 1e-30, 1e30)
	k.optionalNumber(&r.ZWeight, "z-weight", "`FACTOR` on the coupling of slices; 0 solves each alone (default 1 for huber, 0 for tv)", 0, 10)
	k.choice(&r.Weights, "weights", "auto", "`MODE` of weighting rays: photons, none, or auto (photons where the scan tells them)", "auto", "none", "photons")

	k.choice(&r.Solver, "solver", "auto", "the `SOLVER`: auto, imask, imask-seq, pdhg or fbp", "auto", "imask", "imask-seq", "pdhg", "fbp")
	k.integer(&r.Levels, "levels", "", "use `N` sketch resolutions (default automatic)", 1, maxLevels)
	k.custom("probabilities", "", "`LIST` of the chance of each level, finest first (default uniform)", r.setProbabilities).isList = true
	k.custom("seed", "0", "`N` seeds the sketches and the simulated noise", r.setSeed)
	k.integer(&r.Iterations, "iterations", "", "stop after `N` iterations at the latest (default automatic)", 1, 1e7)
	k.optionalNumber(&r.Tolerance, "tolerance", "stop within this `FRACTION` of the typical value; 0 runs to the cap (default 0.002)", 0, 1)

	k.integer(&r.Views, "views", "", "simulate `N` views of an image (default 100), or thin measured views to N", 1, 32768)
	k.number(&r.Photons, "photons", "1e5", "`COUNT` of photons on a simulated ray; 0 adds no noise", 0, 1e15)

	k.integer(&r.Size, "size", "", "write images of `N` by N pixels (default from the input)", 1, 8192)
	k.number(&r.PixelMM, "pixel-size", "", "write pixels `MM` wide (default from the input)", 1e-7, 1e3)
	k.custom("slices", "", "reconstruct slices `A:B`, counting from 0 and excluding B (default all)", r.Slices.set)
	k.path(&r.LikeDir, "like", "use the grid of the image series in `DIR`")
	k.choice(&r.Unit, "unit", "", "`UNIT` of a series without HU: 1/mm (the default), or relative, with a typical value of 1000", "1/mm", "relative")
	r.declareChoice(k)

	k.number(&r.ThicknessMM, "thickness", "", "cut slices `MM` thick from a helix (default 3)", 0.01, 100)
	k.number(&r.SpacingMM, "spacing", "", "cut a slice every `MM` from a helix (default 2)", 0.01, 1000)
	k.choice(&r.PatientPosition, "patient-position", "", "the patient's `POSITION`, such as HFS or FFS, where the input does not tell it",
		"HFS", "HFP", "HFDR", "HFDL", "FFS", "FFP", "FFDR", "FFDL")
	k.optionalNumber(&r.TableHeightMM, "table-height", "table height of a helical scan in `MM`, which places it in the scanner's frame", -2000, 2000)
	k.number(&r.CentralChannel, "central-channel", "", "detector `CHANNEL` of the central ray, from 1 (default from the DICOM-CT-PD header)", 1, 32768)
	k.optionalNumber(&r.CenterColumn, "center", "detector `COLUMN` of the axis of raw projections, from 0 (default from the input)", 0, 32768)
	k.words(&r.SkipCorrections, "skip-corrections", "`LIST` of raw-data corrections to leave out, such as rings,spots",
		"flat", "dark", "nan", "non-positive", "dead-pixels", "spots", "drift", "rings", "truncation")
}

// ChosenPrior returns the prior that was named, or else the default. A weight
// or a solver of the paper that is named alone means what it does under tv.
func (r Reconstruction) ChosenPrior() string {
	switch {
	case r.Prior != "":
		return r.Prior
	case r.Lambda != 0, r.Solver == "imask", r.Solver == "imask-seq", r.Solver == "pdhg":
		return "tv"
	}
	return "huber"
}

func (r *Reconstruction) validate(k *keys) error {
	// Of the two ways to set the weight, the one from the stronger source holds.
	if r.Lambda != 0 {
		switch lambda, strength := k.originOf("lambda"), k.originOf("strength"); {
		case lambda > strength:
			r.Strength = 1
		case lambda < strength:
			r.Lambda = 0
		case r.Strength != 1:
			return errors.New("strength scales the automatic weight and lambda replaces it; set only one of them")
		}
	}
	if count := len(r.Probabilities); count > 0 && r.Levels > 0 && count != r.Levels {
		return fmt.Errorf("%d probabilities do not fit %d levels; give one for each level", count, r.Levels)
	}
	return r.validateChoice(k)
}

func (r *Reconstruction) setSeed(text string) (err error) {
	if r.Seed, err = strconv.ParseUint(text, 10, 64); err != nil {
		return fmt.Errorf("%q is not a whole number of 0 or more", text)
	}
	return nil
}

func (r *Reconstruction) setProbabilities(text string) error {
	r.Probabilities = nil
	if isAutomatic(text) || strings.EqualFold(text, "uniform") {
		return nil
	}
	sum := 0.0
	for _, word := range splitList(text) {
		probability, err := parseNumber(word, 1e-6, 1)
		if err != nil {
			return err
		}
		r.Probabilities = append(r.Probabilities, probability)
		sum += probability
	}
	if len(r.Probabilities) > maxLevels {
		return fmt.Errorf("there are at most %d levels", maxLevels)
	}
	// Three thirds typed as 0.33 are meant to sum to 1.
	const roundingAllowed = 0.0101
	if math.Abs(sum-1) > roundingAllowed {
		return fmt.Errorf("they sum to %.4g, not to 1", sum)
	}
	for level := range r.Probabilities {
		r.Probabilities[level] /= sum
	}
	return nil
}

func (s *SliceRange) set(text string) error {
	*s = SliceRange{}
	if isAutomatic(text) || strings.EqualFold(text, "all") {
		return nil
	}
	firstText, endText, hasColon := strings.Cut(strings.ReplaceAll(text, " ", ""), ":")
	first, firstErr := strconv.ParseUint("0"+firstText, 10, 31)
	end, endErr := strconv.ParseUint("0"+endText, 10, 31)
	switch {
	case !hasColon || firstErr != nil || endErr != nil:
		return fmt.Errorf("%q is not a range such as 10:20, 10: or :20", text)
	case endText != "" && end <= first:
		return fmt.Errorf("%s holds no slice, because its end is excluded; slice %d alone is %d:%d", text, first, first, first+1)
	}
	*s = SliceRange{First: int(first), End: int(end)}
	return nil
}
