package bus

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
)

// SubscriberConfig describes one member of a group that shares a queue.
type SubscriberConfig struct {
	// Group names the durable consumer.
	Group string
	// Slots bounds the messages held at once, not counting those set aside. While
	// they are settled quickly the bound rises to MaxSlots, if that is more.
	Slots, MaxSlots int
	// AckWait is how soon a dead member's messages go to another. It applies when
	// the consumer is created.
	AckWait time.Duration
	// RetryDelay, times the deliveries so far, is the pause after a Nack.
	RetryDelay time.Duration
	// Drain is how long a stop waits for held messages before it cancels their
	// contexts and hands them back.
	Drain time.Duration
}

// Subscriber is a Watermill Subscriber on JetStream. It pulls only as many
// messages as it has free slots, and keeps them from redelivery while held.
type Subscriber struct {
	js  jetstream.JetStream
	log *slog.Logger
	cfg SubscriberConfig

	mu      sync.Mutex
	open    context.Context
	close   context.CancelFunc
	running sync.WaitGroup
}

// NewSubscriber subscribes to streams that exist.
func NewSubscriber(js jetstream.JetStream, log *slog.Logger, cfg SubscriberConfig) *Subscriber {
	s := &Subscriber{js: js, log: log, cfg: cfg}
	s.open, s.close = context.WithCancel(context.Background())
	return s
}

// SubscribeInitialize creates the group's consumer if it is absent.
func (s *Subscriber) SubscribeInitialize(topic string) error {
	_, err := s.consumer(s.open, topic)
	return err
}

func (s *Subscriber) consumer(ctx context.Context, topic string) (jetstream.Consumer, error) {
	stream, err := s.js.StreamNameBySubject(ctx, topic)
	if err != nil {
		return nil, fmt.Errorf("finding the stream of %s: %w", topic, err)
	}
	consumer, err := s.js.Consumer(ctx, stream, s.cfg.Group)
	if !errors.Is(err, jetstream.ErrConsumerNotFound) {
		return consumer, err
	}
	// No MaxDeliver: past it a message would stay in the stream, unseen.
	consumer, err = s.js.CreateConsumer(ctx, stream, jetstream.ConsumerConfig{
		Durable: s.cfg.Group, FilterSubject: topic,
		AckPolicy: jetstream.AckExplicitPolicy, AckWait: s.cfg.AckWait, MaxAckPending: -1,
	})
	if err != nil {
		// Another member may have come first, with other settings.
		if theirs, again := s.js.Consumer(ctx, stream, s.cfg.Group); again == nil {
			return theirs, nil
		}
	}
	return consumer, err
}

// Subscribe delivers messages until ctx ends or the Subscriber is closed. The
// channel closes after every message in it has been settled.
func (s *Subscriber) Subscribe(ctx context.Context, topic string) (<-chan *message.Message, error) {
	var consumer jetstream.Consumer
	err := store.Retry(ctx, s.log, func() (err error) {
		consumer, err = s.consumer(ctx, topic)
		return err
	})
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.open.Err() != nil {
		return nil, ErrClosed
	}
	slots := newSlots(s.cfg.Slots, s.cfg.MaxSlots)
	sub := &subscription{Subscriber: s, topic: topic, slots: slots, out: make(chan *message.Message, slots.most), line: make(chan *Delivery, slots.most)}
	s.running.Go(func() { sub.run(ctx, consumer) })
	return sub.out, nil
}

// Close stops every subscription and waits for it to drain.
func (s *Subscriber) Close() error {
	s.mu.Lock()
	s.close()
	s.mu.Unlock()
	s.running.Wait()
	return nil
}

type subscription struct {
	*Subscriber
	topic string
	slots *slots
	// Each message goes to the reader through out, and waits in line to be settled.
	// Both have room for every slot.
	out       chan *message.Message
	line      chan *Delivery
	unsettled sync.WaitGroup

	// taking ends at a stop, and working when the drain does.
	taking, working context.Context
}

func (s *subscription) run(ctx context.Context, consumer jetstream.Consumer) {
	var stop, abort context.CancelFunc
	s.taking, stop = context.WithCancel(ctx)
	s.working, abort = context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	defer abort()
	defer context.AfterFunc(s.open, stop)()
	s.unsettled.Go(s.settleInLine)

	for s.taking.Err() == nil {
		err := s.take(consumer.CachedInfo())
		if s.taking.Err() != nil {
			break
		}
		s.log.Warn("cannot take messages; trying again", "subject", s.topic, "error", err)
		select {
		case <-time.After(500 * time.Millisecond):
		case <-s.taking.Done():
		}
		// In case it was deleted. A cluster in an election may never answer this.
		brief, cancel := context.WithTimeout(s.taking, 2*time.Second)
		if again, err := s.consumer(brief, s.topic); err == nil {
			consumer = again
		}
		cancel()
	}
	defer time.AfterFunc(s.cfg.Drain, abort).Stop()
	s.takeBack()
	close(s.line)
	s.unsettled.Wait()
	close(s.out)
}

// takeBack refuses the messages that the reader has not read yet.
func (s *subscription) takeBack() {
	for {
		select {
		case m := <-s.out:
			m.Nack()
		default:
			return
		}
	}
}

// take asks for as many messages as there are free slots, until a stop or an error.
func (s *subscription) take(consumer *jetstream.ConsumerInfo) error {
	p, err := newPuller(s.js.Conn(), consumer)
	if err != nil {
		return err
	}
	defer p.close()
	for err == nil {
		unused := s.slots.take(s.taking, p.messages)
		if s.taking.Err() != nil {
			break
		}
		err = p.pull(s.taking, unused, func(msg *nats.Msg) error {
			d, err := s.newDelivery(msg, consumer.Config.AckWait)
			if err == nil {
				unused--
				s.out <- d.message
				s.line <- d
			}
			return err
		})
		s.slots.give(unused)
	}
	return err
}
