package pool

import (
	"context"
	"errors"
	"testing"
)

func TestPoolLendsIdleWorkersAndBoundsJobs(t *testing.T) {
	p := New(2)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	err := p.Do(t.Context(), func() error {
		if p.Share() != 2 {
			t.Errorf("a lone job has a share of %d", p.Share())
		}
		return p.Do(t.Context(), func() error {
			if p.Share() != 1 {
				t.Errorf("one of two jobs has a share of %d", p.Share())
			}
			return p.Do(ended, func() error { return errors.New("a third job ran") })
		})
	})
	if !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
