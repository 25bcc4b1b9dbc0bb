// Package extractor is the service that turns each series into a stored
// features message.
package extractor

import (
	"context"
	"errors"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go/micro"

	"github.com/sdtw/sdtw/internal/bridge"
	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/bus/pool"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/features"
)

// A short series spends most of its time on round trips to the server, so a worker
// needs many of them in hand.
const slotsPerWorker, maxSlotsPerWorker = 8, 128

// Config is an extractor's settings.
type Config struct {
	bus.Policy
	Limits   bridge.Limits
	Settings features.Settings
	// Workers is one a core when 0.
	Workers int
}

type extractor struct {
	Config
	bus  *bus.Bus
	pool *pool.Pool
}

// Start returns once the extractor takes series. It runs until ctx ends, and
// wait returns when it has then drained.
func Start(ctx context.Context, b *bus.Bus, cfg Config) (wait func() error, err error) {
	e := &extractor{Config: cfg, bus: b, pool: pool.New(cfg.Workers)}
	// Answering pings tells a waiting producer that a silent extractor is alive.
	presence, err := micro.AddService(b.Conn, micro.Config{
		Name: b.Name(store.Extractors), Version: "1.0.0", Description: "Stores time series with their features.",
	})
	if err != nil {
		return nil, err
	}
	drained, err := b.Start(ctx, bus.Service{
		Policy: cfg.Policy, Name: store.Extractors, Subject: b.Prefix.Series(), Handle: e.handle,
		Slots: slotsPerWorker * e.pool.Size(), MaxSlots: maxSlotsPerWorker * e.pool.Size(),
	})
	if err != nil {
		return nil, errors.Join(err, presence.Stop())
	}
	return func() error { return errors.Join(drained(), presence.Stop()) }, nil
}

// handle stores its output itself, since that write depends on what is there.
func (e *extractor) handle(m *message.Message) ([]*message.Message, error) {
	ctx, d := m.Context(), bus.DeliveryOf(m)
	in := new(messages.Series)
	if err := e.decode(in, m.Payload); err != nil {
		return nil, err
	}
	var size float64
	if in.Object != "" {
		size, d.Cleanup = pool.Small, e.bus.Consume(in.Object)
	}
	var out messages.Features
	var body []byte
	err := e.pool.Do(ctx, size, func() (err error) {
		if out, err = e.extract(ctx, in, d.Sequence); err == nil {
			body, err = out.Encode()
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	summary := out.Summary
	err = store.Retry(ctx, e.bus.Log, func() error { return e.bus.Save(ctx, summary, body) })
	if errors.Is(err, messages.ErrNewerFormat) {
		return nil, messages.Errorf(messages.Internal, "%v", err)
	}
	return nil, err
}

func (e *extractor) extract(ctx context.Context, in *messages.Series, revision uint64) (out messages.Features, err error) {
	if in.Object != "" {
		whole, err := e.bus.Input(ctx, in.Object, messages.InvalidSeries, e.Limits.Size)
		if err == nil {
			err = e.decode(in, whole)
		}
		if err != nil {
			return out, err
		}
	}
	if err := in.Validate(); err != nil {
		return out, err
	}
	if in.Delete {
		return messages.Features{Summary: bridge.Identify(in, revision)}, nil
	}
	series, err := bridge.Prepare(in.Data, e.Settings, e.Limits)
	if err != nil {
		return out, err
	}
	return bridge.Extract(in, revision, series, e.Settings), nil
}

func (e *extractor) decode(into *messages.Series, body []byte) error {
	if err := e.Limits.Screen(body, bridge.RequestLimits{}); err != nil {
		return err
	}
	return into.Decode(body)
}
