package pacs

import (
	"context"
	"slices"
	"time"
)

// deliver fills in the result of every instance. Only those still unconfirmed
// are sent again, and any progress renews the attempts, so a long series gets
// through a link that keeps breaking.
func (c *Client) deliver(ctx context.Context, pending []*instance) {
	fruitless := 0
	pause := c.options.FirstPause
	for len(pending) > 0 {
		left := c.attempt(ctx, pending)
		if len(left) < len(pending) {
			fruitless, pause = 0, c.options.FirstPause
		} else {
			fruitless++
		}
		if len(left) == 0 || fruitless >= c.options.Attempts {
			return
		}
		wait := pause
		for _, next := range left {
			wait = max(wait, RetryAfter(next.result.Err))
		}
		if c.options.OnRetry != nil {
			c.options.OnRetry(left[0].result.Err, wait)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		pause = min(2*pause, maxPause)
		// The first instance may be what breaks the connection; it must not hold up the rest.
		pending = slices.Concat(left[1:], left[:1])
	}
}

// attempt returns the instances that are worth sending again.
func (c *Client) attempt(ctx context.Context, pending []*instance) []*instance {
	judged := make(map[*instance]bool, len(pending))
	err := c.protocol.store(ctx, pending, func(sent *instance, v verdict) {
		judged[sent] = true
		sent.result.Err, sent.result.Warning, sent.result.Comment = v.err, v.warning, v.comment
	})
	if ctx.Err() != nil {
		err = ctx.Err()
	}
	var left []*instance
	for _, sent := range pending {
		if !judged[sent] {
			sent.result.Err, sent.result.Comment = err, failureIn(err).comment
		}
		if IsTemporary(sent.result.Err) && ctx.Err() == nil {
			left = append(left, sent)
		}
	}
	return left
}
