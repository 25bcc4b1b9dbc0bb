package band

import (
	"context"

	"github.com/sdtw/sdtw/pkg/dtw"
)

// ChainOnly is the salient band without its coarse levels: a radius around the
// chain of features.
func ChainOnly(ctx context.Context, x, y *Series, radius Radius) (dtw.Band, error) {
	pairs, err := dominantPairs(ctx, x, y, Options{})
	return shape(chain(pairs, x.len(), y.len()), Options{Kind: ACFW, Radius: radius}), err
}
