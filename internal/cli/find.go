package cli

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/sdtw/sdtw/internal/cli/plot"
	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/history"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

type findCmd struct {
	Set     string       `arg:"" help:"The shapes: a file, a folder of files, - for standard input, or promql:QUERY."`
	In      string       `required:"" placeholder:"SET2" help:"The long series to look in."`
	K       *int         `short:"k" placeholder:"N" help:"How many matches to find for each shape. The default is 5, or all within --max-distance or --min-score."`
	Pattern patternFlags `embed:"" set:"omit=id values match selector delete max-delay early"`
	Weights *[]float64   `group:"Distance" placeholder:"W,W" help:"One number for each channel, which multiplies its cost."`
	scaleFlag
	queryFlag
	averageFlag
	outputFlags
	plotFlags
	inputFlags
	secondSetFlags
	pointFlags
}

func (c *findCmd) Run(ctx context.Context, console *daemon.Console) error {
	o, err := c.options()
	if err = cmp.Or(err, c.checkPlot(), c.checkPoints()); err != nil {
		return err
	}
	shapes, h, err := c.readBoth(ctx, console)
	if err != nil {
		return err
	}
	if err := c.scale(&c.Weights, o.Cost, console, eachJoined(h)); err != nil {
		return err
	}
	o.Weights = (*match.Weights)(c.Weights)
	patterns, ids := make([]*match.Pattern, len(shapes)), make([]string, len(shapes))
	for i, s := range shapes {
		if patterns[i], err = s.Pattern(o); err != nil {
			return err
		}
		ids[i] = s.ID
		noteSteps(h, &s, console)
	}

	_, scored := patterns[0].Score(match.Occurrence{})
	table := newOccurrenceTable(h, console, c.outputFlags, ids, scored)
	bar := newProgress(console, len(shapes)*len(h.Targets))
	defer bar.hide()
	var drawn []plot.Finding
	for i, pattern := range patterns {
		found, err := h.Find(ctx, &shapes[i], shapes[i].BestOfAll(pattern, o), bar.add)
		if err != nil {
			return err
		}
		if o.K > 0 {
			found = found[:min(o.K, len(found))]
		}
		bar.makeRoom()
		if err := table.print(ids[i], pattern, found); err != nil {
			return err
		}
		if len(found) == 0 {
			console.Note("%q has no match", ids[i])
		}
		if c.Plot != "" {
			drawn = append(drawn, findings(shapes[i].Joined(), found)...)
		}
	}
	if c.Plot != "" {
		return c.savePlot(drawn, shapes[0].Joined(), h.Targets[0].Joined())
	}
	return nil
}

func (c *findCmd) options() (o match.FindOptions, err error) {
	if o, err = convert.FindOptions((*messages.Pattern)(&c.Pattern)); err == nil {
		o.Weights = (*match.Weights)(c.Weights)
		err = cmp.Or(convert.Error(o.Validate()), c.checkScale(c.Weights, c.Pattern.Normalize))
	}
	switch {
	case c.Pattern.Step < 0:
		return o, daemon.Misuse("--step must not be negative")
	case c.K != nil && *c.K < 1:
		return o, daemon.Misuse("-k is %d: it must be at least 1", *c.K)
	case c.K != nil:
		o.K = *c.K
	case o.MaxDistance == nil && o.MinScore == nil:
		o.K = defaultK
	}
	return o, asMisuse(err)
}

func (c *findCmd) readBoth(ctx context.Context, console *daemon.Console) ([]history.Shape, *history.History, error) {
	c.Files.KeepHoles = c.Query != "" // only the range need have few gaps
	set, err := c.readQuery(ctx, c.Set, c.Query, console)
	if err != nil {
		return nil, nil, err
	}
	sources, counters := history.Sources(set, c.isCounter(), c.Rate)
	h, more, err := c.readHistory(ctx, c.In, c.secondSetFlags, &c.pointFlags, c.Rate, console)
	if err != nil {
		return nil, nil, err
	}
	step, timed := time.Duration(c.Pattern.Step), func(s history.Source) bool { return s.Times != nil }
	switch counters += more; {
	case step != 0 && !slices.ContainsFunc(sources, timed) && !slices.ContainsFunc(h.Targets, timed):
		return nil, nil, daemon.Misuse("--step needs series with times")
	case c.Rate && counters == 0:
		return nil, nil, errNoCounter
	case !c.Rate && counters > 0:
		console.Note("%d of the series are counters, which a watcher takes as rates; --rate does so here", counters)
	}
	shapes := make([]history.Shape, len(sources))
	for i, s := range sources {
		if shapes[i], err = c.newShape(s, step, step != 0, console); err != nil {
			return nil, nil, err
		}
	}
	return shapes, h, nil
}
