package client

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// The window of series sent and not yet acknowledged.
const (
	windowSeries = 256
	windowBytes  = 8 << 20
)

// stallWait is how long a call waits while concurrent ones have all that nats.go lets be in flight.
const stallWait = 10 * time.Second

// Send queues series for the extractors, in order, and returns their revisions
// once JetStream holds them. It does not wait for the extractors, so it does not
// learn of a series that they reject. After an error, some may have been queued.
func (c *Client) Send(ctx context.Context, series ...messages.Series) ([]uint64, error) {
	for i := range series {
		if err := series[i].Validate(); err != nil {
			return nil, &SeriesError{Index: i, ID: series[i].ID, Err: err}
		}
	}
	// Without this, a missing stream shows only as a bare "no response".
	if _, err := c.store.Stream(ctx, store.Series); err != nil {
		return nil, err
	}
	revisions := make([]uint64, 0, len(series))
	var window []jetstream.PubAckFuture
	var bytes int
	for i := range series {
		body, err := c.encodeSeries(ctx, &series[i])
		if err != nil {
			return nil, &SeriesError{Index: i, ID: series[i].ID, Err: err}
		}
		// A retry would land behind later series, and could undo one of the same id.
		ack, err := c.store.JS.PublishAsync(c.store.Prefix.Series(), body, jetstream.WithRetryAttempts(0), jetstream.WithStallWait(stallWait))
		if err != nil {
			return nil, fmt.Errorf("queueing series: %w", c.store.Explain(err))
		}
		window, bytes = append(window, ack), bytes+len(body)
		for len(window) >= windowSeries || bytes >= windowBytes || i == len(series)-1 && len(window) > 0 {
			select {
			case stored := <-window[0].Ok():
				revisions = append(revisions, stored.Sequence)
			case err := <-window[0].Err():
				return nil, fmt.Errorf("queueing series: %w", c.store.Explain(err))
			case <-ctx.Done():
				return nil, context.Cause(ctx)
			}
			window, bytes = window[1:], bytes-len(window[0].Msg().Data)
		}
	}
	return revisions, nil
}

func (c *Client) encodeSeries(ctx context.Context, s *messages.Series) ([]byte, error) {
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	body, err := s.Encode()
	if err != nil {
		return nil, encodingError(messages.InvalidSeries, err)
	}
	stub := messages.Series{ID: s.ID, Collection: s.Collection, Object: "series." + rand.Text()}
	return store.Fit(ctx, c.store, store.Transit, stub.Object, body, stub)
}

func encodingError(code messages.Code, err error) error {
	if refusal, ok := errors.AsType[*messages.Error](err); ok {
		return refusal
	}
	return messages.Errorf(code, "%v", err)
}

// SeriesError says which of the series given to Send or Put was at fault.
type SeriesError struct {
	// Index is the series' place among the arguments.
	Index int
	ID    string
	Err   error
}

func (e *SeriesError) Error() string { return fmt.Sprintf("series %.80q: %v", e.ID, e.Err) }

// Unwrap returns Err.
func (e *SeriesError) Unwrap() error { return e.Err }

// Put is [Client.Send], and then waits until every series is stored or deleted,
// so that any later call sees the change. It stops at the first that is
// rejected, with a [*SeriesError]; the others stay queued. After any other error,
// some or all may be queued too. Concurrent calls on one Client share their consumers.
func (c *Client) Put(ctx context.Context, series ...messages.Series) ([]uint64, error) {
	if len(series) == 0 {
		return nil, nil
	}
	call := c.join(series)
	defer c.leave(call)
	select {
	case <-call.follower.opened:
	case err := <-call.done:
		return nil, err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	revisions, err := c.Send(ctx, series...)
	if err != nil {
		return nil, err
	}
	call.sent(revisions)
	select {
	case err = <-call.done:
	case <-ctx.Done():
		err = context.Cause(ctx)
	}
	if err != nil {
		return nil, err
	}
	return revisions, nil
}

// Delete removes series, and waits as Put does. An unknown id is no error.
func (c *Client) Delete(ctx context.Context, collection string, ids ...string) error {
	series := make([]messages.Series, len(ids))
	for i, id := range ids {
		series[i] = messages.Series{ID: id, Collection: collection, Delete: true}
	}
	_, err := c.Put(ctx, series...)
	return err
}
