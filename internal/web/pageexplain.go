package web

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/history"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/features"
	"github.com/sdtw/sdtw/pkg/match"
)

// explanation says why a shape and a stretch match. Each pair of things has the shape's first.
type explanation struct {
	Stretches [2]stretch `json:"stretches"`
	Lengths   [2]int     `json:"lengths"`
	Lines     [2]line    `json:"lines"`
	// Warped has both, stretched along the path.
	Warped   [2]line      `json:"warped"`
	Features [2][]feature `json:"features"`
	// Pairs are the positions of the features that match.
	Pairs [][2]int `json:"pairs"`
	// Rows has the index of a row of the band, and its first and last column.
	Rows       [][3]int  `json:"rows"`
	Path       [][2]int  `json:"path"`
	Band       band.Kind `json:"band"`
	ByFeatures bool      `json:"byFeatures"`
	Radius     string    `json:"radius"`
	Share      float64   `json:"share"`
	Distance   float64   `json:"distance"`
	Exact      bool      `json:"exact"`
}

type feature struct {
	Position int     `json:"position"`
	Value    float64 `json:"value"`
	Scope    [2]int  `json:"scope"`
}

// More features would hide the series, and more steps would not show.
const mostFeatures, mostSteps = 24, 600

type explainRequest struct {
	selection
	Match span `json:"match"`
	// Band is empty for that in which the match was found.
	Band string `json:"band"`
}

func (s *server) explainMatch(ctx context.Context, t *set, in *explainRequest) (*explanation, error) {
	in.EveryPoint = true
	shape, _, err := t.shape(&in.selection, false)
	if err != nil {
		return nil, err
	}
	target, err := t.source(in.Match)
	if err != nil {
		return nil, err
	}
	e, err := s.explain(ctx, shape.Points[0], target, shape.StepIn(&target, t.history.Spacing), &in.Options, in.Band)
	if err == nil {
		e.Stretches[0] = newStretch(&shape.Series, 0, len(shape.Channels[0])-1)
	}
	return e, invalid(err)
}

// explain puts the target on a step, unless that is 0.
func (s *server) explain(ctx context.Context, shape []float64, target history.Source, step time.Duration, p *messages.Pattern, kind string) (*explanation, error) {
	given := messages.Options{Cost: p.Cost, Normalize: p.Normalize, Penalty: p.Penalty, Band: cmp.Or(kind, string(band.Full))}
	if kind == "" && p.Normalize == string(match.Z) {
		given.Band, given.Radius = string(band.SakoeChiba), cmp.Or(p.Radius, "10%")
	}
	o, err := convert.Options(given)
	if err != nil {
		return nil, err
	}
	stretched, err := history.NewShape(target, step, step != 0)
	if err != nil {
		return nil, err
	}
	x, badX := match.Prepare(shape)
	y, badY := match.Prepare(stretched.Points...)
	if err := cmp.Or(badX, badY, s.RequestLimits.Cells(float64(len(shape))*float64(stretched.Len()))); err != nil {
		return nil, err
	}
	built, _, err := match.Explain(ctx, x, y, o)
	if err != nil {
		return nil, err
	}
	// A fixed band matches no features, but they show what the two have in common all the same.
	_, pairs, err := match.Explain(ctx, x, y, match.Options{Normalize: o.Normalize, Band: band.Salient})
	if err != nil {
		return nil, err
	}
	o.Path = true
	m, err := match.Compare(ctx, x, y, o)
	if err != nil {
		return nil, err
	}
	e := &explanation{
		Band: built.Kind, Radius: string(given.Radius), Share: float64(built.Band.Cells()) / float64(x.Len()) / float64(y.Len()),
		ByFeatures: built.Kind.UsesFeatures() && o.BandOptions().UsesFeatures(x.Len(), y.Len()), Distance: m.Distance, Exact: m.Exact, Path: sampled(m.Path, mostSteps),
	}
	e.Stretches[1] = newStretch(&target.Series, 0, len(target.Channels[0])-1)
	for _, pair := range sampled(slices.DeleteFunc(pairs, func(p band.Pair) bool { return !p.Kept }), mostFeatures/2) {
		e.Pairs = append(e.Pairs, [2]int{pair.X.Position, pair.Y.Position})
	}
	for i := range x.Len() {
		first, last := built.Band.Row(i)
		e.Rows = append(e.Rows, [3]int{i, first, last})
	}
	e.Rows = sampled(e.Rows, mostSteps)
	e.addSide(0, x, m.Path)
	e.addSide(1, y, m.Path)
	return e, nil
}

func (e *explanation) addSide(side int, s *match.Series, path [][2]int) {
	values, warped := s.Channels()[0], make([]float64, len(path))
	for k, step := range path {
		warped[k] = values[step[side]]
	}
	e.Lengths[side], e.Lines[side], e.Warped[side] = len(values), thinPoints(values, mostSteps), thinPoints(warped, mostSteps)
	strongest := slices.SortedStableFunc(slices.Values(s.Features()), func(a, b features.Feature) int { return cmp.Compare(b.Strength, a.Strength) })
	for rank, f := range strongest {
		if rank < mostFeatures/2 || slices.ContainsFunc(e.Pairs, func(pair [2]int) bool { return pair[side] == f.Position }) {
			first, last := f.Scope(len(values))
			e.Features[side] = append(e.Features[side], feature{f.Position, values[f.Position], [2]int{first, last}})
		}
	}
}

// sampled keeps at most so many, evenly spaced, with the first and the last.
func sampled[T any](all []T, most int) []T {
	if len(all) <= most {
		return all
	}
	kept := make([]T, most)
	for i := range kept {
		kept[i] = all[i*(len(all)-1)/(most-1)]
	}
	return kept
}
