// Package related scores how closely one series moved with another over the same time, and
// tells the scores that chance explains from those that it does not.
//
// Series come on one grid, with NaN where a point is missing. A target is shifted as a whole and
// never warped: warping lets unrelated spikes meet, and leaves no single lag to report.
package related

import (
	"errors"
	"fmt"
	"math"
)

// MinPoints is the fewest points that are compared.
const MinPoints = 8

// DefaultLag allows for metrics that are scraped, or that react, a few points apart.
const DefaultLag = 5

// The reasons for which a series has no score.
var (
	ErrFlat   = errors.New("it is flat")
	ErrSparse = errors.New("it has too few samples")
)

// Options say what counts as moving together.
type Options struct {
	// MaxLag is how many points a target may be early or late.
	MaxLag int
	// Mirror also tries each target upside down.
	Mirror bool
}

// Query is the series that targets are scored against. It is safe for concurrent use.
type Query struct {
	Options
	series
	// overlap is the fewest points that a target must share with it.
	overlap int
	// controls are like the query but for their timing, so any likeness to them is chance.
	controls []series
}

// Result is a target at its best lag.
type Result struct {
	// Score is from -1 to 1, where 1 is the same shape.
	Score float64
	// Lag is how many points the target is late. An early one has a negative lag.
	Lag      int
	Mirrored bool
	// Chance is the target's best score with a control.
	Chance float64
}

// LagLimit is the greatest MaxLag for so many points. Greater shifts make the controls.
func LagLimit(points int) int { return points / 4 }

// NewQuery takes finite values and NaN.
func NewQuery(values []float64, o Options) (*Query, error) {
	known := countKnown(values)
	switch {
	case known < MinPoints:
		return nil, fmt.Errorf("%w: %d points, where %d are needed", ErrSparse, known, MinPoints)
	case isFlat(values):
		return nil, ErrFlat
	case o.MaxLag < 0 || o.MaxLag > LagLimit(len(values)):
		return nil, fmt.Errorf("a lag of %d steps is not from 0 to a quarter of its %d points", o.MaxLag, len(values))
	}
	q := &Query{Options: o, series: newSeries(values, 0), overlap: max(MinPoints, (known+1)/2)}
	q.controls = q.newControls()
	return q, nil
}

// Compare takes a target that starts MaxLag points before the query, and ends as many after it.
// Of lags that tie it gives the shortest, and a late one before an early one.
func (q *Query) Compare(values []float64) (Result, error) {
	if want := len(q.levels) + 2*q.MaxLag; len(values) != want {
		return Result{}, fmt.Errorf("it has %d points, not %d", len(values), want)
	}
	target := newSeries(values, q.MaxLag)
	if _, shared := q.score(target, 0); shared < q.overlap {
		return Result{}, ErrSparse
	}
	if isFlat(values[q.MaxLag : len(values)-q.MaxLag]) {
		return Result{}, ErrFlat
	}
	best := Result{Score: math.Inf(-1), Chance: q.chance(target)}
	for i := range 2*q.MaxLag + 1 {
		lag := (i + 1) / 2 * (i%2*2 - 1) // 0, 1, -1, 2, -2
		score, shared := q.score(target, lag)
		mirrored := q.Mirror && score < 0
		if mirrored {
			score = -score
		}
		if score = discount(score, lagCost(lag)); shared >= q.overlap && score > best.Score {
			best.Score, best.Lag, best.Mirrored = score, lag, mirrored
		}
	}
	return best, nil
}

// lagCost favours short lags, since the best of many lags flatters an unrelated target.
func lagCost(lag int) float64 { return 1 + math.Sqrt(math.Abs(float64(lag)))/10 }
