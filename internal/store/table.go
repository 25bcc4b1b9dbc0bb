package store

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/messages"
)

// Area is one stream or bucket of a deployment.
type Area string

// The streams and buckets. The table below says what each holds.
const (
	Series      Area = "series"
	Features    Area = "features"
	Compare     Area = "compare"
	Distances   Area = "distances"
	Rejected    Area = "rejected"
	Transit     Area = "transit"
	Kept        Area = "kept"
	Roster      Area = "roster"
	Patterns    Area = "patterns"
	Intake      Area = "intake"
	Journal     Area = "journal"
	Checkpoints Area = "checkpoints"
	Detections  Area = "detections"
)

// The services, as consumers, logs, metrics and NATS's services API name them.
const (
	Extractor = "extractor"
	Matcher   = "matcher"
	Watcher   = "watcher"
)

// Spec is one row of the table.
type Spec struct {
	Area Area
	// Subjects are those that a stream stores. A bucket has none.
	Subjects []string
	// Service, if set, makes the stream a queue, and names the workers that empty it.
	Service string
	// Ordered says that no message may pass an earlier one on its subject.
	Ordered bool
	// Watching says that only a deployment with watchers has it.
	Watching bool

	kind   kind
	config jetstream.StreamConfig
	// sequencesStoredIn is an earlier row that stores this stream's sequence numbers. If that
	// outlives the stream, the new stream must not count from 1 again.
	sequencesStoredIn Area
}

type kind uint8

const (
	streamKind kind = iota
	objectKind
	keyValueKind
)

// table lists all that a deployment keeps in JetStream. Creation, routing, replay
// and status all follow it.
func table(p messages.Prefix, s Streams, w WatchStreams) []Spec {
	type config = jetstream.StreamConfig
	queue := config{Retention: jetstream.WorkQueuePolicy}
	backlog := min(int64(w.MaxBacklogMiB)<<20, cmp.Or(s.maxBytes(), 1<<62))
	return []Spec{
		// The last features of each series. Without direct gets, every read goes to the leader.
		{Area: Features, Subjects: []string{p.Collection("*")}, config: config{MaxMsgsPerSubject: 1, AllowMsgTTL: true}},
		// Series and requests, until a worker has handled them.
		{Area: Series, Subjects: []string{p.Series()}, Service: Extractor, config: queue, sequencesStoredIn: Features},
		{Area: Compare, Subjects: []string{p.Compare()}, Service: Matcher, config: queue},
		// The results of queued requests, and the records of rejected messages.
		{Area: Distances, Subjects: []string{p.Distances("*")}, config: config{MaxAge: s.ResultRetention}},
		{Area: Rejected, Subjects: []string{p.Rejected()}, config: config{MaxAge: s.RejectedRetention}},
		// The bodies of large messages. Each must outlast the message that names it.
		{Area: Transit, kind: objectKind, config: config{MaxAge: max(7*24*time.Hour, s.ResultRetention, s.RejectedRetention)}},
		// The bodies of large features messages, for as long as those last.
		{Area: Kept, kind: objectKind},

		// Which watcher runs which partition, and the latest revision of each pattern.
		{Area: Roster, Watching: true, kind: keyValueKind},
		{Area: Patterns, Watching: true, kind: keyValueKind},
		// Samples and patterns as they were sent, in one order.
		{
			Area: Intake, Watching: true, Subjects: []string{p.SamplesJSON(), p.SamplesInflux(), p.Patterns()},
			Service: Watcher, config: config{MaxBytes: backlog}, sequencesStoredIn: Patterns,
		},
		// Each partition's input since its checkpoint, which stores a sequence number of it.
		{
			Area: Journal, Watching: true, Subjects: []string{JournalSubject(p, "*")}, Ordered: true,
			config: config{MaxBytes: backlog, FirstSeq: unusedSequence(), Metadata: map[string]string{partitionsKey: strconv.Itoa(w.Partitions)}},
		},
		{Area: Checkpoints, Watching: true, Subjects: []string{CheckpointSubject(p, "*", "*")}},
		{Area: Detections, Watching: true, Subjects: []string{p.Detections()}, config: config{MaxAge: w.DetectionRetention}},
	}
}

// unusedSequence is above every number that an earlier stream can have reached.
func unusedSequence() uint64 { return uint64(time.Now().UnixMicro()) }

// JournalSubject holds one partition's journal, or that of all for "*".
func JournalSubject(p messages.Prefix, partition string) string {
	return string(p) + ".v1.watch.journal." + partition
}

// CheckpointSubject holds the pieces of one checkpoint. Either token may be "*".
func CheckpointSubject(p messages.Prefix, partition, name string) string {
	return string(p) + ".v1.watch.checkpoint." + partition + "." + name
}

// TypesSubject holds the types that metadata has declared. It lies among the checkpoints, under
// no partition's number, so that it needs no stream and no permission of its own.
func TypesSubject(p messages.Prefix) string { return CheckpointSubject(p, "types", "all") }

// Queues returns the streams that a service empties, in the table's order.
func (s *Store) Queues() (queues []*Spec) {
	for i := range s.table {
		if s.table[i].Service != "" {
			queues = append(queues, &s.table[i])
		}
	}
	return queues
}

var unrouted Spec

// Route returns the stream that stores a subject, or a zero Spec if none does.
func (s *Store) Route(subject string) *Spec {
	for i := range s.table {
		if Covers(s.table[i].Subjects, subject) {
			return &s.table[i]
		}
	}
	return &unrouted
}

// Covers reports whether one of the filters matches all that subject does.
func Covers(filters []string, subject string) bool {
	for _, filter := range filters {
		for rest, more := subject, true; more; {
			var want, token string
			want, filter, _ = strings.Cut(filter, ".")
			token, rest, more = strings.Cut(rest, ".")
			if token == "" || want != ">" && want != token && (want != "*" || token == ">") {
				break
			}
			if want == ">" || filter == "" && !more {
				return true
			}
		}
	}
	return false
}
