// Package match compares time series by shape, without any transport: prepare
// each series once, then Compare two or Search among many.
package match

import (
	"cmp"
	"context"
	"fmt"

	"github.com/sdtw/sdtw/pkg/band"
)

// Match is the distance from a query to one target.
type Match struct {
	// Index is the target's place among those searched.
	Index    int
	Distance float64
	// Score is set with Z and squared cost: 1 - summed cost / (channels × (n+m)) for lengths n
	// and m. 1 is the same shape, and without warping it is Pearson's correlation. With Weights
	// their sum stands for the channels, and with an open end m is the length from Start to End.
	Score *float64
	// Exact says that Distance is known to be that of exact DTW. Otherwise it is an
	// upper bound on that.
	Exact bool
	// LowerBound is a distance that exact DTW cannot be under: Distance if Exact, at
	// least Distance / (1 + tolerance) with a tolerance, and otherwise 0. With Mirror it
	// holds for the query either way up.
	LowerBound float64
	// Band is the band that was used: band.Full where band.Salient declined.
	Band band.Kind
	// Cells is the area of the band and of the coarse grids and the proof behind it.
	// Cells that a search could skip count too, so that it depends on the pair alone.
	Cells int64
	// Path pairs indices of the query with indices of the target.
	Path [][2]int
	// Mirrored says that it is the query upside down that matched.
	Mirrored bool
	// Start and End are set with OpenBegin or OpenEnd: the first and last index of the target on the path.
	Start, End int
}

// Compare returns the distance between two series. Options that choose among
// targets, K, MaxDistance, MinScore and MinAmplitude, belong to Search and are refused.
func Compare(ctx context.Context, x, y *Series, o Options) (Match, error) {
	if o.chooses() {
		return Match{}, fmt.Errorf("%w: K, MaxDistance, MinScore and MinAmplitude are for Search", ErrInvalidOptions)
	}
	matches, err := Search(ctx, x, []*Series{y}, o)
	if err != nil {
		return Match{}, err
	}
	return matches[0], nil
}

// Search compares a query with many targets, faster than one at a time. It returns
// a match for each, in order; with MaxDistance, MinScore or MinAmplitude only those that meet it;
// with K only the nearest of those, best first and ties in order. Targets are ruled out
// early where that is safe: the result is what comparing them all would give.
func Search(ctx context.Context, query *Series, targets []*Series, o Options) ([]Match, error) {
	return bothWays(query, targets, o, cmp.Compare[int], func(s *search, o Options) ([]Match, error) {
		if o.chooses() {
			return s.nearest(ctx, seriesSlice(targets), o)
		}
		matches, err := s.all(ctx)
		if err == nil && (o.Path || s.open()) {
			err = s.traceAll(ctx, matches, o.Path)
		}
		if err != nil {
			return nil, err
		}
		s.addScores(matches, o)
		return matches, nil
	})
}

// Explain returns the band that Compare fills for x, down the rows, against y, and
// the matched features behind it. It fills that only to prove a tolerance. Like Compare it refuses
// the options that choose among targets, and also Mirror, where the distances choose the band.
func Explain(ctx context.Context, x, y *Series, o Options) (band.Result, []band.Pair, error) {
	if o.chooses() || o.Mirror {
		return band.Result{}, nil, fmt.Errorf("%w: K, MaxDistance, MinScore, MinAmplitude and Mirror are not for Explain", ErrInvalidOptions)
	}
	s, err := newSearch(x, []*Series{y}, o)
	if err != nil {
		return band.Result{}, nil, err
	}
	built, err := band.Build(ctx, s.query.forBand, s.target(0).forBand, s.bandOptions)
	if err != nil {
		return band.Result{}, nil, bandError(ctx, err)
	}
	pairs, err := band.Pairs(ctx, s.query.forBand, s.target(0).forBand, s.bandOptions)
	if err != nil {
		return band.Result{}, nil, err
	}
	return built, pairs, nil
}
