package client

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

const (
	// silence is how long a matcher may miss its heartbeats before it counts as dead.
	silence = 10 * store.Heartbeat
	// rpcTries bounds the matchers that one request may outlive.
	rpcTries = 3
	// busyPause, times the tries so far, lets a full matcher finish something.
	busyPause = 200 * time.Millisecond
)

var errSilent = errors.New("the matcher stopped answering")

// Compare asks a matcher and waits for the whole result, however long that takes.
// If the matcher dies or is busy, it asks again; if ctx ends, the matcher stops. A
// failed request is an error, and a failed target has one on its own match.
func (c *Client) Compare(ctx context.Context, request messages.Compare) (*messages.Result, error) {
	for try := 1; ; try++ {
		result, err := c.call(ctx, &request)
		switch {
		case errors.Is(err, errSilent) && try < rpcTries:
			c.store.Log.Warn("the matcher stopped answering; asking again")
		case errors.Is(err, nats.ErrNoResponders):
			return nil, fmt.Errorf("%w: no matcher answers on %s", ErrNoWorker, c.store.Prefix.RPCCompare())
		case err != nil:
			return nil, err
		case result.Error != nil && result.Error.Code == messages.Busy && try < rpcTries:
			if store.Sleep(ctx, time.Duration(try)*busyPause) != nil {
				return nil, context.Cause(ctx)
			}
		case result.Error != nil:
			return nil, result.Error
		default:
			return result, nil
		}
	}
}

func (c *Client) call(ctx context.Context, request *messages.Compare) (*messages.Result, error) {
	body, err := c.encodeRequest(ctx, request)
	if err != nil {
		return nil, err
	}
	denied := c.store.Denials()
	// SubscribeSync would allocate half a megabyte for every call.
	replies, done := make(chan *nats.Msg, 1), make(chan struct{})
	defer close(done)
	inbox, err := c.store.Conn.Subscribe(c.store.Conn.NewInbox(), func(msg *nats.Msg) {
		select {
		case replies <- msg:
		case <-done:
		}
	})
	if err != nil {
		return nil, err
	}
	defer inbox.Unsubscribe() //nolint:errcheck // fails only on a closed connection
	// We keep every part anyway, so none may be dropped for coming too fast.
	if err := inbox.SetPendingLimits(-1, -1); err != nil {
		return nil, err
	}
	err = c.store.Conn.PublishMsg(&nats.Msg{
		Subject: c.store.Prefix.RPCCompare(), Reply: inbox.Subject, Data: body,
		Header: nats.Header{store.HeartbeatHeader: {"1"}},
	})
	if err != nil {
		return nil, err
	}
	var parts assembly
	var fault string
	for {
		msg, err := next(ctx, replies, denied)
		if err != nil {
			// If this is lost, the matcher finds us gone at its next heartbeat.
			_ = c.store.Conn.Publish(c.store.Prefix.RPCCancel(), []byte(inbox.Subject))
			return nil, err
		}
		if msg.Header.Get(store.HeartbeatHeader) != "" {
			if now := msg.Header.Get(store.FaultHeader); now != "" && now != fault {
				fault = now
				c.store.Log.Warn("the matcher is held up", "reason", fault)
			}
			continue
		}
		part, object, err := c.decodeResult(ctx, msg.Data)
		if err != nil {
			return nil, err
		}
		if object != "" {
			_ = c.store.DeleteObject(ctx, store.Transit, object) // else it expires
		}
		if result := parts.add(part); result != nil {
			return result, nil
		}
	}
}

func next(ctx context.Context, replies <-chan *nats.Msg, denied func() error) (*nats.Msg, error) {
	for range silence / store.Idle {
		select {
		case msg := <-replies:
			if len(msg.Data) == 0 && msg.Header.Get("Status") == "503" {
				return nil, nats.ErrNoResponders
			}
			return msg, nil
		case <-time.After(store.Idle):
			if err := denied(); err != nil {
				return nil, err
			}
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
	return nil, errSilent
}

func (c *Client) encodeRequest(ctx context.Context, request *messages.Compare) ([]byte, error) {
	if err := request.Validate(); err != nil {
		return nil, err
	}
	body, err := json.Marshal(request)
	if err != nil {
		return nil, encodingError(messages.InvalidRequest, err)
	}
	stub := messages.Compare{ID: request.ID, Reply: request.Reply, Object: "compare." + rand.Text()}
	return store.Fit(ctx, c.store, store.Transit, stub.Object, body, stub)
}

// decodeResult also returns the name of the object that completed it, if any.
func (c *Client) decodeResult(ctx context.Context, body []byte) (*messages.Result, string, error) {
	result := new(messages.Result)
	err := result.Decode(body)
	object := result.Object
	if err == nil && object != "" {
		body, err = store.RetryValue(ctx, c.store, func() ([]byte, error) { return c.store.Object(ctx, store.Transit, object, nil) })
		if err == nil {
			result.Object = ""
			err = result.Decode(body)
		}
	}
	if err != nil {
		return nil, "", fmt.Errorf("reading a result: %w", err)
	}
	return result, object, nil
}

// assembly holds the parts of one result, by number, as they come in any order.
type assembly map[int]*messages.Result

// add returns the whole result when part completes it, and nil until then.
func (a *assembly) add(part *messages.Result) *messages.Result {
	if part.Parts <= 1 {
		return part
	}
	if *a == nil {
		*a = assembly{}
	}
	(*a)[part.Part] = part
	if len(*a) < part.Parts {
		return nil
	}
	whole := *part
	whole.Part, whole.Parts, whole.Matches = 0, 0, nil
	for i := range part.Parts {
		p := (*a)[i+1]
		if p == nil {
			return nil
		}
		whole.Matches = append(whole.Matches, p.Matches...)
	}
	return &whole
}
