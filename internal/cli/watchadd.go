package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/watcher/detect"
	"github.com/sdtw/sdtw/internal/watcher/detect/resample"
	"github.com/sdtw/sdtw/internal/watcher/state/patterns"
	"github.com/sdtw/sdtw/messages"
)

type watchAddCmd struct {
	Set     string       `arg:"" help:"The shape: a file, a folder of files, - for standard input, or promql:QUERY. Each series becomes a pattern."`
	Pattern patternFlags `embed:"" set:"omit=values delete"`
	waitFlag
	outputFlags
	inputFlags
	natsFlags
}

func (c *watchAddCmd) Run(ctx context.Context, console *daemon.Console) error {
	if c.Pattern.MaxDistance == nil {
		return daemon.Misuse("missing flags: --max-distance=X")
	}
	set, err := c.read(ctx, c.Set, console)
	if err != nil {
		return err
	}
	if c.Pattern.ID != "" && len(set) != 1 {
		return daemon.Misuse("--id names one series, and %s has %d", c.Set, len(set))
	}
	batch, width := make([]messages.Pattern, len(set)), 0
	for i, s := range set {
		if batch[i], err = c.pattern(s, console); err != nil {
			return err
		}
		width = max(width, report.Width(batch[i].ID))
	}
	return c.withPatterns(ctx, console, func(list *patterns.List) error {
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
}

// pattern checks here what a watcher would, so that a fault shows before any is stored.
func (c *watchAddCmd) pattern(s dataset.Series, console *daemon.Console) (p messages.Pattern, err error) {
	if len(s.Channels) != 1 {
		return p, fmt.Errorf("series %q has %d channels, and a pattern has one", s.ID, len(s.Channels))
	}
	step, values := cmp.Or(time.Duration(c.Pattern.Step), usualInterval(s.Times)), s.Channels[0]
	if step <= 0 {
		return p, daemon.Misuse("%s has no times to go by; give the time between its points as --step", c.Set)
	}
	if s.Times != nil {
		if values, err = onStep(s.Times, values, step); err != nil {
			return p, fmt.Errorf("series %q: %w", s.ID, err)
		}
		if len(values) != len(s.Times) {
			console.Note("%s: %d samples make %d points, %v apart", s.ID, len(s.Times), len(values), step)
		}
	}
	p = messages.Pattern(c.Pattern)
	p.ID, p.Values, p.Step = cmp.Or(p.ID, s.ID), values, messages.Duration(step)
	finite(&p)
	if err = p.Validate(); err == nil {
		_, err = detect.Compile(&p)
	}
	if misused := asMisuse(err); !errors.Is(misused, err) {
		return p, misused
	}
	if err != nil {
		return p, fmt.Errorf("series %q: %w", s.ID, err)
	}
	return p, nil
}

// usualInterval is the median, or 0 without two different times.
func usualInterval(times []time.Time) time.Duration {
	var intervals []time.Duration
	for i := 1; i < len(times); i++ {
		if interval := times[i].Sub(times[i-1]); interval > 0 {
			intervals = append(intervals, interval)
		}
	}
	if intervals == nil {
		return 0
	}
	slices.Sort(intervals)
	return intervals[(len(intervals)-1)/2]
}

// onStep treats a shape as the watcher will treat the series that it is held against.
func onStep(times []time.Time, values []float64, step time.Duration) (points []float64, err error) {
	const most = 1 << 20
	if span := times[len(times)-1].Sub(times[0]); span/step > most || span > math.MaxInt64/2 {
		return nil, fmt.Errorf("it is too long for a pattern with a step of %v", step)
	}
	grid := resample.Grid{Step: step}
	for i, value := range values {
		if !math.IsNaN(value) {
			points = grid.Add(points, int64(times[i].Sub(times[0])), value)
		}
	}
	return grid.Close(points), nil
}
