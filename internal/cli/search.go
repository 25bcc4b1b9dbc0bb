package cli

import (
	"cmp"
	"context"
	"fmt"

	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/client"
)

const defaultK = 5

type searchCmd struct {
	Set        string         `arg:"" help:"The queries: a file, a folder of files, or - for standard input."`
	In         string         `placeholder:"SET2" help:"The series to search."`
	Collection collectionName `placeholder:"NAME" help:"Search this collection of a deployment, in place of --in."`
	K          *int           `short:"k" placeholder:"N" help:"How many series to find for each query. The default is 5, or all within --max-distance."`
	outputFlags
	optionFlags
	inputFlags
	pipelineFlags
}

func (c *searchCmd) Run(ctx context.Context, console *Console) error {
	if (c.In == "") == (c.Collection == "") {
		return misuse("give either --in or --collection")
	}
	if c.K == nil && c.MaxDistance == nil {
		c.K = new(defaultK)
	}
	c.Band = cmp.Or(c.Band, string(band.Full))
	options, err := c.options(c.K)
	if err != nil {
		return err
	}
	queries, err := c.read(c.Set, console)
	if err != nil {
		return err
	}
	job := matchJob{output: c.outputFlags, options: options, queries: queries, ranked: true}
	if c.Collection != "" {
		return c.remote(console, func(cl *client.Client) error { return c.inCollection(ctx, console, cl, job) })
	}
	targets, err := c.read(c.In, console)
	if err != nil {
		return err
	}
	if err := sameChannels(queries, targets); err != nil {
		return err
	}
	return c.withTargets(ctx, console, targets, func(cl *client.Client, s scratch) error {
		return job.inScratch(ctx, console, cl, s)
	})
}

func (c *searchCmd) inCollection(ctx context.Context, console *Console, cl *client.Client, job matchJob) error {
	stored, err := cl.List(ctx, string(c.Collection))
	if err != nil {
		return err
	}
	if len(stored) == 0 {
		return fmt.Errorf("collection %q has no series", c.Collection)
	}
	job.collection = string(c.Collection)
	return job.run(ctx, console, cl, storedWidth(stored))
}
