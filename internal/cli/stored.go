package cli

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/history"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
)

type putCmd struct {
	Set    string            `arg:"" help:"A file, a folder of files, or - for standard input."`
	ID     string            `help:"Store a set's only series under this id, in place of its name in the file."`
	Label  map[string]string `placeholder:"NAME=VALUE" mapsep:"none" help:"A label for every series. May be repeated."`
	NoWait bool              `help:"Return once the series are queued, without waiting for an extractor."`
	outputFlags
	inputFlags
	storedFlags
}

func (c *putCmd) Run(ctx context.Context, console *daemon.Console) error {
	set, err := c.read(ctx, c.Set, console)
	if err != nil {
		return err
	}
	if c.ID != "" {
		if len(set) != 1 {
			return daemon.Misuse("--id names one series, and %s has %d", c.Set, len(set))
		}
		set[0].ID = c.ID
	}
	batch := make([]messages.Series, len(set))
	for i, s := range set {
		batch[i] = messages.Series{ID: s.ID, Collection: string(c.Collection), Data: messages.NewData(s.Channels...)}
		batch[i].Metadata = evenTimes(s.Times)
		batch[i].Labels = history.Labels(s)
		maps.Copy(batch[i].Labels, c.Label)
	}
	return c.withClient(console, func(cl *client.Client) error {
		put := cl.Put
		if c.NoWait {
			put = cl.Send
		}
		revisions, err := put(ctx, batch...)
		if err != nil {
			return err
		}
		w := c.writer(console, idColumn("id", set), report.Column{Name: "revision", Right: true})
		for i, s := range set {
			w.Text(s.ID)
			w.Int(int64(revisions[i]))
		}
		return w.Flush()
	})
}

// evenTimes gives the start and step of times that are evenly spaced, to within a tenth of a step.
func evenTimes(times []time.Time) messages.Metadata {
	if len(times) < 2 {
		return messages.Metadata{}
	}
	start := times[0].UTC()
	step := times[len(times)-1].Sub(start) / time.Duration(len(times)-1)
	for i, t := range times {
		if t.Sub(start.Add(time.Duration(i)*step)).Abs() >= step/10 {
			return messages.Metadata{}
		}
	}
	return messages.Metadata{Start: start, Step: messages.Duration(step)}
}

type lsCmd struct {
	outputFlags
	storedFlags
}

func (c *lsCmd) Run(ctx context.Context, console *daemon.Console) error {
	return c.withClient(console, func(cl *client.Client) error {
		stored, err := cl.List(ctx, string(c.Collection))
		if err != nil {
			return err
		}
		ids := make([]string, len(stored))
		for i, s := range stored {
			ids[i] = s.ID
		}
		w := c.writer(console, report.Column{Name: "id", IDs: ids}, report.Column{Name: "revision", Right: true},
			report.Column{Name: "length", Width: 7, Right: true}, report.Column{Name: "channels", Right: true}, report.Column{Name: "filled", Right: true})
		for _, s := range stored {
			w.Text(s.ID)
			w.Int(int64(s.Revision))
			w.Int(int64(s.Length))
			w.Int(int64(s.ChannelCount))
			w.Int(int64(s.Filled))
		}
		return w.Flush()
	})
}

type getCmd struct {
	ID string `arg:"" help:"The series. A table or CSV shows its values, and JSON its whole features message."`
	outputFlags
	storedFlags
}

func (c *getCmd) Run(ctx context.Context, console *daemon.Console) error {
	return c.withClient(console, func(cl *client.Client) error {
		f, err := cl.Get(ctx, string(c.Collection), c.ID)
		if err != nil {
			return err
		}
		if c.Output == report.JSON {
			line, err := f.Encode()
			if err == nil {
				_, err = console.Out.Write(append(report.AppendSafeJSON(nil, line), '\n'))
			}
			return err
		}
		channels := f.Samples()
		for _, values := range channels {
			if len(values) != f.Length {
				return fmt.Errorf("series %q is damaged: a channel has %d values, not %d", f.ID, len(values), f.Length)
			}
		}
		return c.printChannels(console, f.ID, channels)
	})
}

type rmCmd struct {
	IDs []string `arg:"" name:"id" optional:"" sep:"none" help:"The series. Nothing is deleted if one of them is not stored."`
	All bool     `help:"Delete every series of the collection."`
	storedFlags
}

func (c *rmCmd) Run(ctx context.Context, console *daemon.Console) error {
	if c.All == (len(c.IDs) > 0) {
		return daemon.Misuse("give either ids or --all")
	}
	return c.withClient(console, func(cl *client.Client) error {
		collection := string(c.Collection)
		for _, id := range c.IDs {
			// Any other error is no reason to keep a series.
			_, err := cl.Get(ctx, collection, id)
			if refusal, ok := errors.AsType[*messages.Error](err); ok && refusal.Code == messages.UnknownSeries {
				return err
			}
		}
		if c.All {
			stored, err := cl.List(ctx, collection)
			if err != nil {
				return err
			}
			for _, s := range stored {
				c.IDs = append(c.IDs, s.ID)
			}
		}
		return cl.Delete(ctx, collection, c.IDs...)
	})
}
