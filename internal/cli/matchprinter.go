package cli

import (
	"cmp"
	"slices"

	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/match"
)

// printer takes the matches of each query in turn.
type printer interface {
	print(query dataset.Series, result *messages.Result) error
	finish() error
}

type matchPrinter struct {
	matchJob
	console     *daemon.Console
	w           *report.Writer
	approximate bool
	skipped     map[string]bool
	places      map[string]int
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

var stretchColumns = []report.Column{{Name: "start", Width: 7, Right: true}, {Name: "end", Width: 7, Right: true}}

// open reports whether matches have a start and an end.
func (j matchJob) open() bool { return j.options.OpenBegin || j.options.OpenEnd }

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
	if j.open() && j.output.Output != report.CSV {
		columns = append(columns, stretchColumns...)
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
	if j.open() && j.output.Output == report.CSV {
		columns = append(columns, stretchColumns...)
	}
	return &matchPrinter{matchJob: j, console: console, w: j.output.writer(console, columns...), skipped: map[string]bool{}, places: j.places()}
}

func (p *matchPrinter) print(query dataset.Series, result *messages.Result) error {
	matches := result.Matches
	if p.ranked {
		slices.SortStableFunc(matches, func(a, b messages.Match) int { return cmp.Compare(a.Distance, b.Distance) })
	}
	var rank int64
	for i := range matches {
		m := &matches[i]
		switch {
		case m.Error == nil:
			rank++
			p.row(query.ID, m, rank, p.firstPoints(query, result, m))
		case !p.skipped[m.Target]:
			p.skipped[m.Target] = true
			p.console.Note("left out %q: %v", m.Target, m.Error)
		}
	}
	return p.w.Flush()
}

// firstPoints says where the series that were compared begin in their files: after any gaps, and any range that was cut.
func (p *matchPrinter) firstPoints(query dataset.Series, result *messages.Result, m *messages.Match) [2]int {
	first := [2]int{query.Offset + result.QueryTrimmed, m.Trimmed}
	if p.scratch != nil && (p.options.Path || p.open()) {
		first[1] += p.targets[p.places[m.Target]].Offset
	}
	return first
}

func (p *matchPrinter) row(query string, m *messages.Match, rank int64, first [2]int) {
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
	stretch := func(here bool) {
		if here && p.open() {
			p.w.Int(int64(first[1] + *m.Start))
			p.w.Int(int64(first[1] + *m.End))
		}
	}
	stretch(p.output.Output != report.CSV)
	score := orNaN(m.Score) // an older matcher gives none
	scoreBeforeLabels, scoreLast := p.scorePlace()
	if scoreBeforeLabels {
		p.w.Float(score)
	}
	if p.showsLabels() {
		p.w.Labels(m.Labels)
	}
	if p.options.Path {
		path := slices.Clone(m.Path)
		for k, step := range path {
			path[k] = [2]int{first[0] + step[0], first[1] + step[1]}
		}
		p.w.Pairs(path)
	}
	if scoreLast {
		p.w.Float(score)
	}
	if p.output.Output != report.Table {
		p.w.Float(orNaN(m.LowerBound))
	}
	stretch(p.output.Output == report.CSV)
}

func (p *matchPrinter) finish() error {
	err := p.w.Flush()
	if err == nil && p.approximate {
		p.console.Note("~ marks an upper bound on the exact distance; --band full computes that.")
	}
	return err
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
