package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/history"
	"github.com/sdtw/sdtw/internal/related/lineup"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/stored"
	"github.com/sdtw/sdtw/messages"
)

type relatedCmd struct {
	Set        string         `arg:"" help:"The metrics to explain: a file, a folder of files, - for standard input, or promql:QUERY. With --collection, also the id of a stored series."`
	In         string         `placeholder:"SET2" help:"The metrics that may have moved with them."`
	Collection collectionName `placeholder:"NAME" help:"Take those from this collection of a deployment, such as live, in place of --in."`
	K          int            `short:"k" default:"10" placeholder:"N" help:"How many results to print for each query. The default is 10."`
	Selector   string         `help:"A PromQL selector on the targets' labels."`
	Mirror     bool           `help:"Also find metrics that fell as the query rose."`
	MaxLag     lineup.Lag     `placeholder:"N|D" help:"How early or late a target may be, in points or as a time such as 10m. The default is 5 points, and at most a quarter of the query."`
	Step       time.Duration  `placeholder:"D" help:"The step that all series are put on. The default is the query's."`
	queryFlag
	outputFlags
	inputFlags
	secondSetFlags
	pointFlags `set:"omit=rate"`
	natsFlags
}

func (c *relatedCmd) Run(ctx context.Context, console *daemon.Console) error {
	_, err := parseSelector(c.Selector)
	if err = cmp.Or(err, checkTargets(c.In, c.Collection, c.secondSetFlags), c.checkPoints()); err != nil {
		return err
	}
	switch {
	case c.K < 1:
		return daemon.Misuse("-k is %d: it must be at least 1", c.K)
	case c.Query != "" && c.Collection != "" && isStoredID(c.Set):
		return daemon.Misuse("--query chooses from a file or a query, and %s is neither", c.Set)
	case c.Step < 0:
		return daemon.Misuse("--step must not be negative")
	}
	c.Files.KeepHoles = true
	job := &relatedJob{relatedCmd: c, console: console, scoring: lineup.Job{Collection: string(c.Collection), Selector: c.Selector}}
	if c.Collection != messages.Live { // where the watcher has taken the rates
		job.scoring.Counters = &c.Counters
	}
	if err := job.scoring.Compile(); err != nil {
		return err
	}
	if c.In != "" {
		err = job.overSet(ctx)
	} else {
		err = c.withStore(console, func(s *store.Store) error { return job.overCollection(ctx, s) })
	}
	if err != nil {
		return err
	}
	return job.print()
}

func (j *relatedJob) readQueries(ctx context.Context) error {
	set, err := j.readQuery(ctx, j.Set, j.Query, j.console)
	if err != nil {
		return err
	}
	isCounter, _ := j.Counters.Compile()
	return j.start(set, isCounter)
}

func (j *relatedJob) overSet(ctx context.Context) error {
	j.sameSet = j.Set == j.In || sameFile(j.Set, j.In)
	if err := j.readQueries(ctx); err != nil {
		return err
	}
	if name := filepath.Base(j.Set); sameFile(j.Set, filepath.Join(j.In, name)) {
		j.scoring.Stem = dataset.Stem(name)
	}
	fromText, toText := j.InFrom, j.InTo
	if strings.HasPrefix(j.In, promqlPrefix) {
		first, last := j.promRange()
		fromText, toText = cmp.Or(fromText, first), cmp.Or(toText, last)
	}
	from, to, err := j.parseRange(fromText, toText)
	if err != nil {
		return err
	}
	j.second = &j.secondSetFlags
	set, err := j.readUncut(ctx, j.In, from, to, j.console)
	if err != nil {
		return err
	}
	outside := 0
	for _, s := range set {
		part, err := s.Cut(from, to)
		switch {
		case errors.Is(err, series.ErrOutOfRange) && outside < len(set)-1:
			outside++
			part.Channels, part.Times = make([][]float64, len(s.Channels)), s.Times[:0]
		case err != nil:
			return fmt.Errorf("%s: series %q: %w", j.In, s.ID, err)
		}
		if err := cmp.Or(j.scoring.Add(j.tally, history.AsMetric(part)), ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

func sameFile(a, b string) bool {
	first, err := os.Stat(a)
	second, other := os.Stat(b)
	return err == nil && other == nil && os.SameFile(first, second)
}

// promRange is the time that the queries and their lags cover. It also has Prometheus asked at their step.
func (j *relatedJob) promRange() (from, to string) {
	var span lineup.Span
	for _, q := range j.scoring.Queries {
		if q.Step > 0 {
			// One more step before them gives a counter its first rate.
			lag := time.Duration(q.Options.MaxLag) * q.Step
			span.Add(q.Span.First.Add(-lag-q.Step), q.Span.Last.Add(lag))
			j.firstStep = cmp.Or(j.firstStep, q.Step)
		}
	}
	if span.First.IsZero() {
		return "", ""
	}
	// Prometheus repeats the last sample into the future.
	last := slices.MinFunc([]time.Time{span.Last, j.now}, time.Time.Compare)
	return span.First.Format(time.RFC3339Nano), last.Format(time.RFC3339Nano)
}

func (j *relatedJob) overCollection(ctx context.Context, s *store.Store) error {
	var err error
	if j.byID = isStoredID(j.Set); j.byID {
		var query dataset.Series
		if query, err = j.readStored(ctx, s, j.scoring.Collection, j.Set); err == nil {
			err = j.start([]dataset.Series{query}, j.scoring.IsCounter)
		}
	} else {
		err = j.readQueries(ctx)
	}
	if err == nil {
		err = stored.Score(ctx, s, &j.scoring, j.tally)
	}
	if err != nil || j.byID {
		return err
	}
	return stored.CheckServed(&j.scoring, j.tally)
}
