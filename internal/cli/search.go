package cli

import (
	"cmp"
	"context"

	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/stored"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
	"github.com/sdtw/sdtw/pkg/dtw"
)

const defaultK = 5

type searchCmd struct {
	Set        string         `arg:"" help:"The queries: a file, a folder of files, - for standard input, or promql:QUERY. With --collection, also the id of a stored series."`
	In         string         `placeholder:"SET2" help:"The series to search."`
	Collection collectionName `placeholder:"NAME" help:"Search this collection of a deployment, in place of --in."`
	outputFlags
	plotFlags
	messages.Options `group:"Distance"`
	scaleFlag
	inputFlags
	secondSetFlags
	pipelineFlags
}

func (c *searchCmd) Run(ctx context.Context, console *daemon.Console) error {
	if err := checkTargets(c.In, c.Collection, c.secondSetFlags); err != nil {
		return err
	}
	if c.K == nil && c.MaxDistance == nil && c.MinScore == nil {
		c.K = new(defaultK)
	}
	_, err := checkExactOptions(&c.Options, "a search")
	if err != nil {
		return err
	}
	if err := cmp.Or(c.checkPlot(), c.checkScale(c.Weights, c.Normalize)); err != nil {
		return err
	}
	job := matchJob{output: c.outputFlags, plot: c.Plot, options: c.Options, ranked: true, collection: string(c.Collection)}
	if c.In != "" {
		return c.runFiles(ctx, console, func() (_ matchJob, err error) {
			if job.queries, err = c.read(ctx, c.Set, console); err == nil {
				job.targets, err = c.readSecond(ctx, c.In, c.secondSetFlags, console)
			}
			if err == nil {
				err = c.scaleOver(job.targets, &job.options, console)
			}
			return job, err
		})
	}
	if isStoredID(c.Set) {
		err = c.withStore(console, func(s *store.Store) error {
			query, err := c.readStored(ctx, s, job.collection, c.Set)
			job.queries, job.byID = []dataset.Series{query}, c.From == "" && c.To == ""
			return err
		})
	} else {
		job.queries, err = c.read(ctx, c.Set, console)
	}
	if err == nil && c.ScaleChannels {
		err = c.withStore(console, func(s *store.Store) error {
			return c.scale(&job.options.Weights, dtw.Cost(c.Cost), console, func(use func(dataset.Series) error) error {
				selector, _ := parseSelector(c.Selector) // checked with the options
				_, err := stored.Scan(ctx, s, job.collection, &share.All, func(target dataset.Series) error {
					if len(target.Channels) != len(job.queries[0].Channels) || !selector.MatchesSeries(target.ID, target.Labels) {
						return nil
					}
					return use(target)
				})
				return err
			})
		})
	}
	if err != nil {
		return err
	}
	return c.remote(console, func(cl *client.Client) error { return job.run(ctx, console, cl) })
}
