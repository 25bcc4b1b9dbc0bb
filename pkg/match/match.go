// Package match compares time series by shape, without any transport: prepare
// each series once, then Compare two or Search among many.
package match

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
)

// Match is the distance from a query to one target.
type Match struct {
	// Index is the target's place among those searched.
	Index    int
	Distance float64
	// Exact says that the band was the whole grid. Otherwise Distance is an
	// upper bound on exact DTW.
	Exact bool
	// Band is the band that was used: band.Full where band.Salient declined.
	Band band.Kind
	// Cells is the area of the band and of the coarse grids behind it. Cells
	// that a search could skip count too, so that it depends on the pair alone.
	Cells int64
	// Path pairs indices of the query with indices of the target.
	Path [][2]int
}

func Search(ctx context.Context, query *Series, targets []*Series, o Options) ([]Match, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	var out []Match
	for i, t := range targets {
		if query.Len() == 0 || t.Len() == 0 || len(t.Channels()) != len(query.Channels()) {
			return nil, fmt.Errorf("%w: target %d does not fit the query", ErrInvalidSeries, i)
		}
		x, y := query.form(o.Normalize), t.form(o.Normalize)
		b, err := band.Build(ctx, x.guide, y.guide, o.band())
		if err != nil {
			return nil, err
		}
		m := Match{Index: i, Band: b.Kind, Cells: b.Cells, Exact: b.Band.Cells() == int64(query.Len())*int64(t.Len())}
		if o.Path {
			m.Distance, m.Path, err = dtw.Path(ctx, x.values, y.values, b.Band, o.dtw())
		} else {
			m.Distance, err = dtw.Distance(ctx, x.values, y.values, b.Band, o.dtw())
		}
		if err != nil {
			return nil, err
		}
		if !math.IsInf(m.Distance, 1) {
			out = append(out, m)
		}
	}
	if o.K > 0 {
		slices.SortStableFunc(out, func(a, b Match) int { return cmp.Compare(a.Distance, b.Distance) })
		out = out[:min(o.K, len(out))]
	}
	return out, nil
}
