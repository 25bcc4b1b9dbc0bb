package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const pullLife = 30 * time.Second

// PullSize bounds each pull, within any limits that an operator gave the consumer.
type PullSize struct {
	// Bytes must be well under the 64 MiB at which a server drops a reader, or 0 for messages that are all small.
	Messages, Bytes int
	// Heartbeat is half the silence after which a pull fails.
	Heartbeat time.Duration
}

// Puller asks a consumer for one batch at a time. It is for one goroutine, and of no use after an error.
//
// Small messages are cheap only in large batches, and a large batch is safe only with a bound in bytes. With one,
// nats.go's Fetch ends at the server's status that the batch is over, which on a cluster overtakes the messages.
// Its iterator overflows a channel with such statuses, and hides the server's refusals.
type Puller struct {
	PullSize
	nc             *nats.Conn
	subject, inbox string
	sub            *nats.Subscription
	in             chan *nats.Msg
	// reconnecting tells of a pull that is lost, sooner than its missing heartbeats do.
	reconnecting chan nats.Status
	pulls        int
	answered     func()
	life         time.Duration
}

// InFlight is how many full-sized messages a reader may ask for at once, and stay
// under the 64 MiB at which a server drops it.
func InFlight(nc *nats.Conn) int {
	return min(1000, max(4, 48<<20/int(max(nc.MaxPayload(), 1))))
}

// NewPuller calls answered when the server first accepts a pull.
func (s *Store) NewPuller(consumer *jetstream.ConsumerInfo, size PullSize, answered func()) (_ *Puller, err error) {
	nc, limits := s.Conn, consumer.Config
	p := &Puller{
		PullSize: PullSize{lower(size.Messages, limits.MaxRequestBatch), lower(size.Bytes, limits.MaxRequestMaxBytes), size.Heartbeat},
		nc:       nc, subject: s.Domain.API() + "CONSUMER.MSG.NEXT." + consumer.Stream + "." + consumer.Name,
		inbox: nc.NewInbox() + ".", in: make(chan *nats.Msg, 2*size.Messages),
		life: lower(pullLife, limits.MaxRequestExpires), answered: sync.OnceFunc(answered),
	}
	// A message over the bound would block the consumer for good. Its subject and reply count too.
	const envelope, mostBytes = 64 << 10, 32 << 20
	if largest := int(nc.MaxPayload()) + envelope; size.Bytes > 0 && p.Bytes < largest {
		if p.Bytes = largest; largest > lower(mostBytes, limits.MaxRequestMaxBytes) {
			p.Messages, p.Bytes = min(p.Messages, InFlight(nc)), 0
		}
	}
	if p.sub, err = nc.ChanSubscribe(p.inbox+"*", p.in); err != nil {
		return nil, err
	}
	p.reconnecting = nc.StatusChanged(nats.RECONNECTING, nats.CLOSED)
	return p, nil
}

// lower applies a limit, of which 0 is none.
func lower[T int | time.Duration](usual, limit T) T { return min(usual, cmp.Or(limit, usual)) }

// Pull calls each for up to count messages, and returns when no more will come.
func (p *Puller) Pull(ctx context.Context, count int, each func(*nats.Msg) error) error {
	for len(p.reconnecting) > 0 {
		<-p.reconnecting // no pull was open then
	}
	p.pulls++
	reply := p.inbox + strconv.Itoa(p.pulls)
	request := fmt.Appendf(nil, `{"batch":%d,"max_bytes":%d,"expires":%d,"idle_heartbeat":%d}`, count, p.Bytes, p.life, min(p.Heartbeat, p.life/3))
	if err := p.nc.PublishRequest(p.subject, reply, request); err != nil {
		return err
	}
	silence := time.NewTimer(2 * p.Heartbeat)
	defer silence.Stop()
	for got, due, room := 0, count, cmp.Or(p.Bytes, math.MaxInt); got < due && room > 0; {
		m, err := p.next(ctx, silence)
		switch {
		case err != nil:
		case m.Reply != "":
			got, room, err = got+1, room-m.Size(), each(m)
		case m.Subject == reply:
			due, err = sent(m, count, due)
		}
		if err != nil {
			return err
		}
		p.answered()
	}
	return nil
}

func (p *Puller) next(ctx context.Context, silence *time.Timer) (*nats.Msg, error) {
	select {
	case m := <-p.in:
		return m, nil
	default:
	}
	silence.Reset(2 * p.Heartbeat)
	select {
	case m := <-p.in:
		return m, nil
	case <-silence.C:
		return nil, jetstream.ErrNoHeartbeat
	case <-p.reconnecting:
		return nil, nats.ErrDisconnected
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// sent returns how many of the messages asked for are due, after a status from the server.
func sent(status *nats.Msg, asked, due int) (int, error) {
	code, text := status.Header.Get("Status"), status.Header.Get("Description")
	unsent, err := strconv.Atoi(status.Header.Get("Nats-Pending-Messages"))
	switch {
	case code == "100": // a heartbeat
		return due, nil
	case code == "503":
		return 0, nats.ErrNoResponders
	case err != nil:
	case code == "408", text == "Batch Completed", text == "Message Size Exceeds MaxBytes" && unsent < asked:
		return asked - unsent, nil
	}
	return 0, errors.New("the server ended a pull: " + code + " " + text)
}

// HandBack is Close for a queue. It gives back the messages that are here or on their way.
// Those that it misses wait for the consumer's AckWait.
func (p *Puller) HandBack() {
	closed := p.sub.StatusChanged(nats.SubscriptionClosed)
	if p.nc.IsConnected() && p.sub.Drain() == nil {
		select {
		case <-closed:
		case <-time.After(time.Second):
		}
	}
	p.Close()
	for len(p.in) > 0 {
		if m := <-p.in; m.Reply != "" {
			_ = m.Nak()
		}
	}
}

// Close stops listening.
func (p *Puller) Close() {
	p.nc.RemoveStatusListener(p.reconnecting)
	_ = p.sub.Unsubscribe() // fails if a drain has ended
}
