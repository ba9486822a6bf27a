package report

// Misfit compares an image's projections with the measured ones, at a coarse
// scale. Each figure is a root mean square of line integrals.
type Misfit struct {
	Signal float64 `json:"signal"`
	// Unexplained is the part of the difference that no image could remove.
	Unexplained float64 `json:"unexplained"`
	// Noise is the part of Unexplained that jumps from view to view.
	Noise float64 `json:"noise"`
	// Cause is empty, or the fault of geometry that would leave CauseShare of Unexplained's square.
	Cause      string  `json:"cause,omitempty"`
	CauseShare float64 `json:"cause_share,omitempty"`
}

// The causes of a misfit that can be told apart.
const (
	CauseCenter = "center"
	CauseAngles = "angles"
	CauseBeam   = "beam"
)
