package kernel

import "testing"

func TestSplitHandsAPanicToItsCaller(t *testing.T) {
	defer func() {
		if cause := recover(); cause != "last run" {
			t.Errorf("recovered %v", cause)
		}
	}()
	Split(3, 10, func(_, _, end int) {
		if end == 10 {
			panic("last run")
		}
	})
}
