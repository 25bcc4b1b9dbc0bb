// Package admin is what an operator does to a deployment: see its state, and list
// and replay the messages that it rejected.
package admin

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// Workers counts a service's workers that answer a ping of the services API within wait.
func Workers(ctx context.Context, s *store.Store, service string, wait time.Duration) (count int, err error) {
	ping, err := micro.ControlSubject(micro.PingVerb, s.ServiceName(service), "")
	if err != nil {
		return 0, err
	}
	inbox, err := s.Conn.SubscribeSync(s.Conn.NewInbox())
	if err != nil {
		return 0, err
	}
	defer inbox.Unsubscribe() //nolint:errcheck // fails only on a closed connection
	if err := s.Conn.PublishRequest(ping, inbox.Subject, nil); err != nil {
		return 0, err
	}
	listening, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	for ; ; count++ {
		_, err := inbox.NextMsgWithContext(listening)
		if errors.Is(err, nats.ErrNoResponders) || errors.Is(err, context.DeadlineExceeded) {
			return count, ctx.Err()
		}
		if err != nil {
			return 0, err
		}
	}
}

// Collections counts the stored series of each collection. It reads every
// series' header, because the stream's own counts include deleted ones.
func Collections(ctx context.Context, s *store.Store) (map[string]int, error) {
	type name struct{ collection, id string }
	live := map[name]bool{}
	_, err := s.Scan(ctx, "*", func(m messages.Summary) { live[name{m.Collection, m.ID}] = !m.Deleted })
	counts := map[string]int{}
	for series, stored := range live {
		if stored {
			counts[series.collection]++
		}
	}
	return counts, err
}
