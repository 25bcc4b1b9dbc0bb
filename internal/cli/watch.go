package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/watcher/detect"
	"github.com/sdtw/sdtw/internal/watcher/state/ledger"
	"github.com/sdtw/sdtw/internal/watcher/state/patterns"
	"github.com/sdtw/sdtw/messages"
)

type watchCmd struct {
	Add  watchAddCmd  `cmd:"" help:"Store a shape for the watchers to look for." example:"sdtw watch add incident.csv --normalize z --stretch 2 --min-score 0.95"`
	Ls   watchLsCmd   `cmd:"" help:"List the stored patterns." example:"sdtw watch ls"`
	Rm   watchRmCmd   `cmd:"" help:"Delete patterns." example:"sdtw watch rm incident"`
	Send watchSendCmd `cmd:"" help:"Send a file or a PromQL range to the watchers as samples." example:"sdtw watch send history.csv --label env=replay"`
	Tail watchTailCmd `cmd:"" help:"Print recent detections, and new ones as they come." example:"sdtw watch tail -o json"`
}

func (f *natsFlags) withPatterns(ctx context.Context, console *daemon.Console, use func(*patterns.List) error) error {
	return f.withStore(console, func(s *store.Store) error {
		list, err := patterns.Open(ctx, s)
		if err != nil {
			return err
		}
		return use(list)
	})
}

// waitFlag is for a command that changes a pattern.
type waitFlag struct {
	Wait time.Duration `default:"30s" help:"How long to wait for a watcher to take the change; 0 only queues it."`
}

// printJSON writes a whole message as one line.
func printJSON[T listedPattern | messages.Detection](console *daemon.Console, message T) error {
	line, err := json.Marshal(&message, json.Deterministic(true))
	if err == nil {
		_, err = console.Out.Write(append(report.AppendSafeJSON(nil, line), '\n'))
	}
	return err
}

type watchLsCmd struct {
	outputFlags
	natsFlags
}

// listedPattern is a row of the list.
type listedPattern struct {
	detect.Record
	// Series is how many its selector matches, or nil if that is unknown.
	Series *int `json:"series,omitzero"`
}

func (c *watchLsCmd) Run(ctx context.Context, console *daemon.Console) error {
	return c.withPatterns(ctx, console, func(list *patterns.List) error {
		records, err := list.All(ctx)
		if err != nil {
			return err
		}
		all, stored := make([]listedPattern, len(records)), make([]messages.Pattern, len(records))
		for i, r := range records {
			all[i].Record, stored[i] = r, r.Pattern
		}
		for i, count := range c.countSeries(ctx, console, stored...) {
			all[i].Series = &count
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if c.Output != report.JSON {
			return c.table(console, all)
		}
		for _, r := range all {
			if err := printJSON(console, r); err != nil {
				return err
			}
		}
		return nil
	})
}

// table has the conditions last, as they may be long. In CSV they keep their released place.
func (c *watchLsCmd) table(console *daemon.Console, all []listedPattern) error {
	width := widest(all, func(r listedPattern) string { return r.ID })
	w := c.writer(console, c.addColumns([]report.Column{
		{Name: "id", Width: width}, {Name: "revision", Right: true}, {Name: "length", Right: true},
		{Name: "step", Width: 6}, {Name: "normalize"}, {Name: "max_distance", Right: true}, {Name: "match"},
	}, report.Column{Name: "min_score", Right: true}, report.Column{Name: "series", Right: true})...)
	for _, r := range all {
		if r.MaxDistance == nil && r.MinScore == nil {
			return fmt.Errorf("pattern %q is damaged", r.ID)
		}
		w.Text(r.ID)
		w.Int(int64(r.Revision))
		w.Int(int64(len(r.Values)))
		w.Text(time.Duration(r.Step).String())
		w.Text(cmp.Or(r.Normalize, "none"))
		w.Float(orNaN(r.MaxDistance))
		if c.Output == report.CSV {
			w.Text(r.conditions())
		}
		w.Float(orNaN(r.MinScore))
		switch {
		case r.Series != nil:
			w.Int(int64(*r.Series))
		case c.Output == report.Table:
			w.Text("?")
		default:
			w.Text("")
		}
		if c.Output == report.Table {
			w.Text(r.conditions())
		}
	}
	return w.Flush()
}

// addColumns puts new columns after the released ones. In a table they go before the
// last, whose width is not known beforehand.
func (f outputFlags) addColumns(released []report.Column, added ...report.Column) []report.Column {
	if f.Output == report.Table {
		return slices.Insert(released, len(released)-1, added...)
	}
	return append(released, added...)
}

// orNaN makes an empty cell of an absent number.
func orNaN(x *float64) float64 {
	if x == nil {
		return math.NaN()
	}
	return *x
}

func (r listedPattern) conditions() string {
	var parts []string
	for _, label := range slices.Sorted(maps.Keys(r.Match)) {
		parts = append(parts, fmt.Sprintf("%s=%q", label, r.Match[label]))
	}
	return strings.TrimSpace(strings.Join(append(parts, r.Selector), " "))
}

type watchRmCmd struct {
	IDs []string `arg:"" name:"id" sep:"none" help:"The patterns. Nothing is deleted if one of them is not stored."`
	waitFlag
	natsFlags
}

func (c *watchRmCmd) Run(ctx context.Context, console *daemon.Console) error {
	return c.withPatterns(ctx, console, func(list *patterns.List) error {
		for _, id := range c.IDs {
			if r, err := list.Get(ctx, id); err != nil || r.Delete {
				return cmp.Or(err, fmt.Errorf("no pattern %q is stored", id))
			}
		}
		for _, id := range c.IDs {
			if _, err := list.Send(ctx, messages.Pattern{ID: id, Delete: true}, c.Wait); err != nil {
				return fmt.Errorf("pattern %q: %w", id, err)
			}
		}
		return nil
	})
}

type watchTailCmd struct {
	Since   time.Duration `default:"1h" help:"Begin with the detections made in this time."`
	Follow  bool          `default:"true" negatable:"" help:"Wait for new detections."`
	Pattern string        `placeholder:"ID" help:"Print only those of this pattern."`
	Count   uint          `placeholder:"N" help:"Stop after this many."`
	outputFlags
	natsFlags
}

var errEnough = errors.New("enough")

func (c *watchTailCmd) Run(ctx context.Context, console *daemon.Console) error {
	return c.withStore(console, func(s *store.Store) error {
		w, terminal := c.writer(console, c.columns()...), isTerminal(console.Out)
		var printed uint
		err := ledger.Read(ctx, s, time.Now().Add(-c.Since), c.Follow, func(d messages.Detection, m store.Stored) error {
			if c.Pattern == "" || d.Pattern == c.Pattern {
				if err := c.print(console, w, d); err != nil {
					return err
				}
				printed++
			}
			switch {
			case c.Count > 0 && printed == c.Count:
				return errEnough
			case terminal && m.Pending > 0:
				return nil // rows that are laid out together show what tells them apart
			}
			return w.Flush()
		})
		if errors.Is(err, errEnough) {
			err = nil
		}
		if err != nil && printed == 0 {
			return err
		}
		return cmp.Or(err, w.Flush())
	})
}

func (c *watchTailCmd) columns() []report.Column {
	return c.addColumns([]report.Column{
		{Name: "pattern", Width: 12}, {Name: "start", Width: 20}, {Name: "end", Width: 20},
		{Name: "distance", Width: 10, Right: true}, {Name: "series"},
	}, report.Column{Name: "score", Width: 8, Right: true}, report.Column{Name: "provisional"})
}

func (c *watchTailCmd) print(console *daemon.Console, w *report.Writer, d messages.Detection) error {
	if c.Output == report.JSON {
		return printJSON(console, d)
	}
	w.Text(d.Pattern)
	w.Text(d.Start.Format(time.RFC3339Nano))
	w.Text(d.End.Format(time.RFC3339Nano))
	w.Float(d.Distance)
	if c.Output == report.CSV {
		w.Text(d.Series)
	}
	w.Float(orNaN(d.Score))
	// A table leaves false blank, so that a narrow terminal can spare the column.
	if c.Output == report.CSV || d.Provisional {
		w.Bool(d.Provisional)
	} else {
		w.Text("")
	}
	if c.Output == report.Table {
		w.Text(d.Series)
	}
	return nil
}
