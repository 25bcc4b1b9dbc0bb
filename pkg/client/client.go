// Package client stores and compares time series through sdtw's services.
//
// An error that a service reported, or that one would report, wraps a
// [*messages.Error] with its code. Bodies too large for one NATS message go
// through the Object Store, and results in parts are joined, without the
// caller's help.
package client

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// ErrNoWorker is wrapped by the error for a call that needs an extractor or a
// matcher when none is running.
var ErrNoWorker = errors.New("no worker is running")

// Client talks to one deployment. It is safe for concurrent use.
type Client struct {
	store *store.Store
}

// New uses nc, which stays the caller's to close. prefix is
// [messages.DefaultPrefix] unless the deployment sets its own.
func New(nc *nats.Conn, prefix messages.Prefix) (*Client, error) {
	s, err := store.New(nc, prefix)
	if err != nil {
		return nil, err
	}
	return &Client{store: s}, nil
}

// Get returns a stored series with its values and features. An empty collection
// is the default one, here as everywhere.
func (c *Client) Get(ctx context.Context, collection, id string) (*messages.Features, error) {
	if err := checkToken("collection", collection); err != nil {
		return nil, err
	}
	f, err := c.store.Load(ctx, collection, id, true)
	if errors.Is(err, store.ErrNotFound) {
		return nil, messages.Errorf(messages.UnknownSeries, "no series %q is stored", id)
	}
	if err != nil {
		return nil, err
	}
	return f, nil
}

// List returns the series of a collection, in byte order of id.
func (c *Client) List(ctx context.Context, collection string) ([]messages.Summary, error) {
	if err := checkToken("collection", collection); err != nil {
		return nil, err
	}
	stored := map[string]messages.Summary{}
	_, err := c.store.Scan(ctx, collection, func(s messages.Summary) {
		stored[s.ID] = s
		if s.Deleted {
			delete(stored, s.ID)
		}
	})
	if err != nil {
		return nil, err
	}
	return slices.SortedFunc(maps.Values(stored), func(a, b messages.Summary) int { return strings.Compare(a.ID, b.ID) }), nil
}

func checkToken(field, value string) error {
	if err := messages.ValidateToken(field, value); err != nil {
		return messages.Errorf(messages.InvalidRequest, "%v", err)
	}
	return nil
}
