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

// Service is one handler on one queue.
type Service struct {
	Policy
	// Name is shared by the workers that share the queue.
	Name    string
	Subject string
	// These are as in SubscriberConfig.
	Prefetch, MaxPrefetch int
	OrderAcks             bool
	// Handle returns its outputs, and publishes nothing. Its error chooses the Outcome.
	Handle message.HandlerFunc
	// OnReject, unless nil, returns the outputs that tell a sender of its rejection.
	OnReject func(*message.Message, *messages.Error) ([]*message.Message, error)
}

// service is a running Service. It is the Router's middleware and its publisher.
type service struct {
	Service
	bus   *Bus
	meter *Meter
	// isolation holds a token while a message runs that may be poison.
	isolation chan struct{}
}

// Start returns once the service takes messages. It runs until ctx ends.
func (cfg Service) Start(ctx context.Context, b *Bus) (Worker, error) {
	router, err := message.NewRouter(message.RouterConfig{CloseTimeout: 5 * time.Second}, routerLog{watermill.NopLogger{}, b.Log})
	if err != nil {
		return Worker{}, err
	}
	s := &service{cfg, b, b.Meter(cfg.Name, "queue"), make(chan struct{}, 1)}
	subscriber := NewSubscriber(b.Store, SubscriberConfig{
		Policy: s.Policy, Group: cfg.Name, Prefetch: s.Prefetch, MaxPrefetch: s.MaxPrefetch, OrderAcks: s.OrderAcks, finished: s.count,
	})
	router.AddMiddleware(s.supervise, middleware.Recoverer)
	router.AddHandler(cfg.Name, s.Subject, subscriber, "", s, s.Handle)
	done := make(chan error, 1)
	go func() { done <- router.Run(ctx) }()
	select {
	case <-router.Running():
		return Worker{Wait: func() error { return <-done }}, nil
	case err := <-done:
		return Worker{Wait: func() error { return nil }}, err
	}
}

// supervise runs a handler, unless its message has used up its tries.
func (s *service) supervise(handle message.HandlerFunc) message.HandlerFunc {
	return func(m *message.Message) ([]*message.Message, error) {
		GrowStack()
		d := DeliveryOf(m)
		if err := d.readTries(); err != nil {
			return nil, err
		}
		if d.triesBefore.Failures >= s.MaxTries {
			return s.reject(d, messages.Errorf(messages.Internal, "gave up after %d tries: its worker died", d.triesBefore.Failures))
		}
		if d.suspect() {
			if err := d.isolate(s.isolation); err != nil {
				return nil, err
			}
		}
		out, err := handle(m)
		if err == nil && len(out) > 0 {
			return out, nil // the Router gives them to Publish, which concludes
		}
		return s.conclude(d, err)
	}
}

// conclude acts on a delivery's Outcome. It returns the messages of a rejection, or the
// error that has the input delivered again.
func (s *service) conclude(d *Delivery, err error) ([]*message.Message, error) {
	defer d.endIsolation()
	outcome := outcomeOf(d.ctx, err)
	if outcome == Failed && d.triesBefore.Failures+1 >= s.MaxTries {
		outcome, err = Rejected, messages.Errorf(messages.Internal, "gave up after %d tries: %s", s.MaxTries, s.bus.SenderError(err).Message)
	}
	d.recordTry(outcome)
	if outcome == Rejected {
		return s.reject(d, s.bus.SenderError(err))
	}
	if later, ok := errors.AsType[postponed](err); ok {
		d.delay = later.delay
	}
	return nil, err
}

// Publish stores a delivery's outputs. One that can never be stored counts as an error
// of the handler, or its input would come again without end.
func (s *service) Publish(topic string, out ...*message.Message) error {
	d := DeliveryOf(out[0])
	if d.rejection == nil {
		rejection, err := s.conclude(d, s.store(topic, out))
		if err != nil || rejection == nil {
			return err
		}
		out = rejection
	}
	// The rejection is void if its answer finds that an earlier delivery succeeded.
	if err := s.store(topic, out); err != nil || s.OnReject == nil || d.rejection == nil {
		return err
	}
	record, err := s.record(d)
	if err != nil {
		return err
	}
	return s.store(topic, record)
}

func (s *service) store(topic string, out []*message.Message) (err error) {
	defer Recover(&err)
	return s.bus.Publisher.Publish(topic, out...)
}

// Close leaves the Publisher open, since other services share it.
func (*service) Close() error { return nil }

func (s *service) count(d *Delivery, acknowledged bool) {
	switch {
	case !acknowledged:
		s.meter.Count(Postponed, d.came)
	case d.rejection != nil:
		s.meter.CountRejection(*d.rejection, d.came)
	default:
		s.meter.Count(Done, d.came)
	}
}

// routerLog passes on only the Router's errors, and no message bodies.
type routerLog struct {
	watermill.NopLogger
	log *slog.Logger
}

func (l routerLog) With(watermill.LogFields) watermill.LoggerAdapter { return l }

func (l routerLog) Error(text string, err error, fields watermill.LogFields) {
	if errors.As(err, new(postponed)) || errors.Is(err, context.Canceled) {
		return
	}
	fields = maps.Clone(fields)
	delete(fields, "not_sent_message")
	watermill.NewSlogLogger(l.log).Error(text, err, fields)
}
