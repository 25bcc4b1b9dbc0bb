// Package store knows what a deployment keeps in JetStream. It has the table of
// streams and buckets, creates them, and reads and writes features and large
// objects. The services and the Go client share it, so it needs only nats.go.
package store

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/messages"
)

// HeartbeatHeader on an rpc request asks the matcher for an empty message with
// the same header every Heartbeat until it answers.
const (
	HeartbeatHeader = "Sdtw-Heartbeat"
	Heartbeat       = time.Second
)

// FaultHeader on such a heartbeat says why the matcher cannot do all of its job.
const FaultHeader = "Sdtw-Fault"

// AttemptHeader on the parts of a queued result names the object that holds them
// all, and so tells one computation of the result from another.
const AttemptHeader = "Sdtw-Attempt"

const ackTimeout = 5 * time.Second

// Domain is a JetStream domain, such as that of a leaf node's hub. Empty is the server's own.
type Domain string

var domainForm = regexp.MustCompile(`^[^\s.*>]*$`)

// Validate refuses what cannot be a token of a subject.
func (d Domain) Validate() error {
	if !domainForm.MatchString(string(d)) {
		return fmt.Errorf("the JetStream domain %q must have no space, dot, * or >", d)
	}
	return nil
}

// API begins the subject of every request to the domain's JetStream.
func (d Domain) API() string {
	if d == "" {
		return jetstream.DefaultAPIPrefix
	}
	return "$JS." + string(d) + ".API."
}

// Store is one deployment's streams and buckets. It is safe for concurrent use.
type Store struct {
	Prefix messages.Prefix
	Domain Domain
	Conn   *nats.Conn
	JS     jetstream.JetStream
	// Log hears of waits and retries. New gives it one that discards them.
	Log *slog.Logger

	table   []Spec
	faults  *faults // nil unless supervised
	streams handles[jetstream.Stream]
	buckets handles[jetstream.ObjectStore]
	// newSeries counts the latest series in a row that Save found absent.
	newSeries atomic.Int64
}

// New sends nothing: a stream or bucket is looked up when first used.
func New(nc *nats.Conn, prefix messages.Prefix) (*Store, error) { return NewInDomain(nc, prefix, "") }

// NewInDomain is New for the JetStream of another domain than the server's own.
func NewInDomain(nc *nats.Conn, prefix messages.Prefix, domain Domain) (*Store, error) {
	if err := errors.Join(prefix.Validate(), domain.Validate()); err != nil {
		return nil, err
	}
	js, err := jetstream.NewWithAPIPrefix(nc, domain.API(), jetstream.WithPublishAsyncTimeout(ackTimeout))
	if err != nil {
		return nil, err
	}
	return &Store{Prefix: prefix, Domain: domain, Conn: nc, JS: js, Log: slog.New(slog.DiscardHandler), table: table(prefix, Streams{}, WatchStreams{})}, nil
}

// Name is the name of a stream or bucket on the server.
func (s *Store) Name(a Area) string {
	return strings.ReplaceAll(string(s.Prefix), ".", "_") + "_" + string(a)
}

// ServiceName is a service's name in NATS's services API.
func (s *Store) ServiceName(service string) string { return s.Name(Area(service)) }

// Stream returns a handle that is shared, so its cached information is old.
func (s *Store) Stream(ctx context.Context, a Area) (jetstream.Stream, error) {
	return s.streams.get(a, func() (jetstream.Stream, error) {
		ctx, cancel := briefly(ctx)
		defer cancel()
		stream, err := s.JS.Stream(ctx, s.Name(a))
		return stream, s.explainFor(a, err)
	})
}

// AwaitDelivery returns once the subscriptions have handled all that the server sent before this call reached it, or ctx ends.
func (s *Store) AwaitDelivery(ctx context.Context) error {
	ctx, done := context.WithCancel(ctx)
	defer done()
	err := s.Conn.FlushWithContext(ctx)
	if err == nil && s.Conn.Barrier(done) == nil {
		<-ctx.Done()
	}
	return err
}

// briefly bounds one request. nats.go would wait for a denied one until the caller's own deadline, however far.
func briefly(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, ackTimeout)
}

// Message returns the message at a sequence number, or jetstream.ErrMsgNotFound.
func (s *Store) Message(ctx context.Context, a Area, sequence uint64, options ...jetstream.GetMsgOpt) (*jetstream.RawStreamMsg, error) {
	stream, err := s.Stream(ctx, a)
	if err != nil {
		return nil, err
	}
	return stream.GetMsg(ctx, sequence, options...)
}

// Next is Message for the first on a subject at or after a sequence number. It needs no consumer.
func (s *Store) Next(ctx context.Context, a Area, subject string, from uint64) (*jetstream.RawStreamMsg, error) {
	return s.Message(ctx, a, from, jetstream.WithGetMsgSubject(subject))
}

// Trim removes the messages before a sequence number, of one subject or of all
// for "". With 0 it removes every one.
func (s *Store) Trim(ctx context.Context, a Area, subject string, before uint64) error {
	return s.Retry(ctx, func() error {
		stream, err := s.Stream(ctx, a)
		if err != nil {
			return err
		}
		return stream.Purge(ctx, jetstream.WithPurgeSubject(subject), jetstream.WithPurgeSequence(before))
	})
}

// explainFor is Explain for a call that looks up or reads one stream or bucket.
func (s *Store) explainFor(a Area, err error) error {
	switch {
	case errors.Is(err, jetstream.ErrStreamNotFound), errors.Is(err, jetstream.ErrBucketNotFound):
		return fmt.Errorf("the server has no %s; start sdtw's services with the prefix %q first: %w", s.Name(a), s.Prefix, err)
	case noJetStream(err) && s.Domain != "":
		return advise(fmt.Errorf("%w in the domain %q: %w", ErrNoJetStream, s.Domain, err), "check --js-domain, and the leaf node's link to its hub")
	case noJetStream(err):
		return advise(fmt.Errorf("%w: %w", ErrNoJetStream, err), "start it with -js, use `sdtw serve`, or on a leaf node give the hub's --js-domain")
	case NoConsumer(err) && a == Journal:
		return advise(err, "each partition needs a consumer of "+s.Name(a)+"; raise max_consumers to --partitions or more, or create the deployment with fewer")
	case NoConsumer(err):
		err = fmt.Errorf("reading %s: %w", s.Name(a), err)
	}
	return s.Explain(err)
}

// ErrNoJetStream is wrapped by the error for a server without JetStream.
var ErrNoJetStream = errors.New("the NATS server has no JetStream for this account")

// noJetStream reports whether an API call failed for want of JetStream.
func noJetStream(err error) bool {
	return errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrJetStreamNotEnabled) ||
		errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount)
}

// handles remembers successful look-ups.
type handles[T any] struct {
	mu   sync.Mutex
	open map[Area]T
}

func (h *handles[T]) get(a Area, open func() (T, error)) (T, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if handle, ok := h.open[a]; ok {
		return handle, nil
	}
	handle, err := open()
	if err == nil {
		if h.open == nil {
			h.open = map[Area]T{}
		}
		h.open[a] = handle
	}
	return handle, err
}
