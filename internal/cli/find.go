package cli

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sdtw/sdtw/internal/cli/plot"
	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

type findCmd struct {
	Set     string       `arg:"" help:"The shapes: a file, a folder of files, - for standard input, or promql:QUERY."`
	In      string       `required:"" placeholder:"SET2" help:"The long series to look in."`
	K       *int         `short:"k" placeholder:"N" help:"How many matches to find for each shape. The default is 5, or all within --max-distance."`
	Pattern patternFlags `embed:"" set:"omit=id values step match selector delete max-delay early"`
	outputFlags
	plotFlags
	inputFlags
	secondSetFlags
}

// occurrence is counted in the points of its series as read.
type occurrence struct {
	match.Occurrence
	in *dataset.Series
}

func (c *findCmd) Run(ctx context.Context, console *daemon.Console) error {
	o, err := c.options()
	if err != nil {
		return err
	}
	if err := c.checkPlot(); err != nil {
		return err
	}
	shapes, err := c.read(ctx, c.Set, console)
	if err != nil {
		return err
	}
	patterns := make([]*match.Pattern, len(shapes))
	for i, shape := range shapes {
		prepared, err := match.Prepare(shape.Channels...)
		if err == nil {
			patterns[i], err = match.NewPattern(prepared, o)
		}
		if err != nil {
			return fmt.Errorf("shape %q: %w", shape.ID, err)
		}
	}
	targets, err := c.readSecond(ctx, c.In, c.secondSetFlags, console)
	if err != nil {
		return err
	}

	timed := slices.ContainsFunc(targets, func(s dataset.Series) bool { return s.Times != nil })
	w := c.writer(console, findColumns(shapes, targets, timed)...)
	bar := newProgress(console, len(shapes)*len(targets))
	defer bar.hide()
	var drawn []plot.Finding
	for i, pattern := range patterns {
		found, err := findInAll(ctx, pattern, targets, bar)
		if err != nil {
			return err
		}
		if o.K > 0 {
			found = found[:min(o.K, len(found))]
		}
		bar.makeRoom()
		for _, s := range found {
			s.row(w, shapes[i].ID, timed)
		}
		if err := w.Flush(); err != nil {
			return err
		}
		if len(found) == 0 {
			console.Note("%q has no match", shapes[i].ID)
		}
		if c.Plot != "" {
			drawn = append(drawn, findings(shapes[i], found)...)
		}
	}
	if c.Plot != "" {
		return c.savePlot(drawn, shapes[0], targets[0])
	}
	return nil
}

func (c *findCmd) options() (o match.FindOptions, err error) {
	o, err = convert.FindOptions((*messages.Pattern)(&c.Pattern))
	switch {
	case c.K != nil && *c.K < 1:
		return o, daemon.Misuse("-k is %d: it must be at least 1", *c.K)
	case c.K != nil:
		o.K = *c.K
	case o.MaxDistance == nil:
		o.K = defaultK
	}
	return o, asMisuse(err)
}

// findInAll returns the occurrences in every target, best first.
func findInAll(ctx context.Context, pattern *match.Pattern, targets []dataset.Series, bar progress) ([]occurrence, error) {
	found := make([][]occurrence, len(targets))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for t := range targets {
		group.Go(func() error {
			defer bar.add(1)
			in, err := match.Prepare(targets[t].Channels...)
			var occurrences []match.Occurrence
			if err == nil {
				occurrences, err = pattern.Find(ctx, in)
			}
			if err != nil {
				return fmt.Errorf("series %q: %w", targets[t].ID, err)
			}
			for _, o := range occurrences {
				o.Start, o.End = o.Start+in.Trimmed(), o.End+in.Trimmed()
				found[t] = append(found[t], occurrence{o, &targets[t]})
			}
			return nil
		})
	}
	err := group.Wait()
	all := slices.Concat(found...)
	slices.SortStableFunc(all, func(a, b occurrence) int { return cmp.Compare(a.Distance, b.Distance) })
	return all, err
}

func findColumns(shapes, targets []dataset.Series, timed bool) []report.Column {
	columns := []report.Column{
		{Name: "query", Width: idWidth(shapes)}, {Name: "target", Width: idWidth(targets)},
		{Name: "start", Width: 7, Right: true}, {Name: "end", Width: 7, Right: true}, {Name: "distance", Width: 12, Right: true},
	}
	if timed {
		columns = append(columns, report.Column{Name: "start_time", Width: len("2006-01-02T15:04:05Z")}, report.Column{Name: "end_time"})
	}
	return columns
}

func (s occurrence) row(w *report.Writer, shape string, timed bool) {
	w.Text(shape)
	w.Text(s.in.ID)
	w.Int(int64(s.in.Offset + s.Start))
	w.Int(int64(s.in.Offset + s.End))
	w.Float(s.Distance)
	for _, i := range []int{s.Start, s.End} {
		if s.in.Times != nil {
			w.Text(s.in.Times[i].Format(time.RFC3339Nano))
		} else if timed {
			w.Text("")
		}
	}
}
