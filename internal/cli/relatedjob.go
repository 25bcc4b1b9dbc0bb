package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/internal/metric"
	"github.com/sdtw/sdtw/internal/related"
	"github.com/sdtw/sdtw/internal/related/lineup"
	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/internal/store"
)

// relatedJob is one run of the command.
type relatedJob struct {
	*relatedCmd
	console *daemon.Console
	scoring lineup.Job
	tally   *lineup.Tally
	// byID says that the query is a series of the collection, and sameSet that the queries are from the targets' set.
	byID, sameSet bool
}

// start leaves out a query that has no shape, unless all are so.
func (j *relatedJob) start(set []dataset.Series, isCounter func(string) bool) error {
	counters := 0
	var faults []error
	for _, s := range set {
		if len(s.Channels) != 1 {
			return fmt.Errorf("query %q has %d channels, but metrics are related in one", s.ID, len(s.Channels))
		}
		m := metric.New(asMetric(s), isCounter)
		if m.Kind == sample.Counter {
			counters++
		}
		q, err := j.newQuery(m)
		if err == nil {
			j.scoring.Queries = append(j.scoring.Queries, q)
			continue
		}
		err = fmt.Errorf("query %q: %w", s.ID, err)
		if !errors.Is(err, related.ErrFlat) && !errors.Is(err, related.ErrSparse) {
			return err
		}
		faults = append(faults, err)
	}
	if len(j.scoring.Queries) == 0 {
		return faults[0]
	}
	for _, err := range faults {
		j.console.Note("left out %v", err)
	}
	j.tally = j.scoring.NewTally()
	j.tally.Counters = counters
	return nil
}

// leastShared is the size of a stream that takes about as long to read as the matchers take to find.
const leastShared = 4 << 20

// scoreCollection has each matcher score its share. What none does is read from the stream here.
func (j *relatedJob) scoreCollection(ctx context.Context, s *store.Store) error {
	scoreHere := func(slots *share.Slots) error {
		unreadable, err := scanStored(ctx, s, j.scoring.Collection, slots, func(target dataset.Series) error {
			return cmp.Or(j.scoring.Add(j.tally, asMetric(target)), ctx.Err())
		})
		j.tally.Unreadable += unreadable
		return err
	}
	stream, err := s.Info(ctx, store.Features)
	if err != nil {
		return err
	}
	if stream.State.Bytes < leastShared {
		return scoreHere(&share.All)
	}
	request, err := lineup.Encode(&j.scoring)
	if err != nil {
		return err
	}
	group, leave := share.Visit(ctx, s)
	defer leave()
	return group.Divide(ctx, share.Task{
		Kind: lineup.PartKind, Stream: stream.Created, Request: request, Limit: share.NewLimit(), Count: func(share.By) {},
		Compute: func(slots *share.Slots, start func()) error {
			if start(); slots.Ratio() == 0 {
				return nil
			}
			return scoreHere(slots)
		},
		Merge: func(answer []byte) error {
			part, err := lineup.Decode[lineup.Tally](answer)
			if err == nil {
				j.tally.Merge(part)
			}
			return err
		},
	})
}
