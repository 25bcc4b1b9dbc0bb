package plot

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/pkg/features"
	"github.com/sdtw/sdtw/pkg/match"
)

const (
	maxFindings = 5
	// closeUps is how many of a finding's matches get a tile.
	closeUps      = 5
	findingHeight = 186.0
)

var matchColour = translucent(orange, 0.45)

// Finding is where a pattern occurs in one series.
type Finding struct {
	Pattern, In dataset.Series
	Matches     []Occurrence // best first
}

// Occurrence is a ranked match. Its offsets are in the series as given, before leading gaps are trimmed.
type Occurrence struct {
	match.Occurrence
	Rank int
}

// Occurrences marks matches on their series, and draws the pattern over the best.
func Occurrences(findings []Finding, n match.Normalization) (Picture, error) {
	note := "Matches are shaded and numbered by rank. Below a series, the shape is drawn over the best of them, stretched evenly to their length but not warped. "
	if n == match.Z {
		note += "Values there are z-scores. "
	}
	if len(findings) > 0 && len(findings[0].In.Channels) > 1 {
		note += "Only the first channel is drawn. "
	}
	if !slices.ContainsFunc(findings, func(f Finding) bool { return len(f.Matches) > 0 }) {
		note = "Nothing matched. "
	}
	const legendHeight = 22.0
	pic := Picture{title: "Where the shape occurs", height: legendHeight}
	pic.notes = []string{note + firstOf(maxFindings, len(findings), "pairs of a shape and a series")}
	var views []findingView
	for _, f := range findings[:min(len(findings), maxFindings)] {
		v, err := newFindingView(f, n)
		if err != nil {
			return Picture{}, err
		}
		pic.ids = append(pic.ids, f.Pattern.ID, f.In.ID)
		views, pic.height = append(views, v), pic.height+v.height()
	}
	pic.body = func(p *page) {
		p.legend(point{margin, 10}, pageWidth, p.areaEntry("match", matchColour),
			p.lineEntry("shape", overPen), p.lineEntry("matched stretch", underPen))
		top := legendHeight
		for _, v := range views {
			v.draw(p, top)
			top += v.height()
		}
	}
	return pic, nil
}

type findingView struct {
	pattern, in series
	matches     []Occurrence
	best        tileRow
}

func newFindingView(f Finding, n match.Normalization) (findingView, error) {
	pattern, patternErr := newSeries(f.Pattern, features.Default(), n)
	in, inErr := newSeries(f.In, features.Default(), match.None)
	if err := cmp.Or(patternErr, inErr); err != nil {
		return findingView{}, err
	}
	v := findingView{pattern: pattern, in: in, best: tileRow{across: closeUps}}
	for _, m := range f.Matches {
		m.Start, m.End = m.Start-v.in.prepared.Trimmed(), m.End-v.in.prepared.Trimmed()
		v.matches = append(v.matches, m)
	}
	for _, m := range v.matches[:min(len(f.Matches), closeUps)] {
		stretch := normalized(v.in.Channels[0][m.Start:m.End+1], n)
		var times []time.Time
		if v.in.Times != nil {
			times = v.in.Times[m.Start : m.End+1]
		}
		v.best.tiles = append(v.best.tiles, tile{
			rank: m.Rank, name: "at " + v.in.when(m.Start),
			detail: fmt.Sprintf("distance %s, %s", distanceText(m.Distance, true, 4), count(len(stretch), "point", "points")),
			over:   v.pattern.Channels[:1], under: [][]float64{stretch},
			x: pointAxis(len(stretch), v.in.Offset+m.Start, times), stretched: true,
		})
	}
	return v, nil
}

func (v findingView) height() float64 { return findingHeight + v.best.height() }

func (v findingView) draw(p *page, top float64) {
	values := v.in.Channels[0]
	long := panel{p, box{margin + gutter, top + 40, pageWidth - margin, top + findingHeight - 26}, v.in.axis(), valueAxis(values)}
	heading := count(len(v.matches), "match", "matches") + " of the shape “" + p.fitID(v.pattern.ID, labelText, 200) + "” in "
	p.text(point{margin, top + 14}, heading+v.in.caption(p, 710-p.width(heading, labelText)), headingText)
	long.yTicks(true)
	long.xTicks(long.bottom)
	long.curveForMarks(values)

	var labels []box
	for _, m := range v.matches {
		span := long.box
		span.left, span.right = long.place(float64(m.Start)-0.5, 0).x, long.place(float64(m.End)+0.5, 0).x
		middle := span.centre().x
		p.bar(matchColour, span)
		p.bar(vermilion, box{span.left, span.top - 3, span.right, span.top})

		rank := fmt.Sprint(m.Rank)
		half := p.width(rank, tickText)/2 + 1.5
		if label := (box{middle - half, 0, middle + half, 1}); !slices.ContainsFunc(labels, label.overlaps) {
			labels = append(labels, label)
			p.text(point{middle, long.top - 10}, rank, tickText.centred())
		}
	}
	long.frame()
	v.best.draw(p, top+findingHeight)
}
