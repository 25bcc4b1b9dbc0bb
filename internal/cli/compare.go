package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/messages"
)

type compareCmd struct {
	Set    string        `arg:"" help:"A file, a folder of files, - for standard input, or promql:QUERY. Alone, every pair of its series is compared."`
	Set2   string        `arg:"" name:"set2" optional:"" help:"Compare each series of the first set with each of this one."`
	Output report.Format `short:"o" enum:"table,csv,json,matrix" default:"table" help:"Form of the results: table, csv, json (JSON Lines), or matrix (CSV with a row for each query and a column for each target)."`
	plotFlags
	Options messages.Options `group:"Distance" embed:"" set:"omit=k"`
	scaleFlag
	inputFlags
	secondSetFlags
	pipelineFlags
}

func (c *compareCmd) Run(ctx context.Context, console *daemon.Console) error {
	if err := c.checkSecond(c.Set2); err != nil {
		return err
	}
	if _, err := checkOptions(&c.Options); err != nil {
		return err
	}
	if c.Output == matrixFormat && c.Options.Path {
		return daemon.Misuse("-o matrix holds only distances, so it cannot go with --path")
	}
	if err := cmp.Or(c.checkPlot(), c.checkScale(c.Options.Weights, c.Options.Normalize)); err != nil {
		return err
	}
	return c.runFiles(ctx, console, func() (matchJob, error) {
		set, err := c.read(ctx, c.Set, console)
		if err == nil && c.Set2 == "" {
			set, err = selected(set, c.Options.Selector)
		}
		if err == nil && c.Set2 == "" && c.Options.MinAmplitude > 0 {
			set, err = moving(set, c.Options.MinAmplitude, console)
		}
		job := matchJob{output: outputFlags{c.Output}, plot: c.Plot, options: c.Options, queries: set, targets: set}
		switch {
		case err != nil:
		case c.Set2 != "":
			job.targets, err = c.readSecond(ctx, c.Set2, c.secondSetFlags, console)
		case len(set) < 2 && c.Options.Selector != "":
			err = fmt.Errorf("the selector selects only one series of %s; give a second set to compare it with", c.Set)
		case len(set) < 2:
			err = fmt.Errorf("%s has only one series; give a second set to compare it with", c.Set)
		case c.Options.OpenBegin || c.Options.OpenEnd, c.Output == matrixFormat && asymmetric(c.Options):
			job.bothWays = true
		default:
			job.queries, job.pairwise = set[:len(set)-1], true
		}
		if err == nil {
			err = c.scaleOver(job.targets, &job.options, console)
		}
		return job, err
	})
}

// moving applies --min-amplitude to a set whose series are both queries and targets.
func moving(set []dataset.Series, least float64, console *daemon.Console) ([]dataset.Series, error) {
	kept := slices.DeleteFunc(slices.Clone(set), func(s dataset.Series) bool {
		return !hasChannel(s, func(low, high float64) bool { return high-low >= least })
	})
	if len(kept) < 2 {
		return nil, fmt.Errorf("--min-amplitude leaves %d of the %d series, and so no pair", len(kept), len(set))
	}
	if len(kept) < len(set) {
		console.Note("--min-amplitude leaves out %d of the %d series", len(set)-len(kept), len(set))
	}
	return kept, nil
}
