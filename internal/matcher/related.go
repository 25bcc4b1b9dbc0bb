package matcher

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/internal/metric"
	"github.com/sdtw/sdtw/internal/related/lineup"
	"github.com/sdtw/sdtw/messages"
)

// serveRelated scores a part of a collection for sdtw related.
func (m *matcher) serveRelated(ctx context.Context, part share.Part) ([]byte, error) {
	job, err := lineup.Decode[lineup.Job](part.Request)
	if err != nil {
		return nil, err
	}
	points := 0
	for _, q := range job.Queries {
		points += q.Points
	}
	if err := job.Compile(); err != nil {
		return nil, err
	}
	defer m.catalog.Claim(job.Collection, part.Slots)()
	targets, tally := appendOperands(nil, m.catalog.List(job.Collection, "", part.Slots)), job.NewTally()
	// A point is scored at each lag and against each control, which takes about as long as so many cells.
	const cellsPerPoint = 3000
	err = m.computing.Do(ctx, cellsPerPoint*float64(points)*float64(len(targets)), func() error {
		part.Start()
		return m.scoreAll(ctx, job, targets, tally)
	})
	if err != nil {
		return nil, err
	}
	return lineup.Encode(tally)
}

// scoreAll loads the targets on one goroutine, and scores them on the free workers.
func (m *matcher) scoreAll(ctx context.Context, job *lineup.Job, targets []operand, tally *lineup.Tally) error {
	scoring, ctx := errgroup.WithContext(ctx)
	loaded, tallies := make(chan metric.Series, 16), make([]*lineup.Tally, m.computing.Available())
	for i := range tallies {
		tallies[i] = job.NewTally()
		scoring.Go(func() (err error) {
			defer bus.Recover(&err)
			for s := range loaded {
				if err := job.Add(tallies[i], s); err != nil {
					return err
				}
				m.scored.Add(1)
			}
			return nil
		})
	}
	scoring.Go(func() (err error) {
		defer close(loaded)
		defer bus.Recover(&err)
		r := &request{Compare: messages.Compare{Collection: job.Collection}}
		return newSearch(m, r, nil, nil).loadAll(ctx, targets, func(i int) error {
			o := &targets[i]
			if o.series == nil {
				if o.fault.Code != messages.UnknownSeries {
					tally.Unreadable++
				}
				return nil
			}
			s := metric.Series{ID: o.id, Labels: o.series.Labels, Channels: o.series.Channels()}
			if t := o.series.Timing; t != nil {
				s.Times = metric.StoredTimes(t.Start, t.Step, o.series.Trimmed, o.series.Len())
			}
			o.series = nil
			select {
			case loaded <- s:
			case <-ctx.Done():
			}
			return ctx.Err()
		})
	})
	err := scoring.Wait()
	for _, other := range tallies {
		tally.Merge(other)
	}
	return err
}
