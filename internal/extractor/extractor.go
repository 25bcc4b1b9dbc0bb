// Package extractor is the service that turns each series into a stored
// features message.
package extractor

import (
	"context"
	"errors"

	"github.com/ThreeDotsLabs/watermill/message"

	"github.com/sdtw/sdtw/internal/bridge"
	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/pool"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/features"
)

// slotsPerWorker is high because a short series spends most of its time on
// round trips to the server.
const slotsPerWorker = 16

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
	return b.Start(ctx, bus.Service{
		Policy: cfg.Policy, Name: store.Extractors, Subject: b.Prefix.Series(),
		Slots: slotsPerWorker * e.pool.Size(), Handle: e.handle,
	})
}

// handle stores its output itself, since that write depends on what is there.
func (e *extractor) handle(m *message.Message) ([]*message.Message, error) {
	ctx := m.Context()
	var out messages.Features
	var body []byte
	err := e.pool.Do(ctx, func() (err error) {
		if out, err = e.extract(ctx, m.Payload, bus.DeliveryOf(m)); err == nil {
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

func (e *extractor) extract(ctx context.Context, body []byte, d *bus.Delivery) (messages.Features, error) {
	in, err := e.decode(ctx, body, d)
	if err != nil {
		return messages.Features{}, err
	}
	if in.Delete {
		return messages.Features{Summary: bridge.Identify(in, d.Sequence)}, nil
	}
	series, refusal := bridge.Prepare(in.Data, e.Settings, e.Limits)
	if refusal != nil {
		return messages.Features{}, refusal
	}
	return bridge.Extract(in, d.Sequence, series, e.Settings), nil
}

func (e *extractor) decode(ctx context.Context, body []byte, d *bus.Delivery) (*messages.Series, error) {
	in := new(messages.Series)
	if err := in.Decode(body); err != nil {
		return nil, err
	}
	if in.Object != "" {
		d.Cleanup = e.bus.Consume(in.Object)
		whole, err := e.bus.Input(ctx, in.Object, messages.InvalidSeries, e.Limits.Size)
		if err != nil {
			return nil, err
		}
		if err := in.Decode(whole); err != nil {
			return nil, err
		}
	}
	return in, in.Validate()
}
