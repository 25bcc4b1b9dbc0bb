package pool

import (
	"context"
	"errors"
	"testing"
	"time"
)

func TestPoolLendsIdleWorkersAndBoundsJobs(t *testing.T) {
	p := New(2)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	err := p.Do(t.Context(), 1, func() error {
		if p.Available() != 2 {
			t.Errorf("a lone job has a share of %d", p.Available())
		}
		return p.Do(t.Context(), 1, func() error {
			if p.Available() != 1 {
				t.Errorf("one of two jobs has a share of %d", p.Available())
			}
			return p.Do(ended, 1, func() error { return errors.New("a third job ran") })
		})
	})
	if !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestLargeJobsHoldUpOnlyTheirOwnClass(t *testing.T) {
	p, ran := New(1), false
	err := p.Do(t.Context(), 1e13, func() error {
		return p.Do(t.Context(), Small, func() error {
			if err := p.Do(t.Context(), 1, func() error { ran = true; return nil }); err != nil {
				return err
			}
			return p.Try(t.Context(), 1e20, time.Millisecond, func() error { return errors.New("a second huge job ran") })
		})
	})
	if !ran || !errors.Is(err, ErrStalled) {
		t.Errorf("the small job ran: %v; the second huge one gave %v", ran, err)
	}
}
