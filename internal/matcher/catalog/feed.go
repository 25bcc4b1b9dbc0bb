package catalog

import (
	"context"
	"errors"
	"time"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// maxLag is about a fifth of a second of decoding, in bytes.
const maxLag = 64 << 20

func lagsBehind(m store.Stored) bool { return m.Pending*uint64(len(m.Body)) >= maxLag }

// scan builds the index anew. Unless it preloads, it reads headers alone, which is quick for any size of series.
func (c *Catalog) scan(ctx context.Context, mayPreload bool) error {
	info, err := c.store.Info(ctx, store.Features)
	if err != nil {
		return err
	}
	fresh, last := newIndex(), uint64(0)
	switch {
	case info.State.Msgs == 0:
	case mayPreload && c.worthPreloading(info.State):
		last, err = c.preload(ctx, fresh, info.State.LastSeq)
	default:
		last, err = c.store.Scan(ctx, "*", func(s messages.Summary) { fresh.apply(s) })
	}
	if err != nil {
		return err
	}
	last = max(last, info.State.LastSeq)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.index, fresh.slab = fresh, nil
	c.cache.InvalidateAll()
	c.move(position{created: info.Created, read: last, complete: last})
	for key := range c.waiters {
		c.wake(key)
	}
	return nil
}

// run follows the stream, and scans it again whenever the index may be wrong.
func (c *Catalog) run(ctx context.Context) {
	for {
		following, rescan := context.WithCancel(ctx)
		c.mu.Lock()
		c.rescan = rescan
		from := c.feed
		c.mu.Unlock()
		var err error
		if !from.scanning {
			err = c.follow(following, from.read)
		}
		c.mu.Lock()
		c.requestRescan()
		c.mu.Unlock()
		for ctx.Err() == nil {
			if err != nil && !errors.Is(err, context.Canceled) {
				c.store.Log.Warn("cannot read the features stream; trying again", "error", err)
				_ = store.Sleep(ctx, 500*time.Millisecond)
			}
			if err = c.scan(ctx, false); err == nil {
				break
			}
		}
		if ctx.Err() != nil {
			return
		}
	}
}

func (c *Catalog) follow(ctx context.Context, after uint64) error {
	tail, err := c.store.Tail(ctx, store.Selection{Area: store.Features, Subject: c.store.Prefix.Collection("*"), After: after})
	if err != nil {
		return err
	}
	defer tail.Close()
	for {
		m, err := tail.Next()
		if err != nil {
			return err
		}
		summary, err := c.store.Summary(ctx, m)
		if err != nil {
			c.store.Log.Warn("passing over a features message", "error", err)
		}
		// Series are cached as they come, unless that would leave the index behind.
		var series *Series
		if err == nil && !summary.Deleted && !lagsBehind(m) && c.keeps(summary) {
			series = c.decode(&Entry{Length: summary.Length, Channels: summary.ChannelCount}, m.Body)
		}
		c.mu.Lock()
		if err == nil {
			c.apply(summary, series)
		}
		at := c.feed
		if at.complete+1 == m.Sequence || m.Pending == 0 {
			at.complete = m.Sequence
		}
		at.read = m.Sequence
		c.move(at)
		c.mu.Unlock()
	}
}

// apply adds a message to the index, and its series, unless nil, to the cache. It needs c.mu.
func (c *Catalog) apply(summary messages.Summary, series *Series) {
	removed, added := c.index.apply(summary)
	if removed != nil {
		c.cache.Invalidate(removed)
	}
	if added != nil {
		if series != nil {
			c.put(added, series)
		}
		c.wake(name{added.Collection, added.ID})
	}
	if m := c.index.collections[summary.Collection]; m != nil && m.summaries != nil {
		m.summaries.follow(removed, added, series)
		c.trimSummaries()
	}
}

// move records how far the index has read, and wakes Sync. It needs c.mu.
func (c *Catalog) move(to position) {
	c.feed = to
	if c.moved != nil {
		close(c.moved)
		c.moved = nil
	}
}

// requestRescan has the index built again. It needs c.mu.
func (c *Catalog) requestRescan() {
	c.feed.scanning = true
	if c.rescan != nil {
		c.rescan()
	}
}
