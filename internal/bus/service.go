package bus

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"time"

	"github.com/ThreeDotsLabs/watermill"
	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/ThreeDotsLabs/watermill/message/router/middleware"

	"github.com/sdtw/sdtw/messages"
)

// Policy is how a service treats the messages of its queue. The tags make it flags.
type Policy struct {
	MaxTries   int           `default:"5" help:"Reject a message whose handler has failed, or killed its worker, this many times."`
	RetryDelay time.Duration `default:"1s" help:"Pause before a failed message's next try, times the tries so far."`
	AckWait    time.Duration `default:"10s" help:"How soon a dead worker's messages go to another. Applies when the queue's consumer is created."`
	Drain      time.Duration `default:"25s" help:"How long a stop waits for running jobs before it hands them back."`
}

// Validate refuses a policy under which nothing could be handled.
func (p Policy) Validate() error {
	if p.MaxTries < 1 || p.AckWait <= 0 || p.RetryDelay < 0 || p.Drain < 0 {
		return errors.New("--max-tries and --ack-wait must be positive, and --retry-delay and --drain not negative")
	}
	return nil
}

// Service is one handler on one queue.
type Service struct {
	Policy
	// Name is shared by the workers that share the queue.
	Name    string
	Subject string
	// Slots and MaxSlots are as in SubscriberConfig.
	Slots, MaxSlots int
	// Handle returns messages made by Output. An error that is a *messages.Error
	// rejects the input at once; any other has it tried again.
	Handle message.HandlerFunc
	// Refuse, unless nil, answers a refused message and returns what is left to
	// publish. The refusal does not stand, and is not recorded, if an earlier
	// delivery turns out to have succeeded.
	Refuse func(*message.Message, *messages.Error) (rest []*message.Message, stands bool, err error)
}

// ErrLater from a handler hands the message back without blaming it.
var ErrLater = errors.New("left for later")

// Start returns once the service takes messages. It runs until ctx ends, and
// wait returns when it has then drained.
func (b *Bus) Start(ctx context.Context, s Service) (wait func() error, err error) {
	router, err := message.NewRouter(message.RouterConfig{CloseTimeout: 5 * time.Second}, routerLog{watermill.NopLogger{}, b.Log})
	if err != nil {
		return nil, err
	}
	router.AddMiddleware(b.rejecting(s), b.judging(s), middleware.Recoverer)
	subscriber := NewSubscriber(b.JS, b.Log, SubscriberConfig{
		Group: s.Name, Slots: s.Slots, MaxSlots: s.MaxSlots, AckWait: s.AckWait, RetryDelay: s.RetryDelay, Drain: s.Drain,
	})
	router.AddHandler(s.Name, s.Subject, subscriber, "", NewPublisher(b.JS, b.Log), s.Handle)
	done := make(chan error, 1)
	go func() { done <- router.Run(ctx) }()
	select {
	case <-router.Running():
		return func() error { return <-done }, nil
	case err := <-done:
		if err != nil {
			return nil, err
		}
		return func() error { return nil }, nil
	}
}

// routerLog passes on only the Router's errors, and no message bodies.
type routerLog struct {
	watermill.NopLogger
	log *slog.Logger
}

func (l routerLog) With(watermill.LogFields) watermill.LoggerAdapter { return l }

func (l routerLog) Error(text string, err error, fields watermill.LogFields) {
	if errors.Is(err, ErrLater) || errors.Is(err, context.Canceled) {
		return
	}
	fields = maps.Clone(fields)
	delete(fields, "not_sent_message")
	watermill.NewSlogLogger(l.log).Error(text, err, fields)
}
