package pipeline

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"runtime"
	"strings"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/internal/base/version"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
	"github.com/imask-dicom/imask-dicom/recon"
)

func currentProgram() report.Program {
	build := version.Current()
	return report.Program{Version: build.Version, Commit: build.Commit, Architecture: runtime.GOARCH, KernelSet: recon.KernelSet()}
}

// deriveUIDs hashes all that can change a written slice, and nothing else, so
// that sending a series twice is harmless and a new reconstruction is never lost.
func (j *job) deriveUIDs(ctx context.Context) error {
	digest, err := j.source.Digest(ctx)
	if err != nil {
		return err
	}
	content, settings, layout := string(digest[:]), j.Settings, j.layout
	layout.Skipped = nil
	recipe, err := json.Marshal([]any{currentProgram(), version.Fingerprint(), settings, layout, j.description()})
	if err != nil {
		return scan.Refuse(fmt.Errorf("the scan's geometry holds a number that is not finite: %w", err))
	}
	j.seriesUID = dicomio.NewUID("series", content, string(recipe))

	// Reconstructions of one scan share a study, and a frame while they are placed alike.
	placement, err := json.Marshal([]any{settings.PatientPosition, settings.TableHeightMM, layout.Planes[0].Orientation})
	if err != nil {
		return err
	}
	identity := &j.layout.Identity
	identity.StudyUID = cmp.Or(identity.StudyUID, dicomio.NewUID("study", content))
	identity.FrameOfReferenceUID = cmp.Or(identity.FrameOfReferenceUID, dicomio.NewUID("frame", content, string(placement)))
	return nil
}

// output describes the series to the DICOM writer.
func (j *job) output(solver report.Solver) dicomio.Output {
	// A high number sorts after the scanner's own series.
	const firstSeriesNumber, seriesNumbers = 5000, 5000
	output := dicomio.Output{
		Identity:        j.layout.Identity,
		SeriesUID:       j.seriesUID,
		SeriesNumber:    firstSeriesNumber + int(crc32.ChecksumIEEE([]byte(j.seriesUID))%seriesNumbers),
		Description:     j.description(),
		Derivation:      j.derivation(solver),
		SoftwareVersion: version.Current().Version,
		Simulated:       j.layout.Simulated,
		Window:          j.layout.Origin.Window,
		Dates:           j.layout.Origin.Dates,
	}
	if j.layout.Restored {
		output.Comments = append(output.Comments, "Restored from CT images: their noise was lowered.")
	}
	j.setScale(&output, solver.TypicalPerMM)
	for _, assumption := range j.layout.Assumptions {
		output.Comments = append(output.Comments, "Assumed: "+assumption.Text)
	}
	return output
}

func (j *job) derivation(solver report.Solver) string {
	beam := "parallel"
	if j.layout.Cone != nil {
		beam = "cone-beam"
	}
	text := fmt.Sprintf("Reconstructed from %s with %d %s views; solver %s", j.layout.Kind, j.layout.Beam.Views(), beam, solver.Name)
	if j.Settings.Solver != solverFBP {
		text += fmt.Sprintf(", prior %s, lambda %.4g, levels %d, weights %s, seed %d",
			solver.Prior, solver.Lambda, solver.Levels, solver.Weights, j.Settings.Seed)
	}
	if j.layout.Simulated {
		text += fmt.Sprintf("; simulated with %g photons a ray", j.Settings.Photons)
	}
	if j.layout.Restored {
		text += "; restored"
	}
	if shaping := j.shapingSettings(); len(shaping) > 0 {
		text += fmt.Sprintf("; given: %v", shaping[0])
		for _, given := range shaping[1:] {
			text += fmt.Sprintf(", %v", given)
		}
	}
	if source := j.layout.Origin.Description; source != "" {
		text += "; source: " + source
	}
	if len(j.layout.Corrections) > 0 {
		text += "; corrections: " + strings.Join(j.layout.Corrections, ", ")
	}
	return text
}
