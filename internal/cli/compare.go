package cli

import (
	"context"
	"fmt"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
)

type compareCmd struct {
	Set  string `arg:"" help:"A file, a folder of files, or - for standard input. Alone, every pair of its series is compared."`
	Set2 string `arg:"" name:"set2" optional:"" help:"Compare each series of the first set with each of this one."`
	outputFlags
	optionFlags
	inputFlags
	pipelineFlags
}

func (c *compareCmd) Run(ctx context.Context, console *Console) error {
	options, err := c.options(nil)
	if err != nil {
		return err
	}
	queries, err := c.read(c.Set, console)
	if err != nil {
		return err
	}
	targets := queries
	switch {
	case c.Set2 != "":
		if targets, err = c.read(c.Set2, console); err != nil {
			return err
		}
	case len(queries) < 2:
		return fmt.Errorf("%s has only one series; give a second set to compare it with", c.Set)
	default:
		queries = queries[:len(queries)-1]
	}
	if err := sameChannels(queries, targets); err != nil {
		return err
	}
	return c.withTargets(ctx, console, targets, func(cl *client.Client, s scratch) error {
		job := matchJob{output: c.outputFlags, options: options, queries: queries, pairwise: c.Set2 == ""}
		return job.inScratch(ctx, console, cl, s)
	})
}

// sameChannels fails before any output, where a matcher would fail pair by pair.
func sameChannels(queries, targets []dataset.Series) error {
	first := queries[0]
	for _, set := range [][]dataset.Series{queries, targets} {
		for _, s := range set {
			if len(s.Channels) != len(first.Channels) {
				return messages.Errorf(messages.InvalidSeries, "series %q has %d channels and %q has %d", first.ID, len(first.Channels), s.ID, len(s.Channels))
			}
		}
	}
	return nil
}
