// Package extractor is the service that turns each series into a stored
// features message.
package extractor

import (
	"context"
	"errors"

	"github.com/ThreeDotsLabs/watermill/message"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/bus/pool"
	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/defaults"
	"github.com/sdtw/sdtw/internal/limits"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/features"
)

// A short series spends most of its time on round trips to the server, so a worker
// needs many of them in hand.
const prefetchPerWorker, maxPrefetchPerWorker = 8, 256

// Config is an extractor's settings. The tags make them flags, and a zero field
// takes its default.
type Config struct {
	defaults.State
	bus.Policy `group:"Work"`
	Limits     limits.Message     `group:"Limits" embed:""`
	Extraction convert.Extraction `group:"Extraction" embed:""`
	// ValuesOnly leaves the features to the matcher. That is faster where there is only one, since most bands need none.
	ValuesOnly bool `kong:"-"`
}

type extractor struct {
	Config
	settings features.Settings
	bus      *bus.Bus
	pool     *pool.Pool
}

// Start returns once the extractor takes series.
func (c Config) Start(ctx context.Context, b *bus.Bus) (w bus.Worker, err error) {
	if err := defaults.Fill(&c); err != nil {
		return w, err
	}
	e := &extractor{Config: c, settings: c.Extraction.Settings(), bus: b, pool: pool.New(c.Workers)}
	presence, err := b.Announce(store.Extractor, "Stores time series with their features.", nil)
	if err != nil {
		return w, err
	}
	queue, err := bus.Service{
		Policy: c.Policy, Name: store.Extractor, Subject: b.Prefix.Series(), Handle: e.handle,
		Prefetch: prefetchPerWorker * e.pool.Size(), MaxPrefetch: maxPrefetchPerWorker * e.pool.Size(), OrderAcks: true,
	}.Start(ctx, b)
	if err != nil {
		return w, errors.Join(err, presence.Stop())
	}
	return bus.Worker{Wait: func() error { return errors.Join(queue.Wait(), presence.Stop()) }}, nil
}

func (e *extractor) handle(m *message.Message) ([]*message.Message, error) {
	ctx, in := m.Context(), new(messages.Series)
	if err := e.decode(in, m.Payload); err != nil {
		return nil, err
	}
	size, sent := 0.0, m.Payload
	if in.Object != "" {
		size = pool.Small // so that short series do not wait behind it
		sent = nil        // the values are the object's
	}
	var found messages.Features
	var body []byte
	err := e.pool.Do(ctx, size, func() (err error) {
		if found, err = e.extract(ctx, in, bus.DeliveryOf(m).Sequence); err == nil {
			body, err = encode(found, sent)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	out := bus.Output(ctx, e.bus.Prefix.Features(found.Collection, found.ID), "", body)
	out.Metadata.Set(store.SummaryHeader, store.EncodeSummary(found.Summary))
	return []*message.Message{out}, nil
}

func (e *extractor) extract(ctx context.Context, in *messages.Series, revision uint64) (out messages.Features, err error) {
	if in.Object != "" {
		whole, err := e.bus.ReadObject(ctx, in.Object, messages.InvalidSeries, e.Limits.Object)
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
		return messages.Features{Summary: convert.Identify(in, revision)}, nil
	}
	series, err := convert.Prepare(in.Data, e.settings, e.Limits)
	if err != nil {
		return out, err
	}
	if e.ValuesOnly {
		return convert.ValuesOnly(in, revision, series), nil
	}
	return convert.Extract(in, revision, series, e.settings), nil
}

func (e *extractor) decode(into *messages.Series, body []byte) error {
	if err := e.Limits.Body(body, limits.Request{}); err != nil {
		return err
	}
	return into.Decode(body)
}
