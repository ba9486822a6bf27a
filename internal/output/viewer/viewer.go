// Package viewer opens a finished series for the status page: its facts, its
// slices, and two cuts across them. It reads the written DICOM files, so a
// person sees what the PACS would get.
package viewer

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/internal/base/exhibit"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
)

var windowsHU = []exhibit.Window{
	{Name: "Soft tissue", Level: 40, Width: 400},
	{Name: "Lung", Level: -600, Width: 1500},
	{Name: "Bone", Level: 400, Width: 1800},
	{Name: "Brain", Level: 40, Width: 80},
}

// Open reads the report and the headers of a series folder. Pixels are read for each picture.
func Open(ctx context.Context, dir string) (*exhibit.Exhibit, error) {
	summary, err := report.Read(dir)
	if err != nil {
		return nil, err
	}
	paths := make([]string, len(summary.Slices))
	for i, slice := range summary.Slices {
		paths[i] = filepath.Join(dir, filepath.Base(slice.File))
	}
	v, err := openVolume(ctx, paths)
	if err != nil {
		return nil, err
	}
	shown := &exhibit.Exhibit{Tables: tables(summary, v), Unit: summary.Series.Unit, Draw: v.draw}
	shown.Views = v.views(summary.Input.AssumedPatientPosition())
	if shown.Windows, err = v.windows(summary.Series.Unit == report.UnitHU); err != nil {
		return nil, err
	}
	shown.Report, err = summary.Encode()
	return shown, err
}

// windows begin with one that spans all but the extreme values of a few slices,
// or with soft tissue where the object is mostly that.
func (v *volume) windows(isHU bool) ([]exhibit.Window, error) {
	const probes, samplesPerSide, airBelowHU = 3, 128, -500
	var samples []float32
	for probe := range probes {
		values, err := v.slices[(2*probe+1)*len(v.slices)/(2*probes)].read(spread(v.size[alongRow], samplesPerSide), spread(v.size[downColumn], samplesPerSide))
		if err != nil {
			return nil, err
		}
		samples = append(samples, values...)
	}
	slices.Sort(samples)
	last := len(samples) - 1
	low, high := float64(samples[last/200]), float64(samples[last-last/1000])
	if high <= low {
		high = max(float64(samples[last]), low+1e-6)
	}
	whole := []exhibit.Window{{Name: "Full range", Level: (low + high) / 2, Width: high - low}}
	if !isHU {
		return whole, nil
	}
	countAbove := func(value float64) int {
		index, _ := slices.BinarySearch(samples, float32(value))
		return len(samples) - index
	}
	if soft := windowsHU[0]; 2*(countAbove(soft.Level-soft.Width/2)-countAbove(soft.Level+soft.Width/2)) > countAbove(airBelowHU) {
		return slices.Concat(windowsHU, whole), nil
	}
	return slices.Concat(whole, windowsHU), nil
}

func tables(summary *report.Report, v *volume) []exhibit.Table {
	g := summary.Input.Geometry
	geometry := exhibit.Table{Title: "Geometry", Rows: [][2]string{
		{"Input", fmt.Sprintf("%s, %d files", summary.Input.Kind, summary.Input.Files)},
		{"Views", fmt.Sprintf("%d, from %.5g° to %.5g°", g.Views, g.FirstAngleDeg, g.LastAngleDeg)},
		{"Image", fmt.Sprintf("%d × %d pixels of %.4g mm, in %s", v.size[alongRow], v.size[downColumn], v.pixelMM, summary.Series.Unit)},
		{"Slices", strings.TrimSuffix(fmt.Sprintf("%d, over %.5g mm", len(v.slices), v.spans[depth].length()), ", over 0 mm")},
		{"Patient position", g.PatientPosition},
	}}
	solver := exhibit.Table{Title: "Reconstruction", Rows: [][2]string{
		{"Solver", strings.TrimSuffix(summary.Solver.Name+", "+summary.Solver.Prior, ", ")},
		{"Corrections", strings.Join(summary.Input.Corrections, "; ")},
		{"Time", fmt.Sprintf("%.1f s", summary.Seconds)},
		{"Version", summary.Program.Version},
		{"Series UID", summary.Series.UID},
		{"Study UID", summary.Series.StudyUID},
	}}
	if m := summary.Misfit; m != nil && m.Signal > 0 {
		solver.Rows = append(solver.Rows, [2]string{"Misfit to the data", fmt.Sprintf("%.2g %% of the signal, where noise alone gives %.2g %%", 100*m.Unexplained/m.Signal, 100*m.Noise/m.Signal)})
	}
	if c := summary.Comparison; c != nil {
		solver.Rows = append(solver.Rows, [2]string{"From the scanner's images", fmt.Sprintf("%+.1f HU mean, %.1f HU RMS", c.MeanDifferenceHU, c.RMSDifferenceHU)})
	}
	facts := exhibit.Table{Title: "Read from the input"}
	for _, fact := range summary.Input.Facts {
		facts.Rows = append(facts.Rows, [2]string{fact.Key, fact.Value + " (" + fact.Source + ")"})
	}
	var filled []exhibit.Table
	for _, table := range []exhibit.Table{geometry, facts, solver} {
		if table.Rows = slices.DeleteFunc(table.Rows, func(row [2]string) bool { return row[1] == "" }); len(table.Rows) > 0 {
			filled = append(filled, table)
		}
	}
	return filled
}
