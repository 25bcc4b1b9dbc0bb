package client

import (
	"context"
	"fmt"
	"iter"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// Submit queues a request, and returns once JetStream holds it. The request
// outlives this process and any matcher; [Client.Results] reads its answer.
// It waits out a change of leader without queueing twice. A full queue is an error.
func (c *Client) Submit(ctx context.Context, request messages.Compare) error {
	if _, err := c.store.Stream(ctx, store.Compare); err != nil {
		return err
	}
	body, err := c.encodeRequest(ctx, &request)
	if err != nil {
		return err
	}
	if _, err := c.store.PublishOnce(ctx, c.store.Prefix.Compare(), body, false); err != nil {
		return fmt.Errorf("queueing a request: %w", err)
	}
	return nil
}

// Results yields the answers to queued requests with this reply token: those
// still stored, oldest first, and then new ones as they come. A failed request
// is a Result with an Error. The sequence ends after it yields an error, which
// it does when ctx ends.
func (c *Client) Results(ctx context.Context, reply string) iter.Seq2[*messages.Result, error] {
	return func(yield func(*messages.Result, error) bool) {
		if err := c.results(ctx, reply, yield); err != nil {
			yield(nil, err)
		}
	}
}

func (c *Client) results(ctx context.Context, reply string, yield func(*messages.Result, error) bool) error {
	if err := checkToken("reply", reply); err != nil {
		return err
	}
	tail, err := c.store.Tail(ctx, store.Selection{Area: store.Distances, Subject: c.store.Prefix.Distances(reply)})
	if err != nil {
		return err
	}
	defer tail.Close()
	open := map[string]assembly{}
	for {
		m, err := tail.Next()
		if err != nil {
			return err
		}
		part, _, err := c.decodeResult(ctx, m.Body)
		if err != nil {
			return err
		}
		// Request ids may repeat, but the place of each request in its queue does not.
		uid, _, _ := strings.Cut(m.Header.Get(jetstream.MsgIDHeader), "/")
		uid += " " + m.Header.Get(store.AttemptHeader)
		parts := open[uid]
		result := parts.add(part)
		open[uid] = parts
		if result == nil {
			continue
		}
		delete(open, uid)
		if !yield(result, nil) {
			return nil
		}
	}
}
