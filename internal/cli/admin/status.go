// Package admin is what an operator does to a deployment: see its state, and list
// and replay the messages that it rejected.
package admin

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/internal/store"
)

// Workers returns the workers of a service that answer the services API within wait, in order of name. Only
// a matcher says more than that it lives, and one of the first release does not.
func Workers(ctx context.Context, s *store.Store, service string, wait time.Duration) (workers []share.Status, err error) {
	ping, err := micro.ControlSubject(micro.StatsVerb, s.ServiceName(service), "")
	if err != nil {
		return nil, err
	}
	inbox, err := s.Conn.SubscribeSync(s.Conn.NewInbox())
	if err != nil {
		return nil, err
	}
	defer inbox.Unsubscribe() //nolint:errcheck // fails only on a closed connection
	if err := s.Conn.PublishRequest(ping, inbox.Subject, nil); err != nil {
		return nil, err
	}
	listening, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	for {
		msg, err := inbox.NextMsgWithContext(listening)
		if errors.Is(err, nats.ErrNoResponders) || errors.Is(err, context.DeadlineExceeded) {
			slices.SortFunc(workers, func(a, b share.Status) int { return strings.Compare(a.Name, b.Name) })
			return workers, ctx.Err()
		}
		if err != nil {
			return nil, err
		}
		var stats struct {
			Endpoints []struct {
				Data share.Status `json:"data"`
			} `json:"endpoints"`
		}
		if workers = append(workers, share.Status{}); json.Unmarshal(msg.Data, &stats) == nil && len(stats.Endpoints) > 0 {
			workers[len(workers)-1] = stats.Endpoints[0].Data
		}
	}
}
