package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/sdtw/sdtw/internal/cli/plot"
	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
	"github.com/sdtw/sdtw/pkg/cluster"
	"github.com/sdtw/sdtw/pkg/match"
)

type clusterCmd struct {
	Set    string `arg:"" help:"A file, a folder of files, - for standard input, or promql:QUERY."`
	MaxK   *int   `placeholder:"N" help:"The most groups to try without -k. The default is 10."`
	Sample int    `default:"5000" placeholder:"N" help:"Take the medoids of a larger set from a sample of this many series. The default is 5000."`
	Seed   uint64 `placeholder:"N" help:"Chooses the sample and the first medoids."`
	outputFlags
	plotFlags
	// Every distance is needed, and must be the same both ways.
	Options messages.Options `group:"Distance" embed:"" set:"omit=symmetric mirror path max-distance min-score min-amplitude open-begin open-end"`
	scaleFlag
	inputFlags
	pipelineFlags
}

// BeforeReset is called by kong before it prints help. Here -k counts groups, and kong
// allows no second flag of that name beside the one of messages.Options.
func (c *clusterCmd) BeforeReset(ctx *kong.Context) error {
	for _, f := range ctx.Flags() {
		if f.Name == "k" {
			f.Help, f.Group = "The number of groups. Without it, the number with the best silhouette.", nil
		}
	}
	return nil
}

func (c *clusterCmd) Run(ctx context.Context, console *daemon.Console) error {
	o, err := c.clusterOptions()
	if err != nil {
		return err
	}
	c.Options.K = nil
	if _, err := checkExactOptions(&c.Options, "cluster"); err != nil {
		return err
	}
	if err := cmp.Or(c.checkPlot(), c.checkScale(c.Options.Weights, c.Options.Normalize)); err != nil {
		return err
	}
	return c.runFiles(ctx, console, func() (matchJob, error) {
		set, err := c.read(ctx, c.Set, console)
		if err == nil {
			set, err = selected(set, c.Options.Selector)
		}
		switch {
		case err != nil:
		case len(set) < 2:
			err = fmt.Errorf("%s has only one series to cluster", c.Set)
		case o.K > len(set):
			err = fmt.Errorf("-k is %d, but %s has only %d series to cluster", o.K, c.Set, len(set))
		default:
			err = c.scaleOver(set, &c.Options, console)
		}
		return matchJob{options: c.Options, queries: set, targets: set, use: func(j matchJob, cl *client.Client) error {
			return c.cluster(ctx, console, j, cl, o)
		}}, err
	})
}

func (c *clusterCmd) clusterOptions() (cluster.Options, error) {
	const defaultMaxK = 10
	o := cluster.Options{Sample: c.Sample, Seed: c.Seed}
	switch k := c.Options.K; {
	case k != nil && c.MaxK != nil:
		return o, daemon.Misuse("--max-k is for choosing the number of groups, so it cannot go with -k")
	case k != nil && *k < 1:
		return o, daemon.Misuse("-k must be at least 1")
	case c.MaxK != nil && *c.MaxK < 2:
		return o, daemon.Misuse("--max-k must be at least 2")
	case c.Sample < 3 || k != nil && c.Sample < *k:
		return o, daemon.Misuse("--sample must be at least 3, and at least -k")
	case k != nil:
		o.K = *k
	default:
		o.MaxK = *cmp.Or(c.MaxK, new(defaultMaxK))
	}
	return o, nil
}

func (c *clusterCmd) cluster(ctx context.Context, console *daemon.Console, j matchJob, cl *client.Client, o cluster.Options) error {
	set, sampled := j.targets, min(len(j.targets), o.Sample)
	if sampled < len(set) {
		console.Note("the medoids come from a random sample of %d of the %d series; --sample changes that", sampled, len(set))
	}
	bar := newProgress(console, sampled*(sampled-1)/2+max(o.K, o.MaxK)*(len(set)-sampled))
	distances := j.distances(cl, bar)
	if c.Options.Normalize == string(match.Z) {
		distances = withoutRounding(distances)
	}
	o.Workers = j.window()
	r, err := cluster.Medoids(ctx, len(set), distances, o)
	bar.hide()
	if err != nil {
		return err
	}
	if err := c.print(console, set, r); err != nil {
		return err
	}
	if err := noteGroups(console, set, r, o); err != nil {
		return err
	}
	noteOutliers(console, set, r)
	if c.Plot == "" {
		return nil
	}
	picture, err := plot.Groups(set, r, match.Normalization(c.Options.Normalize))
	if err != nil {
		return err
	}
	return picture.Save(c.Plot)
}

// withoutRounding puts copies of one shape at 0. Their z-scores differ in the last digits,
// in which groups and outliers would otherwise be found.
func withoutRounding(distances cluster.Distances) cluster.Distances {
	return func(ctx context.Context, from int, to []int) ([]float64, error) {
		found, err := distances(ctx, from, to)
		for i, d := range found {
			if d < 1e-9 {
				found[i] = 0
			}
		}
		return found, err
	}
}

// print keeps the order of the set, but a table goes by group, from the medoid outwards.
func (c *clusterCmd) print(console *daemon.Console, set []dataset.Series, r cluster.Result) error {
	order := indices(len(set))
	if c.Output == report.Table {
		slices.SortStableFunc(order, func(a, b int) int {
			return cmp.Or(cmp.Compare(r.Members[a].Group, r.Members[b].Group), cmp.Compare(r.Members[a].Distance, r.Members[b].Distance))
		})
	}
	columns := []report.Column{
		idColumn("id", set), {Name: "cluster", Right: true}, idColumn("medoid", set), {Name: "distance", Width: 12, Right: true},
		{Name: "silhouette", Width: 12, Right: true}, {Name: "outlier"},
	}
	classes := classesOf(set)
	if classes != nil {
		columns = append(columns, report.Column{Name: "class"})
	}
	w := c.writer(console, columns...)
	for _, i := range order {
		m := r.Members[i]
		w.Text(set[i].ID)
		w.Int(int64(m.Group + 1))
		w.Text(set[r.Medoids[m.Group]].ID)
		w.Float(m.Distance)
		w.Float(m.Silhouette)
		w.Bool(m.Outlier)
		if classes != nil {
			w.Text(classes[i])
		}
	}
	return w.Flush()
}

func noteGroups(console *daemon.Console, set []dataset.Series, r cluster.Result, o cluster.Options) error {
	k := len(r.Medoids)
	switch most := min(o.MaxK, r.Sampled-1); {
	case k < o.K:
		console.Note("-k is %d, but copies leave only %d different series to be medoids", o.K, k)
	case o.K > 0:
	case k == 1 && len(set) == 2:
		console.Note("two series have no silhouette to choose by, so they make one group; -k 2 parts them")
	case k == 1:
		console.Note("the series that were compared are all the same, so they make one group")
	case k == o.MaxK && k < r.Sampled-1:
		console.Note("chose k = %d by silhouette, the most that was tried; --max-k tries more, and -k sets it", k)
	default:
		console.Note("chose k = %d by silhouette, from 2 to %d; -k sets it", k, most)
	}
	summary := fmt.Sprintf("total cost %.6g", r.Cost)
	if k > 1 {
		summary += fmt.Sprintf(", silhouette %.3f", r.Silhouette)
	}
	if r.Weak() {
		summary += " (weak: the groups may not be real)"
	}
	if classes := classesOf(set); classes != nil {
		agreement, err := r.AdjustedRand(classes)
		if err != nil {
			return err
		}
		summary += fmt.Sprintf(", adjusted Rand index %.3f against the classes", agreement)
	}
	console.Note("%s", summary)
	return nil
}

// noteOutliers names those that are alone first, and then the farthest from their medoids.
func noteOutliers(console *daemon.Console, set []dataset.Series, r cluster.Result) {
	const mostNamed = 5
	odd := slices.DeleteFunc(indices(len(set)), func(i int) bool { return !r.Members[i].Outlier })
	if len(odd) == 0 {
		return
	}
	slices.SortStableFunc(odd, func(a, b int) int {
		x, y := r.Members[a].Distance, r.Members[b].Distance
		if x == 0 || y == 0 {
			return cmp.Compare(x, y)
		}
		return cmp.Compare(y, x)
	})
	var names []string
	for _, i := range odd[:min(len(odd), mostNamed)] {
		names = append(names, set[i].ID)
	}
	if len(odd) > mostNamed {
		names = append(names, fmt.Sprintf("and %d more", len(odd)-mostNamed))
	}
	verb := "fit"
	if len(odd) == 1 {
		verb = "fits"
	}
	console.Note("%d series %s no group: %s", len(odd), verb, strings.Join(names, ", "))
}

// classesOf returns nil unless every series has a class.
func classesOf(set []dataset.Series) (classes []string) {
	for _, s := range set {
		if s.Class == "" {
			return nil
		}
		classes = append(classes, s.Class)
	}
	return classes
}

func indices(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}
