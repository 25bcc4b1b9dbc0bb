package catalog

import (
	"context"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// worthPreloading reports whether our share of a stream is too large for the cache, and small enough for
// its summaries. Only they make such a share quick to search, and the first search would read it all again for them.
func (c *Catalog) worthPreloading(stream jetstream.StreamState) bool {
	// A series of usual length takes about so many times as much room in the stream as in the cache, and as its summary.
	const timesCached, timesSummary = 2, 10
	ratio := c.config.Owned().Ratio()
	bytes, series := uint64(float64(stream.Bytes)*ratio), uint64(float64(stream.Msgs)*ratio)
	summaries := max(bytes/timesSummary, series*summaryBytes(&Entry{Length: 1, Channels: 1}))
	return ratio*passFromOneIn >= 1 && bytes/timesCached > c.config.CacheBytes && summaries <= c.config.SummaryBytes
}

// preload is a scan that also summarises the series. It makes fresh the catalog's index at once, so that
// the slots of a peer that starts meanwhile are shed. end is where the stream ended when it began.
func (c *Catalog) preload(ctx context.Context, fresh *index, end uint64) (last uint64, err error) {
	c.store.Log.Info("summarising the stored series, since the cache cannot hold them")
	c.mu.Lock()
	c.index = fresh
	c.mu.Unlock()
	outrun := false
	return c.store.ScanBodies(ctx, "*", func(summary messages.Summary, m store.Stored) error {
		s, turnedLarge := c.applyWithSummaries(summary)
		if turnedLarge {
			c.shed()
		}
		// New series must not keep the scan from ever reaching the end. The first search reads those that it passes over.
		outrun = outrun || m.Sequence > end && lagsBehind(m)
		if s != nil && !outrun {
			_, _ = s.putMessage(summary, m.Body) // if they have been dropped, the index goes on without them
		}
		return nil
	})
}

// applyWithSummaries is apply that gives a new collection summaries. It returns nil if the collection has none.
func (c *Catalog) applyWithSummaries(summary messages.Summary) (s *Summaries, turnedLarge bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	m := c.index.collections[summary.Collection]
	if m == nil {
		c.apply(summary, nil)
		return c.summarize(summary.Collection, &share.All), false
	}
	wasLarge := c.large(m)
	c.apply(summary, nil)
	return m.summaries, c.large(m) && !wasLarge
}
