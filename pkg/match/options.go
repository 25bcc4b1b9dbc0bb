package match

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
)

var (
	// ErrInvalidSeries is wrapped by errors about values or features.
	ErrInvalidSeries = errors.New("invalid series")
	// ErrInvalidOptions is wrapped by errors about options or settings.
	ErrInvalidOptions = errors.New("invalid options")
)

func invalid(kind, cause error) error { return fmt.Errorf("%w: %w", kind, cause) }

// Normalization says what is done to each series before it is compared.
type Normalization string

const (
	// None compares the values as they are. It is the default.
	None Normalization = "none"
	// Z compares the z-scores of each channel. A constant one becomes zeros, as does one that varies only by rounding.
	Z Normalization = "z"
)

// Options says what a distance means and which matches are wanted. The zero
// value gives squared cost in the salient band.
type Options struct {
	Cost dtw.Cost
	// Band defaults to band.Salient, or to band.Full where K is given.
	Band band.Kind
	// These shape the band, as in band.Options.
	Radius, MaxRadius band.Radius
	Neighbours        int
	Thresholds        *band.Thresholds
	Symmetric         bool
	// Tolerance is how far over exact DTW a distance in band.Salient may be; 1% by default.
	Tolerance band.Tolerance

	Normalize Normalization
	// Mirror also tries the query upside down, within its own range, and keeps
	// the nearer match: disk used then finds disk free.
	Mirror bool
	// Path asks for the warp path of each match.
	Path bool

	// K, if positive, makes Search keep the K nearest targets.
	K int
	// MaxDistance, if set, makes Search keep the targets at or under it.
	MaxDistance *float64
	// MinScore, if set, makes Search keep the targets of at least that Match.Score.
	// It needs Z and squared cost.
	MinScore *float64

	// Workers is how many goroutines one call may use; 0 means 1. Results do
	// not depend on it.
	Workers int

	// Penalty is added to the summed cost for each step that is not diagonal.
	Penalty float64
	// Weights, if set, multiplies the cost of each channel.
	Weights *Weights
	// With OpenBegin the path may start, and with OpenEnd end, anywhere in the target that the band allows.
	OpenBegin, OpenEnd bool
	// PerPoint divides the summed cost by the sum of the two lengths, before any root. K and MaxDistance apply to that.
	PerPoint bool
	// MinAmplitude makes Search leave out the targets that have a smaller range in every channel.
	MinAmplitude float64
}

// Validate reports the first option that is invalid or belongs to another band.
func (o Options) Validate() error {
	var err error
	switch {
	case o.Normalize != "" && o.Normalize != None && o.Normalize != Z:
		err = fmt.Errorf("unknown normalize %q: use %s or %s", o.Normalize, None, Z)
	case o.K < 0:
		err = fmt.Errorf("k is %d: it must be 1 or more", o.K)
	case !(o.MinAmplitude >= 0) || math.IsInf(o.MinAmplitude, 1):
		err = fmt.Errorf("min_amplitude is %v: it must be finite, and 0 or more", o.MinAmplitude)
	case o.K > 0 && o.Band == "" && o.Radius != band.Radius{}:
		err = errors.New("with k the band is full unless one is named, so a radius needs a band")
	case o.K > 0 && o.Band == "" && o.Tolerance != "":
		err = fmt.Errorf("with k the band is full unless one is named, so a tolerance needs band %s", band.Salient)
	default:
		err = cmp.Or(o.BandOptions().Validate(), o.DTWOptions().Validate(), o.validateMinScore(), o.Weights.validate())
	}
	if err != nil {
		return invalid(ErrInvalidOptions, err)
	}
	return nil
}

// chooses reports whether only some of the targets are wanted.
func (o Options) chooses() bool {
	return o.K != 0 || o.MaxDistance != nil || o.MinScore != nil || o.MinAmplitude != 0
}

// BandOptions returns the options that choose the band, with the default Kind
// filled in. Every band that this package builds starts from them.
func (o Options) BandOptions() band.Options {
	kind := cmp.Or(o.Band, band.Salient)
	if o.Band == "" && o.K > 0 {
		kind = band.Full
	}
	return band.Options{
		Kind: kind, Cost: o.Cost, Radius: o.Radius, MaxRadius: o.MaxRadius,
		Neighbours: o.Neighbours, Thresholds: o.Thresholds, Symmetric: o.Symmetric, Tolerance: o.Tolerance,
		Penalty: o.Penalty, OpenBegin: o.OpenBegin, OpenEnd: o.OpenEnd,
	}
}

// DTWOptions returns the options for filling the band. Every distance, path and
// lower bound that this package computes starts from them.
func (o Options) DTWOptions() dtw.Options {
	return dtw.Options{
		Cost: o.Cost, MaxDistance: o.MaxDistance, Workers: o.Workers,
		Penalty: o.Penalty, OpenBegin: o.OpenBegin, OpenEnd: o.OpenEnd, PerPoint: o.PerPoint,
	}
}
