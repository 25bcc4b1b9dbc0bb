package store

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
)

// Tries is what workers remember of a message that has come more than once.
// JetStream's count of deliveries cannot stand in for it, since that also rises
// when a worker stops, a leader changes or a network fails.
type Tries struct {
	// Failures counts the runs that ended in an error or in their worker's death.
	Failures int
	// Survived is the last delivery that is known not to have killed its worker.
	Survived int
}

// triesFormat is stored, so it keeps its word for Survived.
const triesFormat = "failures=%d excused=%d"

func triesName(uid string) string { return "tries." + uid }

// Tries returns the record of a message, which is zero if there is none.
func (s *Store) Tries(ctx context.Context, uid string) (t Tries, err error) {
	objects, err := s.bucket(ctx, Transit)
	if err != nil {
		return t, err
	}
	info, err := objects.GetInfo(ctx, triesName(uid))
	if errors.Is(err, jetstream.ErrObjectNotFound) {
		return t, nil
	}
	if err == nil {
		_, _ = fmt.Sscanf(info.Description, triesFormat, &t.Failures, &t.Survived) // a damaged record starts again
	}
	return t, err
}

// SetTries writes the record of a message, or removes it if it is zero.
func (s *Store) SetTries(ctx context.Context, uid string, t Tries) error {
	if t == (Tries{}) {
		return s.DeleteObject(ctx, Transit, triesName(uid))
	}
	objects, err := s.bucket(ctx, Transit)
	if err != nil {
		return err
	}
	meta := jetstream.ObjectMeta{Name: triesName(uid), Description: fmt.Sprintf(triesFormat, t.Failures, t.Survived)}
	_, err = objects.Put(ctx, meta, strings.NewReader(""))
	return err
}
