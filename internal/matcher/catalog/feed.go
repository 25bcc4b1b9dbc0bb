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

// scan builds the index anew from headers alone, which is quick for any size of series.
func (c *Catalog) scan(ctx context.Context) error {
	info, err := c.bus.Info(ctx, store.Features)
	if err != nil {
		return err
	}
	fresh, last := &index{shelves: map[string]*shelf{}}, info.State.LastSeq
	if info.State.Msgs > 0 {
		read, err := c.bus.Scan(ctx, "*", func(s messages.Summary) { fresh.apply(s) })
		if err != nil {
			return err
		}
		last = max(last, read)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.index = fresh
	c.cache.InvalidateAll()
	c.move(position{created: info.Created, read: last, complete: last})
	for key := range c.waiters {
		c.wake(key)
	}
	return nil
}

// run follows the stream, and scans it again whenever the index is in doubt.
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
		c.doubt()
		c.mu.Unlock()
		for ctx.Err() == nil {
			if err != nil && !errors.Is(err, context.Canceled) {
				c.bus.Log.Warn("cannot read the features stream; trying again", "error", err)
				select {
				case <-time.After(500 * time.Millisecond):
				case <-ctx.Done():
				}
			}
			if err = c.scan(ctx); err == nil {
				break
			}
		}
		if ctx.Err() != nil {
			return
		}
	}
}

func (c *Catalog) follow(ctx context.Context, after uint64) error {
	tail, err := c.bus.Tail(ctx, store.Selection{Area: store.Features, Subject: c.bus.Prefix.Collection("*"), After: after})
	if err != nil {
		return err
	}
	defer tail.Close()
	for {
		m, err := tail.Next()
		if err != nil {
			return err
		}
		summary, err := c.bus.Summary(ctx, m)
		if err != nil {
			c.bus.Log.Warn("passing over a features message", "error", err)
		}
		// Series are cached as they come, unless that would leave the index behind.
		var series *Series
		if err == nil && !summary.Deleted && m.Pending*uint64(len(m.Body)) < maxLag {
			series = c.decode(&Entry{Length: summary.Length, Channels: summary.ChannelCount}, m.Body)
		}
		c.mu.Lock()
		if err == nil {
			c.take(summary, series)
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

// take needs c.mu. series may be nil.
func (c *Catalog) take(summary messages.Summary, series *Series) {
	removed, added := c.index.apply(summary)
	if removed != nil {
		c.cache.Invalidate(removed)
	}
	if added != nil {
		if series != nil {
			c.cache.Set(added, series)
		}
		c.wake(name{added.Collection, added.ID})
	}
}

// move needs c.mu.
func (c *Catalog) move(to position) {
	c.feed = to
	if c.moved != nil {
		close(c.moved)
		c.moved = nil
	}
}

// doubt has the index built again. It needs c.mu.
func (c *Catalog) doubt() {
	c.feed.scanning = true
	if c.rescan != nil {
		c.rescan()
	}
}
