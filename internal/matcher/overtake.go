package matcher

import (
	"context"
	"time"

	"github.com/sdtw/sdtw/internal/store"
)

// Series and requests have separate queues, so a request can overtake the series
// sent before it. A client that only publishes cannot know when those are stored,
// and would get an answer that silently lacks them. So the request waits.

// seriesAhead returns the number of the last series in the extractors' queue, or 0
// if there is none. A queue that is further behind than m.Wait is not waited for.
func (m *matcher) seriesAhead(ctx context.Context) (last uint64, err error) {
	err = m.bus.Retry(ctx, func() error {
		info, err := m.seriesQueue.Get(ctx)
		if err == nil && info.State.Msgs > 0 && info.TimeStamp.Sub(info.State.FirstTime) < m.Wait {
			last = info.State.LastSeq
		}
		return err
	})
	return last, err
}

// awaitExtracted returns once the series up to last have left their queue, or after m.Wait.
func (m *matcher) awaitExtracted(ctx context.Context, last uint64) error {
	for start := time.Now(); time.Since(start) < m.Wait; {
		if err := store.Sleep(ctx, min(2*time.Millisecond+time.Since(start)/2, time.Second)); err != nil {
			return err
		}
		// An error leaves the question open, so it is asked again.
		if info, err := m.seriesQueue.Get(ctx); err == nil && (info.State.Msgs == 0 || info.State.FirstSeq > last) {
			break
		}
	}
	return nil
}
