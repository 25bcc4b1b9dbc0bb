package catalog

import (
	"context"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
)

// Sync returns once the index holds every change stored before the call.
func (c *Catalog) Sync(ctx context.Context) error {
	for {
		info, err := store.RetryValue(ctx, c.store, func() (*jetstream.StreamInfo, error) { return c.info.Get(ctx) })
		if err != nil {
			return err
		}
		if reached, err := c.catchUp(ctx, info); reached || err != nil {
			return err
		}
	}
}

// catchUp waits for the index to catch up with info. If it is built again instead,
// info is of no more use and catchUp reports false.
func (c *Catalog) catchUp(ctx context.Context, info *jetstream.StreamInfo) (bool, error) {
	for scanned := false; ; {
		c.mu.Lock()
		at := c.feed
		// The feed does not tell of a stream that an operator purged or made again.
		purged := at.read == info.State.LastSeq && c.index.count > info.State.Msgs
		if !scanned && !at.scanning && (purged || !at.created.Equal(info.Created)) {
			c.requestRescan()
		}
		switch {
		case c.feed.scanning:
			scanned = true
		case scanned || at.complete >= info.State.LastSeq:
			c.mu.Unlock()
			return !scanned, nil
		}
		if c.moved == nil {
			c.moved = make(chan struct{})
		}
		moved := c.moved
		c.mu.Unlock()

		select {
		case <-moved:
		case <-time.After(store.Idle):
			// What we wait for was removed before the feed could bring it.
			c.mu.Lock()
			if c.feed == at {
				c.requestRescan()
			}
			c.mu.Unlock()
		case <-ctx.Done():
			return false, ctx.Err()
		}
	}
}
