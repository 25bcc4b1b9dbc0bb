package cli

import (
	"context"
	"time"

	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/history"
	"github.com/sdtw/sdtw/pkg/match"
)

// readHistory also says how many of the series are counters.
func (f *inputFlags) readHistory(ctx context.Context, name string, r secondSetFlags, p *pointFlags, rates bool, console *daemon.Console) (*history.History, int, error) {
	f.Files.KeepHoles = true
	set, err := f.readSecond(ctx, name, r, console)
	if err != nil {
		return nil, 0, err
	}
	targets, counters := history.Sources(set, p.isCounter(), rates)
	return &history.History{Targets: targets, MaxGap: p.MaxGap, Spacing: r.options(f.Files).Spacing}, counters, nil
}

// eachJoined is a source for scaleFlag.
func eachJoined(h *history.History) func(use func(dataset.Series) error) error {
	return func(use func(dataset.Series) error) error {
		for i := range h.Targets {
			if err := use(h.Targets[i].Joined()); err != nil {
				return err
			}
		}
		return nil
	}
}

// noteSteps says where a shape's step differs from those of the targets, and where that rules out any match.
func noteSteps(h *history.History, s *history.Shape, console *daemon.Console) {
	var moved, tooCoarse int
	var coarsest time.Duration
	for t := range h.Targets {
		own := h.Targets[t].Interval
		switch step := s.StepIn(&h.Targets[t], h.Spacing); {
		case step == 0 || step == own:
		case h.TooCoarse(s, &h.Targets[t]):
			tooCoarse, coarsest = tooCoarse+1, max(coarsest, own)
		default:
			moved++
		}
	}
	if moved > 0 {
		console.Note("%s: %d of the series are put on its step of %v; --step sets another, and --spacing rows goes point by point", s.ID, moved, s.Step)
	}
	if tooCoarse > 0 {
		console.Note("%s: %d of the series cannot match, as their samples are over --max-gap steps of %v apart; pass --step %v, or --spacing rows to go point by point",
			s.ID, tooCoarse, s.Step, coarsest)
	}
}

// occurrenceTable prints occurrences. It has times and scores where there are any.
type occurrenceTable struct {
	*report.Writer
	timed, scored bool
}

func newOccurrenceTable(h *history.History, console *daemon.Console, output outputFlags, shapes []string, scored bool) occurrenceTable {
	t, ids := occurrenceTable{scored: scored}, make([]string, len(h.Targets))
	for i, s := range h.Targets {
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

func (t occurrenceTable) print(shape string, p *match.Pattern, found []history.Occurrence) error {
	for _, s := range found {
		t.Text(shape)
		t.Text(s.In.ID)
		t.Int(int64(s.In.Offset + s.Start))
		t.Int(int64(s.In.Offset + s.End))
		t.Float(s.Distance)
		for _, i := range []int{s.Start, s.End} {
			if s.In.Times != nil {
				t.Text(s.In.Times[i].Format(time.RFC3339Nano))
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
