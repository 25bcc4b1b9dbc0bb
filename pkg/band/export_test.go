package band

import (
	"context"

	"github.com/sdtw/sdtw/pkg/dtw"
)

// CoarseGuide is the band that gives a proof its first upper bound, whether or not pruning would pay.
func CoarseGuide(ctx context.Context, x, y *Series) (dtw.Band, error) {
	xs, ys, err := sketches(x, y)
	if err != nil {
		return dtw.Band{}, err
	}
	path, _, err := coarsePath(ctx, xs.values, ys.values, dtw.Options{})
	return around(path, sketchRun, x.len(), y.len(), guideMargin), err
}

// ChainOnly is the salient band without its coarse levels: a radius around the
// chain of features.
func ChainOnly(ctx context.Context, x, y *Series, radius Radius) (dtw.Band, error) {
	pairs, err := dominantPairs(ctx, x, y, Options{})
	return shape(chain(pairs, x.len(), y.len()), Options{Kind: ACFW, Radius: radius}), err
}
