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
func (b *Bus) Input(ctx context.Context, name string, code messages.Code, admit func(size uint64) error) ([]byte, error) {
	body, err := b.Object(ctx, store.Transit, name, admit)
	if errors.Is(err, jetstream.ErrObjectNotFound) {
		return nil, messages.Errorf(code, "no object %q is in the bucket %s", name, b.Name(store.Transit))
	}
	return body, err
}

// Consume returns the function that removes an input's object once it has
// served, or nil for no object.
func (b *Bus) Consume(name string) func(context.Context) error {
	if name == "" {
		return nil
	}
	return func(ctx context.Context) error { return b.DeleteObject(ctx, store.Transit, name) }
}
