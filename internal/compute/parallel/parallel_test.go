package parallel

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestEveryTaskRunsOnce(t *testing.T) {
	for _, threads := range []int{0, 1, 3, 200} {
		runs := make([]int, 100)
		err := Each(t.Context(), threads, len(runs), func(index int) error { runs[index]++; return nil })
		if err != nil || slices.Min(runs) != 1 || slices.Max(runs) != 1 {
			t.Errorf("%d threads: %v, %v", threads, err, runs)
		}
	}
}

func TestLowestFailureWins(t *testing.T) {
	laterFailed := make(chan struct{})
	err := Each(t.Context(), 2, 2, func(index int) error {
		if index == 0 {
			<-laterFailed
		} else {
			defer close(laterFailed)
		}
		return fmt.Errorf("task %d", index)
	})
	if fmt.Sprint(err) != "task 0" {
		t.Errorf("got %v", err)
	}
}

func TestCancellationStopsIt(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	runs := 0
	if err := Each(ctx, 1, 10, func(int) error { runs++; cancel(); return nil }); !errors.Is(err, context.Canceled) || runs != 1 {
		t.Errorf("%d runs gave %v", runs, err)
	}
}

func TestPanicReachesTheCaller(t *testing.T) {
	defer func() {
		if cause := fmt.Sprint(recover()); !strings.Contains(cause, "a bug") {
			t.Errorf("recovered %s", cause)
		}
	}()
	_ = Each(t.Context(), 2, 10, func(int) error { panic("a bug") })
}
