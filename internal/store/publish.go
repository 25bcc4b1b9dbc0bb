package store

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// publishTimeout outlasts an election.
const publishTimeout = time.Minute

// PublishOnce stores one message once, however often it has to try, and returns its sequence
// number. It repeats a try that may have succeeded only while the stream would drop a duplicate.
func (s *Store) PublishOnce(ctx context.Context, subject string, body []byte, waitIfFull bool) (sequence uint64, err error) {
	stream, err := s.Stream(ctx, s.Route(subject).Area)
	if err != nil {
		return 0, err
	}
	ctx, cancel := context.WithTimeout(ctx, publishTimeout)
	defer cancel()
	once, window := jetstream.WithMsgID(rand.Text()), stream.CachedInfo().Config.Duplicates
	var began, uncertain time.Time // of this try, and of the first that may have succeeded
	again := func(err error) bool {
		if uncertain.IsZero() && !Full(err) {
			uncertain = began
		}
		inTime := uncertain.IsZero() || time.Since(uncertain)+longestPause+Idle < window
		return inTime && Transient(err) && (waitIfFull || !Full(err))
	}
	err = s.retry(ctx, again, func() error {
		began = time.Now()
		ctx, cancel := context.WithTimeout(ctx, Idle)
		defer cancel()
		ack, err := s.JS.Publish(ctx, subject, body, once, jetstream.WithRetryAttempts(0))
		if err == nil {
			sequence = ack.Sequence
		}
		return err
	})
	return sequence, err
}
