package stored

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/internal/metric"
	"github.com/sdtw/sdtw/internal/related/lineup"
	"github.com/sdtw/sdtw/internal/store"
)

// leastShared is the size of a stream that takes about as long to read as the matchers take to find.
const leastShared = 4 << 20

// Score has each matcher score its share. What none does is read from the stream here.
func Score(ctx context.Context, s *store.Store, job *lineup.Job, tally *lineup.Tally) error {
	scoreHere := func(slots *share.Slots) error {
		unreadable, err := Scan(ctx, s, job.Collection, slots, func(target dataset.Series) error {
			return cmp.Or(job.Add(tally, metric.Series{ID: target.ID, Labels: target.Labels, Channels: target.Channels, Times: target.Times}), ctx.Err())
		})
		tally.Unreadable += unreadable
		return err
	}
	stream, err := s.Info(ctx, store.Features)
	if err != nil {
		return err
	}
	if stream.State.Bytes < leastShared {
		return scoreHere(&share.All)
	}
	request, err := lineup.Encode(job)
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
				tally.Merge(part)
			}
			return err
		},
	})
}

// CheckServed refuses a result in which a short window stands in for a longer query.
func CheckServed(job *lineup.Job, tally *lineup.Tally) error {
	for i, q := range job.Queries {
		served, slack := tally.Queries[i].Served, time.Duration(max(q.Points/10, 1))*q.Step
		if !served.First.IsZero() && (served.First.Sub(q.Span.First) > slack || q.Span.Last.Sub(served.Last) > slack+windowAge) {
			return fmt.Errorf("collection %q has series only %s, and %s runs %s; cut it with --from and --to, or look in Prometheus with --in",
				job.Collection, served, q.ID, q.Span)
		}
	}
	return nil
}
