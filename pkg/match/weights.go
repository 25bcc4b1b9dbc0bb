package match

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
)

// Weights has a number for each channel, by which its cost is multiplied.
type Weights []float64

func (w *Weights) validate() error {
	if w == nil {
		return nil
	}
	for _, weight := range *w {
		if !(weight >= 0 && weight <= math.MaxFloat64) {
			return fmt.Errorf("weights has %v: each must be finite, and 0 or more", weight)
		}
	}
	if !slices.ContainsFunc(*w, func(weight float64) bool { return weight > 0 }) {
		return errors.New("weights needs one that is above 0")
	}
	return nil
}

// factors returns what each channel's values are multiplied by, or nil without weights. The kernels,
// bands and bounds then need not know of weights. total is the sum of the weights.
func (w *Weights) factors(cost dtw.Cost, channels int) (factors []float64, total float64, err error) {
	if w == nil {
		return nil, float64(channels), nil
	}
	if len(*w) != channels {
		return nil, 0, fmt.Errorf("%w: weights has %d numbers, but the query has %d channels", ErrInvalidOptions, len(*w), channels)
	}
	for _, weight := range *w {
		if total += weight; cost != dtw.Abs {
			weight = math.Sqrt(weight)
		}
		factors = append(factors, weight)
	}
	return factors, total, nil
}

// times returns the series with each channel multiplied by its factor.
func times(values *dtw.Series, factors []float64) (*dtw.Series, error) {
	if factors == nil {
		return values, nil
	}
	channels := slices.Clone(values.Channels())
	for c, factor := range factors {
		channels[c] = floats.ScaleTo(make([]float64, values.Len()), factor, channels[c])
	}
	weighted, err := dtw.NewSeries(channels...)
	if err != nil {
		return nil, fmt.Errorf("%w: weights are too large: with them, %w", ErrInvalidOptions, err)
	}
	return weighted, nil
}

// weigh returns a series whose form is as this search compares it.
func (s *search) weigh(series *Series) (*Series, error) {
	if s.factors == nil || series == nil {
		return series, nil
	}
	values, err := times(series.form(s.normalize).values, s.factors)
	if err != nil {
		return nil, err
	}
	weighted := &Series{length: series.length, channels: series.channels, raw: form{values, band.NewSeries(values, series.featuresForBand)}}
	weighted.normalized.Do(func() { weighted.z = weighted.raw })
	return weighted, nil
}

// Balance finds the weights that give every channel the same spread over a whole set of
// series, so that none outweighs the others by its unit. The zero value has seen no series.
type Balance struct {
	points         float64
	means, squares []float64
}

// Add takes one series of the set.
func (b *Balance) Add(s *Series) error {
	if err := prepared(s); err != nil {
		return err
	}
	if b.points == 0 {
		b.means, b.squares = make([]float64, s.channels), make([]float64, s.channels)
	}
	if len(b.means) != int(s.channels) {
		return fmt.Errorf("%w: it has %d channels, but the others have %d", ErrInvalidSeries, s.channels, len(b.means))
	}
	for c, values := range s.Channels() {
		for i, v := range values { // Welford's method, which keeps the detail at a high level
			d := v - b.means[c]
			b.means[c] += d / (b.points + float64(i+1))
			b.squares[c] += float64(d * (v - b.means[c]))
		}
	}
	b.points += float64(s.Len())
	return nil
}

// Weights returns the inverse of each channel's variance, or with dtw.Abs of its standard deviation.
// A channel that is constant throughout gets 1.
func (b *Balance) Weights(cost dtw.Cost) *Weights {
	weights := make(Weights, len(b.means))
	for c, squares := range b.squares {
		deviation := math.Sqrt(squares / b.points)
		switch {
		case deviation <= max(0x1p-51*math.Abs(b.means[c]), 1e-150):
			weights[c] = 1
		case cost == dtw.Abs:
			weights[c] = 1 / deviation
		default:
			weights[c] = b.points / squares
		}
	}
	return &weights
}
