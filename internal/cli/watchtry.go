package cli

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/watcher/detect"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/match"
)

// try runs the patterns over the history as a watcher would, with a proposed threshold where they have none.
func (c *watchAddCmd) try(ctx context.Context, console *daemon.Console, shapes []shape, batch []messages.Pattern, list bool) error {
	h, _, err := c.readHistory(ctx, c.In, c.secondSetFlags, &c.pointFlags, true, console)
	if err != nil {
		return err
	}
	selector, err := labels.NewSelector(c.Pattern.Match, c.Pattern.Selector)
	if err != nil {
		return err
	}
	// An export often lacks the labels that the watched series will have.
	if kept := slices.DeleteFunc(slices.Clone(h.targets), func(s source) bool { return !selector.MatchesSeries(s.ID, s.Labels) }); len(kept) > 0 {
		h.targets = kept
	} else {
		console.Note("--match and --selector select none of the %d series in the history, so all are tried", len(h.targets))
	}
	ids := make([]string, len(batch))
	for i, p := range batch {
		ids[i] = p.ID
	}
	var table occurrenceTable
	for i, p := range batch {
		h.noteSteps(&shapes[i], console)
		if !c.hasThreshold() {
			if err := h.propose(ctx, console, &shapes[i], &p); err != nil {
				return err
			}
		}
		compiled, err := detect.Compile(&p)
		if err != nil {
			return err
		}
		fired, err := h.findShown(ctx, console, &shapes[i], streamed(compiled.Pattern))
		if err != nil {
			return err
		}
		console.Note("%s would have fired %s", p.ID, countOf(fired, len(h.targets)))
		if compiled.Early != nil {
			early, err := h.findShown(ctx, console, &shapes[i], streamed(compiled.Early))
			if err != nil {
				return err
			}
			console.Note("its first part would have matched %s", countOf(early, len(h.targets)))
		}
		if !list {
			continue
		}
		if _, scored := compiled.Score(match.Occurrence{}); i == 0 {
			table = h.table(console, c.outputFlags, ids, scored)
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

func (h *history) findShown(ctx context.Context, console *daemon.Console, s *shape, find finder) ([]occurrence, error) {
	bar := newProgress(console, len(h.targets))
	defer bar.hide()
	return h.find(ctx, s, find, bar)
}

func countOf(found []occurrence, series int) string {
	in := map[string]bool{}
	for _, o := range found {
		in[o.in.ID] = true
	}
	if len(found) == 1 {
		return fmt.Sprintf("once, in 1 of %d series", series)
	}
	return fmt.Sprintf("%d times, in %d of %d series", len(found), len(in), series)
}

// streamed finds occurrences as a watcher does.
func streamed(p *match.Pattern) finder {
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
func (h *history) propose(ctx context.Context, console *daemon.Console, s *shape, p *messages.Pattern) error {
	o, err := convert.FindOptions(p)
	if err != nil {
		return err
	}
	o.K = 500
	pattern, err := s.pattern(o)
	if err != nil {
		return err
	}
	found, err := h.findShown(ctx, console, s, best(pattern))
	if err != nil {
		return err
	}
	var distances []float64
	for _, f := range found[:min(len(found), o.K)] {
		if f.Distance > 0 && !s.wasCutFrom(f) {
			distances = append(distances, f.Distance)
		}
	}
	if len(distances) == 0 {
		return fmt.Errorf("the history has nothing to compare %s with but itself; give a longer one, with its step", p.ID)
	}
	limit, repeats := threshold(distances, distanceToFlat(s.points[0], o)/2)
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

func (s *shape) wasCutFrom(f occurrence) bool {
	if f.in.ID != s.ID || (s.Times == nil) != (f.in.Times == nil) {
		return false
	}
	if s.Times == nil {
		return f.in.Offset+f.Start < s.Offset+len(s.Channels[0]) && s.Offset <= f.in.Offset+f.End
	}
	return !f.in.Times[f.Start].After(s.Times[len(s.Times)-1]) && !s.Times[0].After(f.in.Times[f.End])
}

// threshold looks for the widest gap in sorted distances that begins within loosest. If none is a tenth
// of that wide, nothing stands out, and the threshold lies under them all.
func threshold(distances []float64, loosest float64) (limit float64, repeats int) {
	widest := loosest / 10
	for i := 1; i < len(distances) && distances[i-1] <= loosest; i++ {
		if gap := distances[i] - distances[i-1]; gap > widest {
			widest, repeats = gap, i
		}
	}
	if repeats == 0 {
		return min(0.9*distances[0], loosest), 0
	}
	return distances[repeats-1] + min(widest/2, distances[repeats-1]), repeats
}

// distanceToFlat is that from the points to a level line, which has nothing of their shape.
func distanceToFlat(points []float64, o match.FindOptions) float64 {
	mean, deviation := stat.PopMeanStdDev(points, nil)
	norm := 2.0
	if o.Cost == dtw.Abs {
		norm = 1
	}
	distance := floats.Distance(points, slices.Repeat([]float64{mean}, len(points)), norm)
	if o.Normalize == match.Z {
		return distance / cmp.Or(deviation, 1)
	}
	return distance
}

// significant rounds to three digits.
func significant(x float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 3, 64), 64)
	return rounded
}
