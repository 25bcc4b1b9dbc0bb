package cli

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/sdtw/sdtw/internal/cli/plot"
	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
	"github.com/sdtw/sdtw/pkg/match"
)

type alignCmd struct {
	Set    string `arg:"" help:"A file, a folder of files, - for standard input, or promql:QUERY. Alone, its first two series are aligned."`
	Set2   string `arg:"" name:"set2" optional:"" help:"Take the target from this set."`
	Query  string `placeholder:"ID" help:"The series to take from the first set, in place of its first."`
	Target string `placeholder:"ID" help:"The series to align it with."`
	outputFlags
	Options messages.Options `group:"Distance" embed:"" set:"omit=path k max-distance min-score min-amplitude per-point selector"`
	scaleFlag
	inputFlags
	secondSetFlags
	pipelineFlags
}

func (c *alignCmd) Run(ctx context.Context, console *daemon.Console) error {
	if err := c.checkSecond(c.Set2); err != nil {
		return err
	}
	_, err := checkExactOptions(&c.Options, "align")
	if err := cmp.Or(err, c.checkScale(c.Options.Weights, c.Options.Normalize)); err != nil {
		return err
	}
	c.Options.Path = true
	return c.runFiles(ctx, console, func() (matchJob, error) {
		asPlot := plotCmd{Set: c.Set, Set2: c.Set2, Query: c.Query, Target: c.Target, inputFlags: c.inputFlags, secondSetFlags: c.secondSetFlags}
		x, y, err := asPlot.pair(ctx, console)
		if err == nil {
			x, err = plot.AsCompared(x, match.None)
		}
		if err == nil {
			y, err = plot.AsCompared(y, match.None)
		}
		if err == nil {
			err = c.scaleOver([]dataset.Series{x, y}, &c.Options, console)
		}
		return matchJob{options: c.Options, queries: []dataset.Series{x}, targets: []dataset.Series{y}, use: func(j matchJob, cl *client.Client) error {
			matches, err := j.ask(ctx, cl, messages.Ref{Data: messages.NewData(j.queries[0].Channels...)}, []int{0})
			if err != nil {
				return err
			}
			noteFlat(x, j.options, console)
			return c.print(console, [2]dataset.Series{x, y}, matches[0])
		}}, err
	})
}

// alignColumns has the times last, since only some series have them.
func alignColumns(pair [2]dataset.Series) []report.Column {
	sides := [2]string{"query", "target"}
	columns := []report.Column{{Name: "query_index", Right: true}, {Name: "target_index", Right: true}}
	for side, s := range pair {
		for channel := range s.Channels {
			column := report.Column{Name: sides[side] + "_value", Width: 12, Right: true}
			if len(s.Channels) > 1 {
				column.Name += fmt.Sprint("_", channel+1)
			}
			columns = append(columns, column)
		}
	}
	for side, s := range pair {
		if s.Times != nil {
			columns = append(columns, report.Column{Name: sides[side] + "_time", Width: widest(s.Times, alignedTime)})
		}
	}
	if pair[0].Times != nil && pair[1].Times != nil {
		columns = append(columns, report.Column{Name: "lag_seconds", Right: true})
	}
	return columns
}

func alignedTime(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }

func (c *alignCmd) print(console *daemon.Console, pair [2]dataset.Series, m messages.Match) error {
	w := c.writer(console, alignColumns(pair)...)
	for _, step := range m.Path {
		for side, s := range pair {
			w.Int(int64(s.Offset + step[side]))
		}
		for side, s := range pair {
			for _, values := range s.Channels {
				w.Float(values[step[side]])
			}
		}
		var times []time.Time
		for side, s := range pair {
			if s.Times != nil {
				times = append(times, s.Times[step[side]])
				w.Text(alignedTime(s.Times[step[side]]))
			}
		}
		if len(times) == 2 {
			// A Duration overflows at 292 years.
			lag := float64(times[1].Unix()-times[0].Unix()) + float64(times[1].Nanosecond()-times[0].Nanosecond())/1e9
			if lag == float64(int64(lag)) {
				w.Int(int64(lag)) // which a table does not round
			} else {
				w.Float(lag)
			}
		}
	}
	if err := w.Flush(); err != nil {
		return err
	}
	note := fmt.Sprintf("the distance from %s to %s is %.6g", pair[0].ID, pair[1].ID, m.Distance)
	if m.Mirrored {
		note += ", with the query upside down"
	}
	if !m.Exact {
		note += "; that is an upper bound on the exact one"
	}
	console.Note("%s", note)
	return nil
}
