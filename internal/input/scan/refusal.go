package scan

// Refusal is a fault of the input or the settings, which trying again will
// not cure. Its text names the file, the cause and the remedy.
type Refusal struct{ Cause error }

func (r *Refusal) Error() string { return r.Cause.Error() }

func (r *Refusal) Unwrap() error { return r.Cause }

// Refuse marks cause as a Refusal, and passes nil through.
func Refuse(cause error) error {
	if cause == nil {
		return nil
	}
	return &Refusal{Cause: cause}
}
