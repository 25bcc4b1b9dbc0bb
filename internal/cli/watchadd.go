package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/history"
	"github.com/sdtw/sdtw/internal/watcher/detect"
	"github.com/sdtw/sdtw/internal/watcher/state/patterns"
	"github.com/sdtw/sdtw/messages"
)

type watchAddCmd struct {
	Set     string       `arg:"" help:"The shape: a file, a folder of files, - for standard input, or promql:QUERY. Each series becomes a pattern."`
	In      string       `placeholder:"SET2" help:"History to try the pattern on. Without a threshold, one is proposed and nothing is stored."`
	DryRun  bool         `help:"Show what would have fired in that history, and store nothing."`
	Pattern patternFlags `embed:"" set:"omit=values delete"`
	queryFlag
	averageFlag
	waitFlag
	outputFlags
	inputFlags
	secondSetFlags
	pointFlags
	natsFlags
}

func (c *watchAddCmd) hasThreshold() bool {
	return c.Pattern.MaxDistance != nil || c.Pattern.MinScore != nil
}

func (c *watchAddCmd) Run(ctx context.Context, console *daemon.Console) error {
	switch err := c.checkPoints(); {
	case err != nil:
		return err
	case c.In != "":
	case !c.hasThreshold():
		return daemon.Misuse("missing flags: --max-distance=X or --min-score=X; with --in HISTORY, one is proposed")
	case c.DryRun || c.secondSetFlags != (secondSetFlags{}) || c.MaxGap != defaultMaxGap:
		return daemon.Misuse("--dry-run, --max-gap, --in-from and the other flags for a second set need --in")
	}
	shapes, err := c.readShapes(ctx, console)
	if err != nil {
		return err
	}
	batch := make([]messages.Pattern, len(shapes))
	for i := range shapes {
		if batch[i], err = c.pattern(&shapes[i]); err != nil {
			return err
		}
	}
	store := c.hasThreshold() && !c.DryRun
	if c.In != "" {
		err = c.try(ctx, console, shapes, batch, !store)
	}
	if err != nil || !store {
		return err
	}
	return c.store(ctx, console, batch)
}

func (c *watchAddCmd) readShapes(ctx context.Context, console *daemon.Console) ([]history.Shape, error) {
	c.Files.KeepHoles = c.Query != "" // only the range need have few gaps
	set, err := c.readQuery(ctx, c.Set, c.Query, console)
	if err != nil {
		return nil, err
	}
	if c.Pattern.ID != "" && len(set) != 1 {
		return nil, daemon.Misuse("--id names one series, and %s has %d", c.Set, len(set))
	}
	sources, counters := history.Sources(set, c.isCounter(), c.Rate)
	switch {
	case c.Rate && counters == 0:
		return nil, errNoCounter
	case !c.Rate && counters > 0:
		console.Note("warning: %d of the shapes are cut from a raw counter, but a watcher matches a counter's rate; pass --rate", counters)
	}
	shapes := make([]history.Shape, len(sources))
	for i, s := range sources {
		if len(s.Channels) != 1 {
			return nil, fmt.Errorf("series %q has %d channels, but a watcher follows one", s.ID, len(s.Channels))
		}
		if cmp.Or(time.Duration(c.Pattern.Step), s.Interval) <= 0 {
			return nil, daemon.Misuse("%s has no times to go by; give the time between its points as --step", c.Set)
		}
		if shapes[i], err = c.newShape(s, time.Duration(c.Pattern.Step), true, console); err != nil {
			return nil, err
		}
		for _, warning := range shapes[i].Warnings() {
			console.Note("warning: %s", warning)
		}
	}
	return shapes, nil
}

// pattern checks here what a watcher would, so that a fault shows before any is stored.
func (c *watchAddCmd) pattern(s *history.Shape) (messages.Pattern, error) {
	p := messages.Pattern(c.Pattern)
	p.ID, p.Values, p.Step = cmp.Or(p.ID, s.ID), s.Points[0], messages.Duration(s.Step)
	finite(&p)
	checked := p
	if !c.hasThreshold() {
		checked.MaxDistance = new(0.0)
	}
	err := checked.Validate()
	if err == nil {
		_, err = detect.Compile(&checked)
	}
	if misused := asMisuse(err); !errors.Is(misused, err) {
		return p, misused
	}
	if err != nil {
		return p, fmt.Errorf("series %q: %w", s.ID, err)
	}
	return p, nil
}

func (c *watchAddCmd) store(ctx context.Context, console *daemon.Console, batch []messages.Pattern) error {
	err := c.withPatterns(ctx, console, func(list *patterns.List) error {
		width := widest(batch, func(p messages.Pattern) string { return p.ID })
		w := c.writer(console, report.Column{Name: "id", Width: width}, report.Column{Name: "revision", Right: true})
		for _, p := range batch {
			revision, err := list.Send(ctx, p, c.Wait)
			if err != nil {
				return fmt.Errorf("pattern %q: %w", p.ID, err)
			}
			w.Text(p.ID)
			w.Int(int64(revision))
			if err := w.Flush(); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	for i, count := range c.countSeries(ctx, console, batch...) {
		console.Note("%s watches %d series now", batch[i].ID, count)
	}
	return nil
}
