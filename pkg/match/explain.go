package match

import (
	"context"
	"fmt"

	"github.com/sdtw/sdtw/pkg/band"
)

// Explain returns the band that Compare fills for x, down the rows, against y, and
// the matched features behind it. It computes no distance. Like Compare it refuses
// K and MaxDistance, and also Mirror, where the distances choose the band.
func Explain(ctx context.Context, x, y *Series, o Options) (band.Result, []band.Pair, error) {
	if o.K != 0 || o.MaxDistance != nil || o.Mirror {
		return band.Result{}, nil, fmt.Errorf("%w: K, MaxDistance and Mirror are not for Explain", ErrInvalidOptions)
	}
	s, err := newSearch(x, []*Series{y}, o)
	if err != nil {
		return band.Result{}, nil, err
	}
	b, m, err := s.plan(ctx, 0)
	if err != nil {
		return band.Result{}, nil, err
	}
	pairs, err := band.Pairs(ctx, s.query.guide, s.target(0).guide, s.bandOptions)
	if err != nil {
		return band.Result{}, nil, err
	}
	return band.Result{Band: b, Kind: m.Band, Cells: m.Cells}, pairs, nil
}
