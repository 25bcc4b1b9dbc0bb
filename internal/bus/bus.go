// Package bus runs services on NATS JetStream, through Watermill.
//
// A handler maps a message to messages. The Router gives those to the Publisher, and
// once they are stored the Subscriber acknowledges the input. The handler's error
// chooses one of four Outcomes. All that makes this fast or safe to repeat is here,
// and none of it in the handlers.
package bus

import (
	"context"
	"log/slog"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/sdtw/sdtw/internal/defaults"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// Config describes a deployment.
type Config struct {
	Prefix messages.Prefix
	Domain store.Domain
	// A zero field of Streams takes its default.
	Streams store.Streams
	Log     *slog.Logger
	// Registry takes the services' metrics. It may be nil.
	Registry prometheus.Registerer
}

// Bus is a connection to a deployment whose streams exist.
type Bus struct {
	*store.Store
	Publisher *Publisher
	Streams   store.Streams
	Registry  prometheus.Registerer
	metrics   metrics
}

// Open checks the server, and creates the streams and buckets that it lacks.
func Open(ctx context.Context, nc *nats.Conn, cfg Config) (*Bus, error) {
	if err := checkVersion(nc.ConnectedServerVersion()); err != nil {
		return nil, err
	}
	if err := defaults.Fill(&cfg.Streams); err != nil {
		return nil, err
	}
	s, err := store.NewInDomain(nc, cfg.Prefix, cfg.Domain)
	if err != nil {
		return nil, err
	}
	s.Log = cfg.Log
	s.Supervise()
	if err := s.Create(ctx, cfg.Streams); err != nil {
		return nil, err
	}
	return &Bus{s, NewPublisher(s), cfg.Streams, cfg.Registry, newMetrics(cfg.Registry)}, nil
}

// Worker is a service that has started. It runs until the context of its start ends.
type Worker struct {
	// Wait returns when it has then finished or handed back its work.
	Wait func() error
	// Ready, unless nil, says why it cannot take work now, apart from the Store's Faults. It does not block.
	Ready func() error
}

// Endpoint is a subject on which a service answers. Stats adds to what the services API says of it.
type Endpoint struct {
	micro.EndpointConfig
	Stats micro.StatsHandler
}

// Announce makes a service answer pings, so that `sdtw status` can count it and a
// waiting client knows that it lives. endpoint may be nil.
func (b *Bus) Announce(service, description string, endpoint *Endpoint) (micro.Service, error) {
	config := micro.Config{Name: b.ServiceName(service), Version: "1.0.0", Description: description}
	if endpoint != nil {
		config.Endpoint, config.StatsHandler = &endpoint.EndpointConfig, endpoint.Stats
	}
	return micro.AddService(b.Conn, config)
}
