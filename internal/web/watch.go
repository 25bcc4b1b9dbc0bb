package web

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/feed"
	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/watcher/detect"
	"github.com/sdtw/sdtw/internal/watcher/intake/jsonsamples"
	"github.com/sdtw/sdtw/internal/watcher/state/ledger"
	"github.com/sdtw/sdtw/internal/watcher/state/patterns"
	"github.com/sdtw/sdtw/messages"
)

// watcherWait is how long the watchers may take nothing, as for the commands.
const watcherWait = 30 * time.Second

func (s *server) putPattern(ctx context.Context, r request) (change, error) {
	if err := s.Limits.Body(r.body, s.RequestLimits); err != nil {
		return change{}, err
	}
	var p messages.Pattern
	if err := p.Decode(r.body); err != nil {
		return change{}, err
	}
	return s.sendPattern(ctx, p)
}

func (s *server) sendPattern(ctx context.Context, p messages.Pattern) (change, error) {
	if err := p.Validate(); err != nil {
		return change{}, err
	}
	list, err := patterns.Open(ctx, s.Store)
	if err != nil {
		return change{}, err
	}
	revision, err := list.Send(ctx, p, watcherWait)
	if errors.Is(err, nats.ErrMaxPayload) {
		err = messages.Errorf(messages.TooLarge, "%v", s.Store.Explain(err))
	}
	return change{revision}, err
}

// storedPattern holds the message apart, so that it can be sent again as it is.
type storedPattern struct {
	Revision uint64           `json:"revision"`
	Pattern  messages.Pattern `json:"pattern"`
}

type patternList struct {
	Patterns []storedPattern `json:"patterns"`
}

func (s *server) listPatterns(ctx context.Context, _ request) (all patternList, err error) {
	list, err := patterns.Open(ctx, s.Store)
	if err != nil {
		return all, err
	}
	records, err := list.All(ctx)
	for _, r := range records {
		all.Patterns = append(all.Patterns, storedPattern{r.Revision, r.Pattern})
	}
	return all, err
}

func (s *server) patternRecord(ctx context.Context, id string) (detect.Record, error) {
	list, err := patterns.Open(ctx, s.Store)
	if err != nil {
		return detect.Record{}, err
	}
	return list.Get(ctx, id)
}

func (s *server) getPattern(ctx context.Context, r request) (storedPattern, error) {
	record, err := s.patternRecord(ctx, r.id)
	if err == nil && record.Delete {
		err = messages.Errorf(notFound, "no pattern %q is stored", r.id)
	}
	return storedPattern{record.Revision, record.Pattern}, err
}

func (s *server) deletePattern(ctx context.Context, r request) (change, error) {
	if _, err := s.getPattern(ctx, r); err != nil {
		return change{}, err
	}
	return s.sendPattern(ctx, messages.Pattern{ID: r.id, Delete: true})
}

type queued struct {
	Queued int `json:"queued"`
}

// sendSamples queues all of a body or, if one sample is bad, none.
func (s *server) sendSamples(ctx context.Context, r request) (queued, error) {
	batch := sample.Batch{Arrived: time.Now(), MaxAhead: cmp.Or(s.MaxAhead, math.MaxInt64)}
	if jsonsamples.Read(&batch, r.body); batch.Fault != nil {
		return queued{}, batch.Fault
	}
	if jsontext.Value(r.body).Kind() != '[' {
		r.body = slices.Concat([]byte("["), r.body, []byte("]"))
	}
	var list []messages.Sample
	if err := json.Unmarshal(r.body, &list); err != nil {
		return queued{}, invalid(err)
	}
	// A body may hold any order, as a message may, but it can become several.
	slices.SortStableFunc(list, func(a, b messages.Sample) int {
		return cmp.Or(a.Time, batch.Arrived).Compare(cmp.Or(b.Time, batch.Arrived))
	})
	sent, err := feed.Send(ctx, s.Store, slices.Values(list), 0, func(int) {})
	if err != nil {
		err = fmt.Errorf("%d of %d samples were queued: %w", sent, len(list), err)
	}
	return queued{sent}, err
}

type numberedDetection struct {
	Sequence uint64 `json:"sequence"`
	messages.Detection
}

type detectionList struct {
	Detections []numberedDetection `json:"detections"`
	// Last is the after of the next request.
	Last uint64 `json:"last"`
}

const usualDetections, mostDetections = 1000, 100_000

var errEnough = errors.New("enough")

func (s *server) listDetections(ctx context.Context, r request) (list detectionList, err error) {
	given := r.parameters
	limit, badLimit := strconv.Atoi(cmp.Or(given.Get("limit"), strconv.Itoa(usualDetections)))
	after, badAfter := strconv.ParseUint(cmp.Or(given.Get("after"), "0"), 10, 64)
	since, badSince := dataset.ParseInstant(cmp.Or(given.Get("since"), "now-1h"), time.Now())
	switch {
	case badLimit != nil || limit < 1 || limit > mostDetections:
		return list, invalidf("limit must be from 1 to %d", mostDetections)
	case badAfter != nil:
		return list, invalidf("after must be the sequence of a detection, or the last of an answer")
	case badSince != nil:
		return list, invalidf("since: %v", badSince)
	case given.Has("since") && given.Has("after"):
		return list, invalidf("give since or after, not both")
	}
	info, err := s.Store.Info(ctx, store.Detections)
	if err != nil {
		return list, err
	}
	list.Last = info.State.LastSeq
	add := func(d messages.Detection, m store.Stored) error {
		if !given.Has("pattern") || d.Pattern == given.Get("pattern") {
			list.Detections = append(list.Detections, numberedDetection{m.Sequence, d})
		}
		if len(list.Detections) == limit {
			list.Last = m.Sequence
			return errEnough
		}
		list.Last = max(list.Last, m.Sequence)
		return nil
	}
	if given.Has("after") {
		err = ledger.ReadAfter(ctx, s.Store, after, add)
	} else {
		err = ledger.Read(ctx, s.Store, since.Time(time.Time{}), false, add)
	}
	if errors.Is(err, errEnough) {
		err = nil
	}
	return list, err
}
