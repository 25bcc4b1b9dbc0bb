package match

import (
	"errors"
	"fmt"

	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
)

// FindOptions says what counts as an occurrence of a pattern.
type FindOptions struct {
	Cost dtw.Cost
	// With None, a stretch of the series is compared as it is, by exact DTW. With
	// Z, each window is normalised first, and may warp within Radius.
	Normalize Normalization
	// MaxDistance, if set, leaves out occurrences above it.
	MaxDistance *float64
	// K, if positive, makes Find stop at the K best.
	K int

	// Stretch is how many times longer or shorter than the pattern an occurrence may be:
	// from 1 to 16, or 0 for 2 with None and 1 with Z. With Z, lengths about 9% apart are
	// tried, each against the pattern resampled to it. The summed cost of L points, for a
	// pattern of m, is multiplied by m/L, so that one threshold serves every length.
	Stretch float64
	// Radius, for Z, is that of a Sakoe-Chiba band. It defaults to 10% of the window.
	Radius band.Radius
	// MinAmplitude, for Z, is the least range of a window, in one channel at least. Normalising magnifies
	// any ripple, which may then look like the pattern. A constant never matches.
	MinAmplitude float64

	// MinScore, for Z and squared cost, leaves out occurrences whose [Pattern.Score] is
	// below it. It takes the place of MaxDistance.
	MinScore *float64
	// MaxDelay, if set, is how many samples after an occurrence's end a Detector reports it at
	// the latest, though a better overlapping one may yet come. With MinScore it defaults to a
	// tenth of the pattern.
	MaxDelay *int

	// Penalty and Weights are as in Options.
	Penalty float64
	Weights *Weights
}

const maxStretch = 16

// Validate reports the first option that is invalid or would have no effect.
func (o FindOptions) Validate() error {
	var err error
	switch {
	case o.Stretch != 0 && !(o.Stretch >= 1 && o.Stretch <= maxStretch):
		err = fmt.Errorf("stretch is %v: it must be from 1 to %d", o.Stretch, maxStretch)
	case !(o.MinAmplitude >= 0):
		err = fmt.Errorf("min_amplitude is %v: it must be 0 or more", o.MinAmplitude)
	case o.Normalize != Z && (o.MinAmplitude != 0 || o.Radius != band.Radius{}):
		err = errors.New("radius and min_amplitude are options of normalize z")
	case o.MinScore != nil && o.MaxDistance != nil:
		err = errors.New("min_score takes the place of max_distance: give one of them")
	case o.MaxDelay != nil && *o.MaxDelay < 0:
		err = fmt.Errorf("max_delay is %d: it must be 0 or more", *o.MaxDelay)
	default:
		return o.options().Validate()
	}
	return invalid(ErrInvalidOptions, err)
}

// options returns those by which the pattern is compared with one stretch.
func (o FindOptions) options() Options {
	kind := band.Full
	if o.Normalize == Z {
		kind = band.SakoeChiba
	}
	return Options{
		Cost: o.Cost, Band: kind, Radius: o.Radius, Normalize: o.Normalize, K: o.K, MaxDistance: o.MaxDistance, MinScore: o.MinScore,
		Penalty: o.Penalty, Weights: o.Weights,
	}
}
