package bus

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// ReadObject reads the object that a producer sent in place of a large message. One
// that is missing is the producer's fault, and gets the given code. In a handler's
// context, the object is deleted once its message is Done.
func (b *Bus) ReadObject(ctx context.Context, name string, code messages.Code, admit func(size uint64) error) ([]byte, error) {
	body, err := store.RetryValue(ctx, b.Store, func() ([]byte, error) { return b.Object(ctx, store.Transit, name, admit) })
	d := deliveryIn(ctx)
	if !errors.Is(err, jetstream.ErrObjectNotFound) {
		if d != nil {
			d.objects = append(d.objects, name)
		}
		return body, err
	}
	if d != nil {
		// While we were cut off, another worker may have finished the message.
		if _, err := b.Message(ctx, b.Route(d.Subject).Area, d.Sequence); errors.Is(err, jetstream.ErrMsgNotFound) {
			return nil, Postpone(0)
		}
	}
	return nil, messages.Errorf(code, "no object %q is in the bucket %s", name, b.Name(store.Transit))
}
