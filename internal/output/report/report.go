// Package report defines report.json and draws preview.png, the two files that
// stand beside the slices of every series.
package report

import (
	"slices"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// Names of the files in a series folder.
const (
	FileName    = "report.json"
	PreviewName = "preview.png"
)

// Units of the written pixels.
const (
	UnitHU          = "HU"
	UnitAttenuation = "1/mm"
	UnitRelative    = "relative"
)

// Report says how a series was made. docs/report.md describes each field.
type Report struct {
	Format  string  `json:"format"`
	Version int     `json:"version"`
	Program Program `json:"program"`
	Series  Series  `json:"series"`
	Input   Input   `json:"input"`
	// Settings are as given; Solver holds what the automatic ones became.
	Settings config.Reconstruction `json:"settings"`
	Solver   Solver                `json:"solver"`
	Warnings []string              `json:"warnings"`
	// RMSErrorHU is the error against the source images of a simulated scan.
	RMSErrorHU *float64 `json:"rms_error_hu,omitempty"`
	// Misfit pools that of the slices of raw projections that have one.
	Misfit      *Misfit     `json:"misfit,omitempty"`
	Comparison  *Comparison `json:"comparison,omitempty"`
	Seconds     float64     `json:"seconds"`
	Convergence Convergence `json:"convergence"`
	Slices      []Slice     `json:"slices"`
}

// Comparison is of the series less the scanner's own images of the same scan.
type Comparison struct {
	MeanDifferenceHU float64 `json:"mean_difference_hu"`
	RMSDifferenceHU  float64 `json:"rms_difference_hu"`
	// BetterFit is empty, or the mirror image or shift of the series that would fit them better.
	BetterFit string `json:"better_fit,omitempty"`
}

// Program identifies the build that made the series.
type Program struct {
	Version      string `json:"version"`
	Commit       string `json:"commit"`
	Architecture string `json:"architecture"`
	KernelSet    string `json:"kernel_set"`
}

// Series identifies the written series.
type Series struct {
	UID          string `json:"uid"`
	StudyUID     string `json:"study_uid"`
	Description  string `json:"description"`
	Unit         string `json:"unit"`
	Deidentified bool   `json:"deidentified"`
}

// Input describes a scan, in reports and for inspect.
type Input struct {
	// Name is empty under de-identification.
	Name        string            `json:"name,omitempty"`
	Kind        scan.Kind         `json:"kind"`
	Files       int               `json:"files"`
	Simulated   bool              `json:"simulated"`
	Restored    bool              `json:"restored,omitempty"`
	Geometry    Geometry          `json:"geometry"`
	Facts       []scan.Fact       `json:"facts"`
	Assumptions []scan.Assumption `json:"assumptions"`
	Corrections []string          `json:"corrections"`
	Skipped     []scan.Skipped    `json:"skipped"`
}

// Geometry is the parallel beam and the grid that a scan maps to.
type Geometry struct {
	// Cone is set when the views are solved as measured. The detector is then scaled to the axis.
	Cone          bool    `json:"cone,omitempty"`
	Slices        int     `json:"slices"`
	Views         int     `json:"views"`
	FirstAngleDeg float64 `json:"first_angle_deg"`
	LastAngleDeg  float64 `json:"last_angle_deg"`
	Channels      int     `json:"detector_columns"`
	PitchMM       float64 `json:"detector_pitch_mm"`
	AxisColumn    float64 `json:"axis_column"`
	// GridSize is solved on; Columns and Rows of it are written.
	GridSize        int     `json:"grid_size"`
	Columns         int     `json:"columns"`
	Rows            int     `json:"rows"`
	PixelMM         float64 `json:"pixel_mm"`
	WaterPerMM      float64 `json:"water_per_mm,omitempty"`
	PatientPosition string  `json:"patient_position,omitempty"`
}

// Solver holds the values that the solver ran with. FBP has few of them.
type Solver struct {
	Name        string  `json:"name"`
	Prior       string  `json:"prior,omitempty"`
	Lambda      float64 `json:"lambda,omitempty"`
	CornerPerMM float64 `json:"corner_per_mm,omitempty"`
	ZWeight     float64 `json:"z_weight,omitempty"`
	// Coupling is that of two slices at the scan's median distance.
	Coupling      float64   `json:"coupling,omitempty"`
	Noise         float64   `json:"noise"`
	TypicalPerMM  float64   `json:"typical_per_mm"`
	Weights       string    `json:"weights"`
	Levels        int       `json:"levels,omitempty"`
	Probabilities []float64 `json:"probabilities,omitempty"`
	IterationCap  int       `json:"iteration_cap,omitempty"`
	Tolerance     float64   `json:"tolerance,omitempty"`
}

// Convergence follows the solver on the previewed slice.
type Convergence struct {
	Slice int `json:"slice"`
	// History is what the stopping rule watched, at evenly spaced iterations.
	History []float64 `json:"history"`
}

// Slice says how one slice was solved.
type Slice struct {
	// Index counts from 0 in the whole scan, as --slices does.
	Index      int        `json:"index"`
	File       string     `json:"file"`
	PositionMM [3]float64 `json:"position_mm"`
	Iterations int        `json:"iterations"`
	Pairs      float64    `json:"pairs"`
	Cost       float64    `json:"cost"`
	Stop       string     `json:"stop"`
	Restarts   int        `json:"restarts,omitempty"`
	RMSErrorHU *float64   `json:"rms_error_hu,omitempty"`
	// SourceNoiseHU is the noise that the source of a restored slice showed.
	SourceNoiseHU float64 `json:"source_noise_hu,omitempty"`
	MetalMM2      float64 `json:"metal_mm2,omitempty"`
	Misfit        *Misfit `json:"misfit,omitempty"`
	Seconds       float64 `json:"seconds"`
}

// AssumedPatientPosition reports whether left and right rest on any assumption.
func (i Input) AssumedPatientPosition() bool {
	return slices.ContainsFunc(i.Assumptions, scan.Assumption.CanMirror)
}
