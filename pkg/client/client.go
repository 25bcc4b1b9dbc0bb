// Package client stores and compares time series through sdtw's services.
//
// An error that a service reported, or that one would report, wraps a
// [*messages.Error] with its code. Bodies too large for one NATS message go
// through the Object Store, and results in parts are joined, without the
// caller's help. A call that the server denies, or that meets one of its limits,
// fails with an error that names the setting.
package client

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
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
	// listing holds a token for each List that has a consumer.
	listing   chan struct{}
	followers *followers
}

// maxListing keeps concurrent calls well within a stream's limit of consumers.
const maxListing = 4

// New uses nc, which stays the caller's to close. prefix is
// [messages.DefaultPrefix] unless the deployment sets its own.
func New(nc *nats.Conn, prefix messages.Prefix) (*Client, error) {
	return NewWithOptions(nc, prefix, Options{})
}

// Options are the settings of a Client that few need.
type Options struct {
	// Domain is the JetStream domain of the deployment's streams, such as that of a
	// leaf node's hub. Empty is that of the connection's server.
	Domain string
	// Log hears why a call is waiting or trying again. With nil, nothing is logged.
	Log *slog.Logger
}

// NewWithOptions is [New] with options.
func NewWithOptions(nc *nats.Conn, prefix messages.Prefix, options Options) (*Client, error) {
	s, err := store.NewInDomain(nc, prefix, store.Domain(options.Domain))
	if err != nil {
		return nil, err
	}
	s.Log = cmp.Or(options.Log, s.Log)
	return &Client{store: s, listing: make(chan struct{}, maxListing), followers: &followers{byCollection: map[string]*follower{}}}, nil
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
		return nil, c.store.Explain(err)
	}
	return f, nil
}

// List returns the series of a collection, in byte order of id.
func (c *Client) List(ctx context.Context, collection string) ([]messages.Summary, error) {
	if err := checkToken("collection", collection); err != nil {
		return nil, err
	}
	select {
	case c.listing <- struct{}{}:
		defer func() { <-c.listing }()
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	stored := map[string]messages.Summary{}
	_, err := c.store.Scan(ctx, collection, func(s messages.Summary) {
		stored[s.ID] = s
		if s.Deleted {
			delete(stored, s.ID)
		}
	})
	if err != nil {
		return nil, c.store.Explain(err)
	}
	return slices.SortedFunc(maps.Values(stored), func(a, b messages.Summary) int { return strings.Compare(a.ID, b.ID) }), nil
}

func checkToken(field, value string) error {
	if err := messages.ValidateToken(field, value); err != nil {
		return messages.Errorf(messages.InvalidRequest, "%v", err)
	}
	return nil
}
