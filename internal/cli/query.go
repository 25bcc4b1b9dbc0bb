package cli

import (
	"context"
	"fmt"

	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
)

// queryFlag is for a command that would take every series of its first SET in turn.
type queryFlag struct {
	Query string `placeholder:"ID" help:"Take only the series with this id from the first set."`
}

// readQuery is read for the series with an id, or without one for all. The others need not reach into the range.
func (f *inputFlags) readQuery(ctx context.Context, name, id string, console *daemon.Console) ([]dataset.Series, error) {
	if id == "" {
		return f.read(ctx, name, console)
	}
	from, to, err := f.parseRange(f.From, f.To)
	if err != nil {
		return nil, err
	}
	f.Files.KeepHoles = true
	set, err := f.readUncut(ctx, name, from, to, console)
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
