package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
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
	Add  watchAddCmd  `cmd:"" help:"Store a shape for the watchers to look for." example:"sdtw watch add incident.csv --normalize z --max-distance 3"`
	Ls   watchLsCmd   `cmd:"" help:"List the stored patterns." example:"sdtw watch ls"`
	Rm   watchRmCmd   `cmd:"" help:"Delete patterns." example:"sdtw watch rm incident"`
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
func printJSON[T detect.Record | messages.Detection](console *daemon.Console, message T) error {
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

func (c *watchLsCmd) Run(ctx context.Context, console *daemon.Console) error {
	return c.withPatterns(ctx, console, func(list *patterns.List) error {
		all, err := list.All(ctx)
		if err != nil {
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

func (c *watchLsCmd) table(console *daemon.Console, all []detect.Record) error {
	width := widest(all, func(r detect.Record) string { return r.ID })
	w := c.writer(console, report.Column{Name: "id", Width: width}, report.Column{Name: "revision", Right: true},
		report.Column{Name: "length", Right: true}, report.Column{Name: "step", Width: 6}, report.Column{Name: "normalize"},
		report.Column{Name: "max_distance", Right: true}, report.Column{Name: "match"})
	for _, r := range all {
		if r.MaxDistance == nil {
			return fmt.Errorf("pattern %q is damaged", r.ID)
		}
		var conditions []string
		for _, label := range slices.Sorted(maps.Keys(r.Match)) {
			conditions = append(conditions, fmt.Sprintf("%s=%q", label, r.Match[label]))
		}
		w.Text(r.ID)
		w.Int(int64(r.Revision))
		w.Int(int64(len(r.Values)))
		w.Text(time.Duration(r.Step).String())
		w.Text(cmp.Or(r.Normalize, "none"))
		w.Float(*r.MaxDistance)
		w.Text(strings.TrimSpace(strings.Join(append(conditions, r.Selector), " ")))
	}
	return w.Flush()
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
		w := c.writer(console, report.Column{Name: "pattern", Width: 12}, report.Column{Name: "start", Width: 20},
			report.Column{Name: "end", Width: 20}, report.Column{Name: "distance", Width: 10, Right: true}, report.Column{Name: "series"})
		var printed uint
		err := ledger.Read(ctx, s, time.Now().Add(-c.Since), c.Follow, func(d messages.Detection, _ store.Stored) error {
			if c.Pattern != "" && d.Pattern != c.Pattern {
				return nil
			}
			if err := c.print(console, w, d); err != nil {
				return err
			}
			printed++
			if printed == c.Count {
				return errEnough
			}
			return nil
		})
		if err != nil && !errors.Is(err, errEnough) {
			return err
		}
		return w.Flush()
	})
}

func (c *watchTailCmd) print(console *daemon.Console, w *report.Writer, d messages.Detection) error {
	if c.Output == report.JSON {
		return printJSON(console, d)
	}
	w.Text(d.Pattern)
	w.Text(d.Start.Format(time.RFC3339Nano))
	w.Text(d.End.Format(time.RFC3339Nano))
	w.Float(d.Distance)
	w.Text(d.Series)
	return w.Flush()
}
