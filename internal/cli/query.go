package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
)

// queryFlag is for a command that would take every series of its first SET in turn.
type queryFlag struct {
	Query string `placeholder:"ID" help:"Take only the series with this id from the first set."`
}

// readQuery is read for the series with an id, or without one for all.
func (f *inputFlags) readQuery(ctx context.Context, name, id string, console *daemon.Console) ([]dataset.Series, error) {
	return f.readOne(name, id, f.From, f.To, func(from, to string) ([]dataset.Series, error) { return f.readRange(ctx, name, from, to, console) })
}

// readTarget is readQuery for the second SET.
func (f *inputFlags) readTarget(ctx context.Context, name, id string, r secondSetFlags, console *daemon.Console) ([]dataset.Series, error) {
	return f.readOne(name, id, r.InFrom, r.InTo, func(from, to string) ([]dataset.Series, error) {
		r.InFrom, r.InTo = from, to
		return f.readSecond(ctx, name, r, console)
	})
}

// readOne cuts a file only once the series is chosen, so that the others need not reach into the range.
func (f *inputFlags) readOne(name, id, fromText, toText string, read func(from, to string) ([]dataset.Series, error)) ([]dataset.Series, error) {
	if id == "" {
		return read(fromText, toText)
	}
	from, to, err := f.parseRange(fromText, toText)
	if err != nil {
		return nil, err
	}
	if !strings.HasPrefix(name, promqlPrefix) {
		fromText, toText = "", ""
	}
	set, err := read(fromText, toText)
	if err != nil {
		return nil, err
	}
	s, err := choose(set, id, "")
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if s, err = s.Cut(from, to); err == nil {
		err = f.checkValues(s.Channels)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: series %q: %w", name, id, err)
	}
	return []dataset.Series{s}, nil
}
