package cli

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/history"
	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/watcher/detect"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

// try runs the patterns over the history as a watcher would, with a proposed threshold where they have none.
func (c *watchAddCmd) try(ctx context.Context, console *daemon.Console, shapes []history.Shape, batch []messages.Pattern, list bool) error {
	h, _, err := c.readHistory(ctx, c.In, c.secondSetFlags, &c.pointFlags, true, console)
	if err != nil {
		return err
	}
	selector, err := labels.NewSelector(c.Pattern.Match, c.Pattern.Selector)
	if err != nil {
		return err
	}
	// An export often lacks the labels that the watched series will have.
	if kept := slices.DeleteFunc(slices.Clone(h.Targets), func(s history.Source) bool { return !selector.MatchesSeries(s.ID, s.Labels) }); len(kept) > 0 {
		h.Targets = kept
	} else {
		console.Note("--match and --selector select none of the %d series in the history, so all are tried", len(h.Targets))
	}
	ids := make([]string, len(batch))
	for i, p := range batch {
		ids[i] = p.ID
	}
	var table occurrenceTable
	for i, p := range batch {
		noteSteps(h, &shapes[i], console)
		if !c.hasThreshold() {
			if err := propose(ctx, h, console, &shapes[i], &p); err != nil {
				return err
			}
		}
		compiled, err := detect.Compile(&p)
		if err != nil {
			return err
		}
		fired, err := findShown(ctx, h, console, &shapes[i], streamed(compiled.Pattern))
		if err != nil {
			return err
		}
		console.Note("%s would have fired %s", p.ID, countOf(fired, len(h.Targets)))
		if compiled.Early != nil {
			early, err := findShown(ctx, h, console, &shapes[i], streamed(compiled.Early))
			if err != nil {
				return err
			}
			console.Note("its first part would have matched %s", countOf(early, len(h.Targets)))
		}
		if !list {
			continue
		}
		if _, scored := compiled.Score(match.Occurrence{}); i == 0 {
			table = newOccurrenceTable(h, console, c.outputFlags, ids, scored)
		}
		if err := table.print(p.ID, compiled.Pattern, fired); err != nil {
			return err
		}
	}
	if !c.hasThreshold() {
		console.Note("nothing is stored; run this again with a threshold")
	}
	return nil
}

func findShown(ctx context.Context, h *history.History, console *daemon.Console, s *history.Shape, find history.Finder) ([]history.Occurrence, error) {
	bar := newProgress(console, len(h.Targets))
	defer bar.hide()
	return h.Find(ctx, s, find, bar.add)
}

func countOf(found []history.Occurrence, series int) string {
	in := map[string]bool{}
	for _, o := range found {
		in[o.In.ID] = true
	}
	if len(found) == 1 {
		return fmt.Sprintf("once, in 1 of %d series", series)
	}
	return fmt.Sprintf("%d times, in %d of %d series", len(found), len(in), series)
}

// streamed finds occurrences as a watcher does.
func streamed(p *match.Pattern) history.Finder {
	return func(ctx context.Context, channels [][]float64) (found []match.Occurrence, err error) {
		d, points := p.NewDetector(), channels[0]
		for i := range points {
			if i%1024 == 0 && ctx.Err() != nil {
				return nil, ctx.Err()
			}
			if o, reported := d.Step(points[:i+1]); reported {
				found = append(found, o)
			}
		}
		return append(found, d.Flush(points)...), nil
	}
}

// propose gives p a threshold, and says why it lies there.
func propose(ctx context.Context, h *history.History, console *daemon.Console, s *history.Shape, p *messages.Pattern) error {
	o, err := convert.FindOptions(p)
	if err != nil {
		return err
	}
	o.K = 500
	pattern, err := s.Pattern(o)
	if err != nil {
		return err
	}
	found, err := findShown(ctx, h, console, s, history.Best(pattern))
	if err != nil {
		return err
	}
	limit, distances, repeats := s.Propose(found[:min(len(found), o.K)], o)
	if len(distances) == 0 {
		return fmt.Errorf("the history has nothing to compare %s with but itself; give a longer one, with its step", p.ID)
	}
	flag, measure := "--max-distance", significant
	p.MaxDistance = new(measure(limit))
	if _, scored := pattern.Score(match.Occurrence{}); scored {
		flag, measure = "--min-score", func(distance float64) float64 {
			score, _ := pattern.Score(match.Occurrence{Distance: distance})
			return math.Round((1-significant(1-score))*1e12) / 1e12
		}
		p.MaxDistance, p.MinScore = nil, new(measure(limit))
	}
	if repeats == 0 {
		console.Note("%s: try %s %v; no repeat stands out in the history, where the closest other match has %v", p.ID, flag, measure(limit), measure(distances[0]))
	} else {
		console.Note("%s: try %s %v; it lies between the last match that stands out, at %v, and the rest, from %v",
			p.ID, flag, measure(limit), measure(distances[repeats-1]), measure(distances[repeats]))
	}
	if p.Normalize == "" {
		console.Note("to catch it at another level or scale too, pass --normalize z --stretch 2")
	}
	return nil
}

// significant rounds to three digits.
func significant(x float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 3, 64), 64)
	return rounded
}
