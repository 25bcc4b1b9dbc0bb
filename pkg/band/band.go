// Package band chooses the part of the DTW grid that is worth filling.
//
// The paper's bands follow sections 3.2 and 3.3 of Candan, Rossini, Sapino and
// Wang, "sDTW", VLDB 2012: dominant pairs of features are scored, inconsistent
// ones pruned, and the scope boundaries that remain set a core and a width.
// The salient band adds the alignment of coarser copies of the series, and
// proves its distance to be within a tolerance of exact DTW.
package band

import (
	"context"
	"errors"
	"fmt"

	"github.com/sdtw/sdtw/pkg/dtw"
)

// Result is a band and what it took.
type Result struct {
	Band dtw.Band
	// Kind is the kind asked for, or Full where Salient declined to guess.
	Kind Kind
	// Cells is the area of the band plus that of the coarse grids behind it and of its proof.
	Cells int64
}

// Build returns the band of x, down the rows, against y. It depends on the pair
// and the options alone. To prove a tolerance it fills the band; see Measure.
func Build(ctx context.Context, x, y *Series, o Options) (Result, error) {
	if err := check(x, y, o); err != nil {
		return Result{}, err
	}
	if tolerance, ok := o.tolerance(x.len(), y.len()); ok {
		proved, err := withinTolerance(ctx, x, y, o, tolerance, o.fill(dtw.Options{}))
		return proved.Result, err
	}
	return unproved(ctx, x, y, o)
}

// wholeGrid is the result of Full, after so many cells of coarse grids.
func wholeGrid(n, m int, spent int64) Result { return Result{dtw.Full(n, m), Full, spent + area(n, m)} }

// unproved returns a band that has no tolerance to prove.
func unproved(ctx context.Context, x, y *Series, o Options) (Result, error) {
	n, m := x.len(), y.len()
	switch o.Kind {
	case "", Salient:
		return salient(ctx, x, y, o)
	case Full:
		return wholeGrid(n, m, 0), nil
	case SakoeChiba, Itakura:
		return x.fixedBand(fixedShape{o.Kind, m, o.radius(n, m)})
	}
	b, err := adaptive(ctx, x, y, o)
	if err == nil && o.Symmetric {
		var exchanged dtw.Band
		exchanged, err = adaptive(ctx, y, x, o)
		if err == nil {
			b, err = b.Join(exchanged.Transpose())
		}
	}
	if err != nil {
		return Result{}, err
	}
	return Result{b, o.Kind, b.Cells()}, nil
}

func check(x, y *Series, o Options) error {
	if err := o.Validate(); err != nil {
		return err
	}
	if x.len() == 0 || y.len() == 0 {
		return errors.New("a series is empty")
	}
	if a, b := len(x.values.Channels()), len(y.values.Channels()); a != b {
		return fmt.Errorf("one series has %d channels and the other %d", a, b)
	}
	return nil
}
