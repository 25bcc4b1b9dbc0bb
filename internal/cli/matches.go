package cli

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/match"
)

// matchJob sends a request for each query, and prints the results in order.
type matchJob struct {
	output  outputFlags
	options messages.Options
	queries []dataset.Series
	// targets, if they come from a file, are put in scratch.
	targets []dataset.Series
	// pairwise says that the queries are the scratch collection's own series, each
	// to be compared with those after it.
	pairwise bool
	// bothWays says the same, but each is compared with all the others.
	bothWays bool
	// byID says that the queries are whole series of the collection, and so not their own targets.
	byID bool
	// ranked prints each query's matches nearest first, with their ranks.
	ranked bool
	// plot, if set, is the file for a picture of the results.
	plot string
	// use, if set, makes the requests itself, once the targets are stored.
	use func(matchJob, *client.Client) error

	collection string
	scratch    *scratch // nil for a collection of the user's
}

// widest is the width of a table's column that holds each item's text.
func widest[T any](items []T, text func(T) string) (width int) {
	for _, item := range items {
		width = max(width, report.Width(text(item)))
	}
	return width
}

// idColumn is a column that holds the ids of these series.
func idColumn(name string, series []dataset.Series) report.Column {
	c := report.Column{Name: name}
	for _, s := range series {
		c.IDs = append(c.IDs, s.ID)
	}
	return c
}

func (j matchJob) request(i int) messages.Compare {
	r := messages.Compare{Collection: j.collection, Options: j.options}
	switch {
	case j.pairwise:
		r.Query.ID = j.scratch.id(i)
		r.After = r.Query.ID
	case j.bothWays:
		r.Query.ID = j.scratch.id(i)
	case j.byID:
		r.Query.ID = j.queries[i].ID
	default:
		r.Query.Data = messages.NewData(j.queries[i].Channels...)
	}
	return r
}

// work is a query's part of the whole, for the progress bar.
func (j matchJob) work(i int) int {
	if j.pairwise {
		return len(j.queries) - i
	}
	return 1
}

// window is the requests in flight. It keeps every core of a modest deployment
// busy while we wait for the oldest, and bounds the memory of long queries.
func (j matchJob) window() int {
	const mostValues = 4 << 20
	cores, longest := runtime.GOMAXPROCS(0), 1
	for _, q := range j.queries {
		longest = max(longest, len(q.Channels)*len(q.Channels[0]))
	}
	return max(2, min(max(32, 4*cores), mostValues/longest))
}

type answer struct {
	result *messages.Result
	err    error
}

func (j matchJob) run(ctx context.Context, console *daemon.Console, c *client.Client) error {
	if j.use != nil {
		return j.use(j, c)
	}
	var calls sync.WaitGroup
	defer calls.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	window := j.window()
	answers := make([]chan answer, len(j.queries))
	ask := func(i int) {
		if i < len(answers) {
			reply := make(chan answer, 1)
			answers[i] = reply
			calls.Go(func() {
				result, err := c.Compare(ctx, j.request(i))
				reply <- answer{result, err}
			})
		}
	}
	total := 0
	for i := range j.queries {
		total += j.work(i)
		if i < window {
			ask(i)
		}
	}
	var p printer
	picture := j.figure(console, c)
	bar := newProgress(console, total)
	defer bar.hide()
	for i, query := range j.queries {
		a := <-answers[i]
		answers[i] = nil
		if a.err != nil {
			return fmt.Errorf("query %q: %w", query.ID, a.err)
		}
		ask(i + window)
		if p == nil {
			if j.scratch == nil && j.options.MaxDistance == nil && j.options.MinScore == nil && len(a.result.Matches) == 0 {
				return j.noTargets()
			}
			p = j.printer(console, a.result.Matches)
		}
		if err := j.scratch.rename(a.result.Matches); err != nil {
			return err
		}
		bar.makeRoom()
		if err := p.print(query.ID, a.result.Matches); err != nil {
			return err
		}
		if err := picture.add(ctx, i, a.result.Matches); err != nil {
			return err
		}
		bar.add(j.work(i))
	}
	bar.hide()
	if err := p.finish(); err != nil {
		return err
	}
	return picture.save(ctx)
}

func (j matchJob) noTargets() error {
	what := "series"
	if j.byID {
		what = "other series"
	}
	if j.options.Selector != "" {
		what += " that " + j.options.Selector + " selects"
	}
	return fmt.Errorf("collection %q has no %s", j.collection, what)
}

// printer takes the matches of each query in turn.
type printer interface {
	print(query string, matches []messages.Match) error
	finish() error
}

type matchPrinter struct {
	matchJob
	console     *daemon.Console
	w           *report.Writer
	approximate bool
	skipped     map[string]bool
}

// showsLabels leaves CSV its fixed header, and a table of live windows the ids,
// which spell their labels out.
func (j matchJob) showsLabels() bool {
	return j.scratch == nil && (j.output.Output == report.JSON || j.output.Output == report.Table && j.collection != messages.Live)
}

// scorePlace says where the score goes, if there is one. CSV has it after the older columns,
// and the other forms before those of any width.
func (j matchJob) scorePlace() (beforeLabels, last bool) {
	scored := j.options.Normalize == string(match.Z) && j.options.Cost != string(dtw.Abs)
	return scored && j.output.Output != report.CSV, scored && j.output.Output == report.CSV
}

var scoreColumn = report.Column{Name: "score", Width: 10, Right: true}

// printer takes the width of a deployment's ids from the first matches, since
// listing a large collection takes longer than searching it.
func (j matchJob) printer(console *daemon.Console, first []messages.Match) printer {
	if j.output.Output == matrixFormat {
		return j.matrixPrinter(console)
	}
	target := idColumn("target", j.targets)
	target.Width = widest(first, func(m messages.Match) string { return m.Target })
	query := idColumn("query", j.queries)
	if j.pairwise {
		query.IDs = target.IDs // so that an id is shortened alike in both columns
	}
	columns := []report.Column{query, target, {Name: "distance", Width: 12, Right: true}}
	if j.output.Output != report.Table {
		columns = append(columns, report.Column{Name: "exact"})
	}
	columns = append(columns,
		report.Column{Name: "band", Width: len(cmp.Or(j.options.Band, "salient"))},
		report.Column{Name: "cells", Width: 10, Right: true})
	if j.ranked {
		columns = append(columns, report.Column{Name: "rank", Right: true})
	}
	if j.options.Mirror {
		columns = append(columns, report.Column{Name: "mirrored"})
	}
	scoreBeforeLabels, scoreLast := j.scorePlace()
	if scoreBeforeLabels {
		columns = append(columns, scoreColumn)
	}
	if j.showsLabels() {
		columns = append(columns, report.Column{Name: "labels"})
	}
	if j.options.Path {
		columns = append(columns, report.Column{Name: "path"})
	}
	if scoreLast {
		columns = append(columns, scoreColumn)
	}
	if j.output.Output != report.Table {
		columns = append(columns, report.Column{Name: "lower_bound"})
	}
	return &matchPrinter{matchJob: j, console: console, w: j.output.writer(console, columns...), skipped: map[string]bool{}}
}

func (p *matchPrinter) print(query string, matches []messages.Match) error {
	if p.ranked {
		slices.SortStableFunc(matches, func(a, b messages.Match) int { return cmp.Compare(a.Distance, b.Distance) })
	}
	var rank int64
	for i := range matches {
		m := &matches[i]
		switch {
		case m.Error == nil:
			rank++
			p.row(query, m, rank)
		case !p.skipped[m.Target]:
			p.skipped[m.Target] = true
			p.console.Note("left out %q: %v", m.Target, m.Error)
		}
	}
	return p.w.Flush()
}

func (p *matchPrinter) row(query string, m *messages.Match, rank int64) {
	p.w.Text(query)
	p.w.Text(m.Target)
	switch {
	case p.output.Output != report.Table:
		p.w.Float(m.Distance)
		p.w.Bool(m.Exact)
	case m.Exact:
		p.w.Float(m.Distance)
	default:
		p.w.Marked("~", m.Distance)
		p.approximate = true
	}
	p.w.Text(m.Band)
	p.w.Int(m.Cells)
	if p.ranked {
		p.w.Int(rank)
	}
	if p.options.Mirror {
		p.w.Bool(m.Mirrored)
	}
	score := orNaN(m.Score) // an older matcher gives none
	scoreBeforeLabels, scoreLast := p.scorePlace()
	if scoreBeforeLabels {
		p.w.Float(score)
	}
	if p.showsLabels() {
		p.w.Labels(m.Labels)
	}
	if p.options.Path {
		p.w.Pairs(m.Path)
	}
	if scoreLast {
		p.w.Float(score)
	}
	if p.output.Output != report.Table {
		p.w.Float(orNaN(m.LowerBound))
	}
}

func (p *matchPrinter) finish() error {
	err := p.w.Flush()
	if err == nil && p.approximate {
		p.console.Note("~ marks an upper bound on the exact distance; --band full computes that.")
	}
	return err
}
