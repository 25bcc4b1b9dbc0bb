package cli

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/pkg/match"
)

// history is the long series in which shapes are looked for.
type history struct {
	targets []source
	maxGap  int
	spacing series.Spacing
}

// readHistory also says how many of the series are counters.
func (f *inputFlags) readHistory(ctx context.Context, name string, r secondSetFlags, p *pointFlags, rates bool, console *daemon.Console) (*history, int, error) {
	f.Files.KeepHoles = true
	set, err := f.readSecond(ctx, name, r, console)
	if err != nil {
		return nil, 0, err
	}
	targets, counters := p.sources(set, rates)
	return &history{targets, p.MaxGap, r.options(f.Files).Spacing}, counters, nil
}

// each is a source for scaleFlag.
func (h *history) each(use func(dataset.Series) error) error {
	for i := range h.targets {
		if err := use(h.targets[i].joined()); err != nil {
			return err
		}
	}
	return nil
}

// occurrence is counted in the points of its series as read.
type occurrence struct {
	match.Occurrence
	in *source
}

// finder returns the occurrences in an unbroken run of points.
type finder func(ctx context.Context, points [][]float64) ([]match.Occurrence, error)

// best finds occurrences as the library ranks them.
func best(p *match.Pattern) finder {
	return func(ctx context.Context, points [][]float64) ([]match.Occurrence, error) {
		in, err := match.Prepare(points...)
		if err != nil {
			return nil, err
		}
		return p.Find(ctx, in)
	}
}

// find returns the occurrences in every target, best first.
func (h *history) find(ctx context.Context, s *shape, find finder, bar progress) ([]occurrence, error) {
	found := make([][]occurrence, len(h.targets))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for t := range h.targets {
		group.Go(func() error {
			defer bar.add(1)
			target := &h.targets[t]
			if err := sameChannels([]dataset.Series{s.Series}, []dataset.Series{target.Series}); err != nil {
				return err
			}
			step := s.stepIn(target, h.spacing)
			runs, err := target.runs(step, h.maxGap, maxHistoryPoints)
			for _, run := range runs {
				occurrences, err := find(ctx, run.channels)
				if err != nil {
					return fmt.Errorf("series %q: %w", target.ID, err)
				}
				for _, o := range occurrences {
					o.Start, o.End = target.index(&run, step, o.Start), target.index(&run, step, o.End)
					found[t] = append(found[t], occurrence{o, target})
				}
			}
			return err
		})
	}
	err := group.Wait()
	all := slices.Concat(found...)
	slices.SortStableFunc(all, func(a, b occurrence) int { return cmp.Compare(a.Distance, b.Distance) })
	return all, err
}

// noteSteps says where a shape's step differs from those of the targets, and where that rules out any match.
func (h *history) noteSteps(s *shape, console *daemon.Console) {
	var moved, tooCoarse int
	var coarsest time.Duration
	for t := range h.targets {
		own := h.targets[t].interval
		switch step := s.stepIn(&h.targets[t], h.spacing); {
		case step == 0 || step == own:
		case math.Round(float64(own)/float64(step)) > float64(h.maxGap):
			tooCoarse, coarsest = tooCoarse+1, max(coarsest, own)
		default:
			moved++
		}
	}
	if moved > 0 {
		console.Note("%s: %d of the series are put on its step of %v; --step sets another, and --spacing rows goes point by point", s.ID, moved, s.step)
	}
	if tooCoarse > 0 {
		console.Note("%s: %d of the series cannot match, as their samples are over --max-gap steps of %v apart; pass --step %v, or --spacing rows to go point by point",
			s.ID, tooCoarse, s.step, coarsest)
	}
}

// occurrenceTable prints occurrences. It has times and scores where there are any.
type occurrenceTable struct {
	*report.Writer
	timed, scored bool
}

func (h *history) table(console *daemon.Console, output outputFlags, shapes []string, scored bool) occurrenceTable {
	t, ids := occurrenceTable{scored: scored}, make([]string, len(h.targets))
	for i, s := range h.targets {
		ids[i], t.timed = s.ID, t.timed || s.Times != nil
	}
	columns := []report.Column{
		{Name: "query", IDs: shapes}, {Name: "target", IDs: ids},
		{Name: "start", Width: 7, Right: true}, {Name: "end", Width: 7, Right: true}, {Name: "distance", Width: 12, Right: true},
	}
	if width := len("2006-01-02T15:04:05Z"); t.timed {
		columns = append(columns, report.Column{Name: "start_time", Width: width}, report.Column{Name: "end_time", Width: width})
	}
	if scored {
		columns = append(columns, report.Column{Name: "score", Width: 8, Right: true})
	}
	t.Writer = output.writer(console, columns...)
	return t
}

func (t occurrenceTable) print(shape string, p *match.Pattern, found []occurrence) error {
	for _, s := range found {
		t.Text(shape)
		t.Text(s.in.ID)
		t.Int(int64(s.in.Offset + s.Start))
		t.Int(int64(s.in.Offset + s.End))
		t.Float(s.Distance)
		for _, i := range []int{s.Start, s.End} {
			if s.in.Times != nil {
				t.Text(s.in.Times[i].Format(time.RFC3339Nano))
			} else if t.timed {
				t.Text("")
			}
		}
		if score, _ := p.Score(s.Occurrence); t.scored {
			t.Float(score)
		}
	}
	return t.Flush()
}
