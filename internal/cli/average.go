package cli

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"golang.org/x/sync/errgroup"

	"github.com/sdtw/sdtw/internal/cli/plot"
	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/history"
	"github.com/sdtw/sdtw/internal/metric"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
	"github.com/sdtw/sdtw/pkg/cluster"
	"github.com/sdtw/sdtw/pkg/dtw"
)

type averageCmd struct {
	Set    string `arg:"" help:"A file, a folder of files, - for standard input, or promql:QUERY."`
	ID     string `default:"average" help:"The name of the result."`
	Length *int   `placeholder:"N" help:"The points of the result. The default is the length of the medoid."`
	Rounds int    `default:"100" placeholder:"N" help:"The most rounds of averaging. The default is 100."`
	outputFlags
	// Every series counts in full, and the right way up.
	Options messages.Options `group:"Distance" embed:"" set:"omit=k mirror path max-distance min-score min-amplitude open-begin open-end per-point"`
	scaleFlag
	inputFlags
	pipelineFlags
}

func (c *averageCmd) Run(ctx context.Context, console *daemon.Console) error {
	switch {
	case c.Length != nil && (*c.Length < 1 || *c.Length > history.MaxShapePoints):
		return daemon.Misuse("--length must be from 1 to %d", history.MaxShapePoints)
	case c.Rounds < 1:
		return daemon.Misuse("--rounds must be at least 1")
	}
	named := messages.Series{ID: c.ID, Data: messages.NewData([]float64{0})}
	if err := named.Validate(); err != nil {
		return daemon.Misuse("--id: %w", err)
	}
	o, err := checkExactOptions(&c.Options, "average")
	if err := cmp.Or(err, c.checkScale(c.Options.Weights, c.Options.Normalize)); err != nil {
		return err
	}
	return c.runFiles(ctx, console, func() (matchJob, error) {
		set, err := c.read(ctx, c.Set, console)
		if err == nil {
			set, err = selected(set, c.Options.Selector)
		}
		if err == nil {
			err = c.scaleOver(set, &c.Options, console)
		}
		for i := 0; i < len(set) && err == nil; i++ {
			set[i], err = plot.AsCompared(set[i], o.Normalize)
		}
		job := matchJob{options: c.Options, queries: set, targets: set}
		// The series are z-scores already. Their average is not, and normalising it could raise the inertia.
		job.options.Normalize, job.options.Path = "", true
		job.use = func(j matchJob, cl *client.Client) error { return c.average(ctx, console, j, cl) }
		return job, err
	})
}

func (c *averageCmd) average(ctx context.Context, console *daemon.Console, j matchJob, cl *client.Client) error {
	cost := dtw.Cost(c.Options.Cost)
	medoid, err := j.medoid(ctx, console, cl, cost)
	if err != nil {
		return err
	}
	length := *cmp.Or(c.Length, new(len(medoid.Channels[0])))
	var start [][]float64
	for _, values := range medoid.Channels {
		start = append(start, stretch(values, length))
	}
	series := make([][][]float64, len(j.targets))
	for i, s := range j.targets {
		series[i] = s.Channels
	}
	bar := newProgress(console, c.Rounds+1)
	b, err := cluster.Average(ctx, series, start, j.aligner(cl, bar), cluster.AverageOptions{Cost: cost, Rounds: c.Rounds})
	bar.hide()
	if err != nil {
		return err
	}
	result := messages.Series{ID: c.ID, Metadata: timesOfAverage(console, j.targets, medoid, length), Data: messages.NewData(b.Channels...)}
	if err := c.print(console, result); err != nil {
		return err
	}
	farthest := slices.Index(b.Distances, slices.Max(b.Distances))
	console.Note("averaged %d series, starting from %s; rounds: %d, inertia %.6g; the farthest is %s, at %.6g",
		len(series), medoid.ID, b.Rounds, b.Inertia, j.targets[farthest].ID, b.Distances[farthest])
	if !b.Converged {
		console.Note("the average was still improving; --rounds allows more")
	}
	if usual := medianLength(j.targets); c.Length == nil && 5*max(usual-length, length-usual) > usual {
		console.Note("it has the medoid's %d points, but the median length is %d; --length sets another", length, usual)
	}
	if result.Step != 0 && c.Output != report.JSON {
		console.Note("its points are %v apart: -o json keeps that, and `sdtw watch add` otherwise takes it as --step", time.Duration(result.Step))
	}
	return nil
}

func medianLength(set []dataset.Series) int {
	lengths := make([]int, len(set))
	for i, s := range set {
		lengths[i] = len(s.Channels[0])
	}
	slices.Sort(lengths)
	return lengths[len(lengths)/2]
}

// medoid returns the series that has the least inertia, in a sample if there are many.
func (j matchJob) medoid(ctx context.Context, console *daemon.Console, c *client.Client, cost dtw.Cost) (dataset.Series, error) {
	const sample = 100 // its pairs then take about as long as the rounds
	n := min(len(j.targets), sample)
	bar := newProgress(console, n*(n-1)/2+len(j.targets)-n)
	defer bar.hide()
	distances := j.distances(c, bar)
	sums := func(ctx context.Context, from int, to []int) ([]float64, error) {
		found, err := distances(ctx, from, to)
		for i := 0; i < len(found) && cost != dtw.Abs; i++ {
			found[i] *= found[i]
		}
		return found, err
	}
	r, err := cluster.Medoids(ctx, len(j.targets), sums, cluster.Options{K: 1, Sample: sample, Workers: j.window()})
	if err != nil {
		return dataset.Series{}, err
	}
	return j.targets[r.Medoids[0]], nil
}

// aligner asks for a few paths a request, which spreads a round over the matchers and
// keeps within their limit on paths.
func (j matchJob) aligner(c *client.Client, bar progress) cluster.Aligner {
	const mostSteps = 1 << 20
	longest := 0
	for _, s := range j.targets {
		longest = max(longest, len(s.Channels[0]))
	}
	return func(ctx context.Context, average [][]float64) ([]cluster.Alignment, error) {
		alignments, query := make([]cluster.Alignment, len(j.targets)), messages.Ref{Data: messages.NewData(average...)}
		calls, ctx := errgroup.WithContext(ctx)
		window := j.window()
		calls.SetLimit(window)
		each := max(1, min(len(j.targets)/window, mostSteps/(longest+len(average[0]))))
		for to := range slices.Chunk(indices(len(j.targets)), each) {
			calls.Go(func() error {
				matches, err := j.ask(ctx, c, query, to)
				for i, m := range matches {
					alignments[to[i]] = cluster.Alignment{Distance: m.Distance, Path: m.Path}
				}
				return err
			})
		}
		defer bar.add(1)
		return alignments, calls.Wait()
	}
}

// stretch interpolates values at so many evenly spaced points, from the first to the last.
func stretch(values []float64, length int) []float64 {
	stretched, last := make([]float64, length), len(values)-1
	for i := range stretched {
		whole, part := math.Modf(float64(i) * float64(last) / float64(max(length-1, 1)))
		from, to := values[int(whole)], values[min(int(whole)+1, last)]
		stretched[i] = from + float64(part*(to-from))
	}
	return stretched
}

// timesOfAverage spreads the average over the time of the medoid, if that has times.
func timesOfAverage(console *daemon.Console, set []dataset.Series, medoid dataset.Series, length int) messages.Metadata {
	interval := func(s dataset.Series) time.Duration {
		return metric.New(history.AsMetric(s), func(string) bool { return false }).Interval
	}
	step := interval(medoid)
	if step == 0 || length == 1 {
		return messages.Metadata{}
	}
	for _, s := range set {
		if own := interval(s); own != 0 && (own-step).Abs() > step/20 {
			console.Note("warning: the points of %s are %v apart and those of %s %v, but all count alike", s.ID, own, medoid.ID, step)
			break
		}
	}
	if length != len(medoid.Times) {
		step = time.Duration(float64(step) * float64(len(medoid.Times)-1) / float64(length-1))
		if step > time.Second {
			step = step.Round(time.Millisecond)
		}
	}
	return messages.Metadata{Start: medoid.Times[0].UTC(), Step: messages.Duration(step)}
}

func (c *averageCmd) print(console *daemon.Console, s messages.Series) error {
	if c.Output == report.JSON {
		line, err := json.Marshal(s)
		if err == nil {
			_, err = console.Out.Write(append(report.AppendSafeJSON(nil, line), '\n'))
		}
		return err
	}
	return c.printChannels(console, s.ID, s.Samples())
}

// printChannels writes a table or CSV that reads back as one series.
func (f outputFlags) printChannels(console *daemon.Console, id string, channels [][]float64) error {
	columns := make([]report.Column, len(channels))
	for i := range columns {
		columns[i] = report.Column{Name: id, Width: 12, Right: true}
		if len(channels) > 1 {
			columns[i].Name = fmt.Sprintf("%s/%d", id, i+1)
		}
	}
	w := f.writer(console, columns...)
	for i := range channels[0] {
		for _, channel := range channels {
			w.Float(channel[i])
		}
	}
	return w.Flush()
}
