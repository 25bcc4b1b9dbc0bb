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
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

type relatedCmd struct {
	Set        string         `arg:"" help:"The metrics to explain: a file, a folder of files, - for standard input, or promql:QUERY. With --collection, also the id of a stored series."`
	In         string         `placeholder:"SET2" help:"The metrics that may have moved with them."`
	Collection collectionName `placeholder:"NAME" help:"Take those from this collection of a deployment, such as live, in place of --in."`
	K          int            `short:"k" default:"10" placeholder:"N" help:"How many results to print for each query. The default is 10."`
	Selector   string         `help:"A PromQL selector on the targets' labels."`
	Mirror     bool           `help:"Also find metrics that fell as the query rose."`
	lineUpFlags
	outputFlags
	inputFlags
	secondSetFlags
	pointFlags `set:"omit=rate"`
	natsFlags
}

func (c *relatedCmd) Run(ctx context.Context, console *daemon.Console) error {
	selector, err := parseSelector(c.Selector)
	if err = cmp.Or(err, checkTargets(c.In, c.Collection, c.secondSetFlags), c.checkPoints()); err != nil {
		return err
	}
	switch {
	case c.K < 1:
		return daemon.Misuse("-k is %d: it must be at least 1", c.K)
	case c.Step < 0:
		return daemon.Misuse("--step must not be negative")
	}
	c.Files.KeepHoles = true
	job := &relatedJob{relatedCmd: c, console: console, selector: selector}
	job.isCounter, _ = c.Counters.Compile()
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
	set, err := j.read(ctx, j.Set, j.console)
	if err != nil {
		return err
	}
	return j.start(set, j.isCounter)
}

func (j *relatedJob) overSet(ctx context.Context) error {
	if err := j.readQueries(ctx); err != nil {
		return err
	}
	j.sameSet = j.Set == j.In || sameFile(j.Set, j.In)
	if name := filepath.Base(j.Set); sameFile(j.Set, filepath.Join(j.In, name)) {
		j.stem = dataset.Stem(name)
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
		if err := j.add(ctx, part, j.isCounter); err != nil {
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
	var span timeSpan
	for _, q := range j.queries {
		if q.step > 0 {
			// One more step before them gives a counter its first rate.
			lag := time.Duration(q.MaxLag) * q.step
			span.add(q.Times[0].Add(-lag-q.step), q.Times[len(q.Times)-1].Add(lag))
			j.firstStep = cmp.Or(j.firstStep, q.step)
		}
	}
	if span.first.IsZero() {
		return "", ""
	}
	// Prometheus repeats the last sample into the future.
	last := slices.MinFunc([]time.Time{span.last, j.now}, time.Time.Compare)
	return span.first.Format(time.RFC3339Nano), last.Format(time.RFC3339Nano)
}

func (j *relatedJob) overCollection(ctx context.Context, s *store.Store) error {
	collection, isCounter := string(j.Collection), j.isCounter
	if collection == messages.Live {
		isCounter = func(string) bool { return false } // the watcher has taken the rates
	}
	var err error
	if j.byID = isStoredID(j.Set); j.byID {
		var query dataset.Series
		if query, err = j.readStored(ctx, s, collection, j.Set); err == nil {
			err = j.start([]dataset.Series{query}, isCounter)
		}
	} else {
		err = j.readQueries(ctx)
	}
	if err != nil {
		return err
	}
	j.unreadable, err = scanStored(ctx, s, collection, func(target dataset.Series) error { return j.add(ctx, target, isCounter) })
	if err != nil || j.byID {
		return err
	}
	// A short window must not stand in for a longer time.
	for _, q := range j.queries {
		if q.served.first.IsZero() {
			continue
		}
		first, last, slack := q.Times[0], q.Times[len(q.Times)-1], time.Duration(max(q.points/10, 1))*q.step
		if q.served.first.Sub(first) > slack || last.Sub(q.served.last) > slack+windowAge {
			return fmt.Errorf("collection %q has series only %s, and %s runs %s; cut it with --from and --to, or look in Prometheus with --in",
				collection, q.served, q.ID, timeRange(first, last))
		}
	}
	return nil
}
