package bus

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// Input reads the object that a producer sent in place of a large message. One
// that is missing is the producer's fault, and gets the given code.
func (b *Bus) Input(ctx context.Context, name string, code messages.Code, admit func(size uint64) error) (body []byte, err error) {
	err = store.Retry(ctx, b.Log, func() (err error) {
		body, err = b.Object(ctx, store.Transit, name, admit)
		return err
	})
	switch {
	case !errors.Is(err, jetstream.ErrObjectNotFound):
		return body, err
	case b.settled(ctx):
		return nil, ErrLater
	}
	return nil, messages.Errorf(code, "no object %q is in the bucket %s", name, b.Name(store.Transit))
}

// settled reports that the message being handled has left its queue: we were
// cut off, and another worker finished it and removed its object.
func (b *Bus) settled(ctx context.Context) bool {
	d, ok := ctx.Value(deliveryKey{}).(*Delivery)
	if !ok {
		return false
	}
	queue := store.Series
	if d.Subject == b.Prefix.Compare() {
		queue = store.Compare
	}
	_, err := b.Message(ctx, queue, d.Sequence)
	return errors.Is(err, jetstream.ErrMsgNotFound)
}

// Consume returns the function that removes an input's object once it has
// served, or nil for no object.
func (b *Bus) Consume(name string) func(context.Context) error {
	if name == "" {
		return nil
	}
	return func(ctx context.Context) error { return b.DeleteObject(ctx, store.Transit, name) }
}
