package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
)

// SubscriberConfig describes one worker of a group that shares a queue.
type SubscriberConfig struct {
	// Of the Policy, a Subscriber follows AckWait, RetryDelay and Drain.
	Policy
	// Group names the durable consumer.
	Group string
	// Prefetch bounds the messages held at once, not counting those in WaitIdle. While
	// jobs are short the bound rises to MaxPrefetch, if that is more.
	Prefetch, MaxPrefetch int
	// OrderAcks waits longer to keep acknowledgements in order. One that is out of order has
	// the server rewrite a block of the queue's backlog.
	OrderAcks bool

	// finished, unless nil, is called once for each delivery.
	finished func(d *Delivery, acknowledged bool)
}

// Subscriber is a Watermill Subscriber on JetStream. It pulls only as many
// messages as it has free slots, and keeps them from redelivery while held.
type Subscriber struct {
	store *store.Store
	cfg   SubscriberConfig

	mu      sync.Mutex
	open    context.Context
	close   context.CancelFunc
	running sync.WaitGroup
}

// NewSubscriber subscribes to streams that exist.
func NewSubscriber(streams *store.Store, cfg SubscriberConfig) *Subscriber {
	s := &Subscriber{store: streams, cfg: cfg}
	s.open, s.close = context.WithCancel(context.Background())
	return s
}

// SubscribeInitialize creates the group's consumer if it is absent.
func (s *Subscriber) SubscribeInitialize(topic string) error {
	_, err := s.consumer(s.open, topic)
	return err
}

func (s *Subscriber) consumer(ctx context.Context, topic string) (jetstream.Consumer, error) {
	stream, err := s.store.JS.StreamNameBySubject(ctx, topic)
	if err != nil {
		return nil, fmt.Errorf("finding the stream of %s: %w", topic, err)
	}
	consumer, err := s.store.JS.Consumer(ctx, stream, s.cfg.Group)
	if !errors.Is(err, jetstream.ErrConsumerNotFound) {
		return consumer, err
	}
	// No MaxDeliver: past it a message would stay in the stream, unseen.
	consumer, err = s.store.JS.CreateConsumer(ctx, stream, jetstream.ConsumerConfig{
		Durable: s.cfg.Group, FilterSubject: topic,
		AckPolicy: jetstream.AckExplicitPolicy, AckWait: s.cfg.AckWait, MaxAckPending: -1,
	})
	if err != nil {
		// Another worker may have come first, with other settings.
		if theirs, again := s.store.JS.Consumer(ctx, stream, s.cfg.Group); again == nil {
			return theirs, nil
		}
	}
	return consumer, err
}

// Subscribe delivers messages until ctx ends or the Subscriber is closed. The
// channel closes after every message in it has been acknowledged or handed back.
func (s *Subscriber) Subscribe(ctx context.Context, topic string) (<-chan *message.Message, error) {
	consumer, err := store.RetryValue(ctx, s.store, func() (jetstream.Consumer, error) { return s.consumer(ctx, topic) })
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.open.Err() != nil {
		return nil, ErrClosed
	}
	slots := newSlots(s.cfg.Prefetch, s.cfg.MaxPrefetch)
	sub := &subscription{Subscriber: s, topic: topic, slots: slots, out: make(chan *message.Message, slots.most), held: make(chan *Delivery, slots.most)}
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
	// Each message goes to the reader through out, and to acknowledgeInOrder through held.
	// Both have room for every slot.
	out      chan *message.Message
	held     chan *Delivery
	replying sync.WaitGroup
	// failing says that no pull has been answered since one failed.
	failing bool

	// accepting ends when a stop begins, and working when its drain runs out.
	accepting, working context.Context
}

func (s *subscription) run(ctx context.Context, consumer jetstream.Consumer) {
	var stop, abort context.CancelFunc
	s.accepting, stop = context.WithCancel(ctx)
	s.working, abort = context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	defer abort()
	defer context.AfterFunc(s.open, stop)()
	s.replying.Go(s.acknowledgeInOrder)

	for s.accepting.Err() == nil {
		err := s.store.Explain(s.take(consumer.CachedInfo()))
		if s.accepting.Err() != nil {
			break
		}
		s.store.Log.Warn("cannot take messages; trying again", "subject", s.topic, "error", err)
		_ = store.Sleep(s.accepting, 500*time.Millisecond)
		// In case it was deleted. A cluster in an election may never answer this.
		brief, cancel := context.WithTimeout(s.accepting, 2*time.Second)
		again, lost := s.consumer(brief, s.topic)
		cancel()
		if lost == nil {
			consumer = again
		}
		// One failure may be a change of leader, and readiness follows the connection by itself.
		if s.failing && s.store.Conn.IsConnected() {
			s.report(cmp.Or(lost, err))
		}
		s.failing = true
	}
	defer time.AfterFunc(s.cfg.Drain, abort).Stop()
	s.nackUnread()
	close(s.held)
	s.replying.Wait()
	close(s.out)
}

func (s *subscription) report(err error) {
	s.failing = err != nil
	s.store.Report("taking "+s.topic, err)
}

// nackUnread hands back the messages that the reader has not read yet.
func (s *subscription) nackUnread() {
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
	p, err := s.store.NewPuller(consumer, store.PullSize{Messages: 256, Bytes: 32 << 20, Heartbeat: 2 * time.Second}, func() { s.report(nil) })
	if err != nil {
		return err
	}
	defer p.HandBack()
	for err == nil {
		unused := s.slots.take(s.accepting, p.Messages)
		if s.accepting.Err() != nil {
			break
		}
		err = p.Pull(s.accepting, unused, func(msg *nats.Msg) error {
			d, err := s.newDelivery(msg, consumer.Config.AckWait)
			if err == nil {
				unused--
				s.out <- d.message
				s.held <- d
			}
			return err
		})
		s.slots.give(unused)
	}
	return err
}
