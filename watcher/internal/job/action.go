package job

import "slices"

// Action is what a person can ask of a job that has ended.
type Action string

// Each is also the name of a command.
const (
	Retry   Action = "retry"
	Release Action = "release"
	Dismiss Action = "dismiss"
)

// Actions lists them all.
var Actions = []Action{Release, Retry, Dismiss}

// NeedsPerson tells whether the job waits for someone to look at it.
func (j Job) NeedsPerson() bool {
	switch {
	case j.State == Failed, j.State == Held:
		return true
	case j.Acknowledged:
		return false
	case j.State == Replaced:
		return slices.ContainsFunc(j.Series, func(s Series) bool { return s.Fate == Superseded })
	}
	isInInbox := j.OutdatedAt.IsZero()
	return (j.State == Done || j.State == Skipped) && isInInbox && slices.ContainsFunc(j.Remarks.Skipped, func(s SkippedFile) bool { return s.Flagged })
}

// StateOnceDismissed keeps every state that says more than Dismissed would.
func (j Job) StateOnceDismissed() State {
	if j.State == Failed || j.State == Held {
		return Dismissed
	}
	return j.State
}

// Hindrance says why the job does not take the action, in words that follow its ID, or returns "".
func (j Job) Hindrance(action Action) string {
	switch {
	case j.State == Returned:
		return "has not ended: it is " + string(Running)
	case !j.State.IsFinal():
		return "has not ended: it is " + string(j.State)
	case action == Dismiss && !j.NeedsPerson():
		return "is " + string(j.State) + ", and has nothing to dismiss"
	case action == Dismiss:
		return ""
	case j.State == Replaced:
		return "was replaced when its drop changed; " + string(action) + " the newer job"
	case action == Release && (j.State == Dismissed || j.Wanted == Dismiss && j.StateOnceDismissed() == Dismissed):
		return "was dismissed; retry it first"
	case action == Release && !slices.ContainsFunc(j.Series, func(s Series) bool { return s.Held != "" }):
		return "is " + string(j.State) + ", and has no held series"
	case j.State == Removed, !j.OutdatedAt.IsZero() && !j.HasUnsent():
		return "has a drop that is no longer in the inbox; drop it again"
	}
	return ""
}
