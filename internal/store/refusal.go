package store

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// cures says what to change when the server refuses with one of these codes.
var cures = map[jetstream.ErrorCode]string{
	accountFull:      "the account's storage is full; raise its max_file",
	consumerLimit:    "each reader of a stream needs a consumer; raise max_consumers",
	maxBytesRequired: "the account has max_bytes_required; give --max-stream-mib",
	noResources:      "the server's storage is full; raise its max_file_store",
	noTier:           "the account has no storage for this many copies; change --replicas",
	notClustered:     "--replicas above 1 needs a NATS cluster",
	overMessageSize:  "raise the stream's max_msg_size with `nats stream edit`",
	overStreamSize:   "lower --max-stream-mib to the account's disk_max_stream_bytes",
	storeFailed:      "if the stream is full, let its readers catch up, or raise its limit with `nats stream edit`",
	streamLimit:      "sdtw needs 7 streams, and 13 with a watcher; raise the account's max_streams",
}

// explained is an error that already says what to do.
type explained struct{ error }

func (e explained) Unwrap() error { return e.error }

func advise(err error, cure string) error { return explained{fmt.Errorf("%w (%s)", err, cure)} }

// Explain adds to a refusal the setting that cures it. To a request that got no answer it
// adds the connection's last denial, since the server does not answer what it denies.
func (s *Store) Explain(err error) error {
	if err == nil || errors.As(err, new(explained)) {
		return err
	}
	if cure, ok := cures[errorCode(err)]; ok {
		return advise(err, cure)
	}
	if errors.Is(err, nats.ErrMaxPayload) {
		return advise(err, fmt.Sprintf("raise the server's max_payload, which is %d bytes", s.Conn.MaxPayload()))
	}
	if unanswered(err) {
		if denied, _ := s.denial(s.Conn.LastError()); denied != nil {
			return fmt.Errorf("%w: %w", err, denied)
		}
	}
	return err
}

// Denials starts looking for denials on the connection. The function that it returns gives
// one that has come since, or one that still holds, or nil.
func (s *Store) Denials() func() error {
	before := s.Conn.LastError()
	return func() error {
		last := s.Conn.LastError()
		if denied, lasting := s.denial(last); lasting || !errors.Is(last, before) {
			return denied
		}
		return nil
	}
}

var violation = regexp.MustCompile(`Violation for (Publish|Subscription) to "([^"]+)"`)

// denial explains a connection's error if that keeps sdtw from its work, and is nil otherwise.
// Pings and replies to others do not count, and neither does what else a client's connection is
// used for. A denied subscription is lasting: only a new connection asks for it again.
func (s *Store) denial(reported error) (denied error, lasting bool) { //nolint:revive // the error is the result
	if errors.Is(reported, nats.ErrMaxSubscriptionsExceeded) {
		return advise(reported, "raise max_subscriptions"), true
	}
	if !errors.Is(reported, nats.ErrPermissionViolation) {
		return nil, false
	}
	found := violation.FindStringSubmatch(reported.Error())
	if found == nil {
		return nil, false
	}
	subject, lasting := found[2], found[1] == "Subscription"
	under := func(prefix string) bool { return strings.HasPrefix(subject, prefix) }
	jetStream := (under("$JS.") || under("$KV.") || under("$O.")) && (s.faults != nil || strings.Contains(subject, s.Name("")))
	switch {
	case lasting && under(cmp.Or(s.Conn.Opts.InboxPrefix, "_INBOX")+"."):
		return advise(reported, "give the --inbox-prefix that the user's permissions allow"), true
	case strings.Contains(subject, ".CONSUMER.DELETE."): // the consumer expires
	case subject == s.Prefix.RPCCompare(), lasting && subject == s.Prefix.RPCCancel(),
		!lasting && (jetStream || s.Route(subject).Area != ""):
		return advise(reported, "allow that in the user's permissions"), lasting
	}
	return nil, false
}
