package band

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/sdtw/sdtw/pkg/dtw"
)

// Kind names a way to shape a band.
type Kind string

const (
	// Salient follows the alignment of coarser copies of the series, and keeps within
	// a Tolerance of exact DTW. With none, or with Thresholds, it follows their strongest
	// features too. It is symmetric, and it gives way to Full where a band would save
	// little or could not be trusted.
	Salient Kind = "salient"
	// Full is the whole grid: exact DTW.
	Full Kind = "full"
	// SakoeChiba is a fixed width around the diagonal.
	SakoeChiba Kind = "sakoe-chiba"
	// Itakura is the parallelogram of slopes from half to twice the diagonal's.
	Itakura Kind = "itakura"
	// FCAW is the paper's fixed core with adaptive width.
	FCAW Kind = "fc-aw"
	// ACFW is the paper's adaptive core with fixed width.
	ACFW Kind = "ac-fw"
	// ACAW is the paper's adaptive core with adaptive width.
	ACAW Kind = "ac-aw"
	// AC2AW is ACAW with the width averaged over neighbouring intervals.
	AC2AW Kind = "ac2-aw"
)

var kinds = []Kind{Salient, Full, SakoeChiba, Itakura, FCAW, ACFW, ACAW, AC2AW}

// UsesFeatures reports whether the kind of band matches features.
func (k Kind) UsesFeatures() bool { return k != Full && k != SakoeChiba && k != Itakura }

func (k Kind) adaptiveWidth() bool { return k == FCAW || k == ACAW || k == AC2AW }

// Options says which band to build. The zero value gives Salient.
type Options struct {
	Kind Kind
	// Cost is the one that the band will be filled with.
	Cost dtw.Cost
	// Radius is the width each side of the core for SakoeChiba and ACFW, the
	// least such width where it adapts, and a margin around Salient and Itakura.
	// Full is wide enough for any. It defaults to 10% for SakoeChiba, ACFW and FCAW, and otherwise to 0.
	Radius Radius
	// MaxRadius limits an adaptive width, and prevails over Radius.
	MaxRadius Radius
	// Neighbours is how many intervals on each side AC2AW averages; 0 means 1.
	Neighbours int
	// Thresholds says which features may pair; nil means DefaultThresholds.
	Thresholds *Thresholds
	// Symmetric joins one of the paper's bands with that of the exchanged
	// series. The other kinds are always symmetric.
	Symmetric bool
	// Tolerance is for Salient alone.
	Tolerance Tolerance
	// Like Cost, these are what the band will be filled with. With an open end, Salient gives way to Full.
	Penalty            float64
	OpenBegin, OpenEnd bool
}

// fill returns the options of a fill with those that the band was chosen for.
func (o Options) fill(with dtw.Options) dtw.Options {
	with.Cost, with.Penalty, with.OpenBegin, with.OpenEnd = o.Cost, o.Penalty, o.OpenBegin, o.OpenEnd
	return with
}

// guessable reports whether coarser copies can tell where the path of so many points lies, and that is worth knowing.
func (o Options) guessable(n, m int) bool { return large(n, m) && !o.OpenBegin && !o.OpenEnd }

// Validate reports the first option that is invalid or belongs to another kind.
func (o Options) Validate() error {
	kind := cmp.Or(o.Kind, Salient)
	switch {
	case !slices.Contains(kinds, kind):
		return fmt.Errorf("unknown band %q: use one of %v", kind, kinds)
	case o.Neighbours < 0:
		return fmt.Errorf("neighbours is %d: it must be 0 or more", o.Neighbours)
	case o.Neighbours > 0 && kind != AC2AW:
		return fmt.Errorf("neighbours is an option of band %s, not of %s", AC2AW, kind)
	case o.MaxRadius.set && !kind.adaptiveWidth():
		return fmt.Errorf("max_radius is an option of bands %s, %s and %s, not of %s", FCAW, ACAW, AC2AW, kind)
	case o.Thresholds != nil && !kind.UsesFeatures():
		return fmt.Errorf("band %s matches no features, so it takes no thresholds", kind)
	case o.Tolerance != "" && kind != Salient:
		return fmt.Errorf("tolerance is an option of band %s, not of %s", Salient, kind)
	case (o.OpenBegin || o.OpenEnd) && kind == Itakura:
		return fmt.Errorf("open_begin and open_end do not go with band %s, which narrows to the two corners", kind)
	case (o.OpenBegin || o.OpenEnd) && kind == Salient && o.Thresholds != nil:
		return fmt.Errorf("with open_begin or open_end, band %s is the whole grid, so it takes no thresholds", kind)
	}
	return cmp.Or(o.thresholds().validate(), o.Tolerance.validate(), o.fill(dtw.Options{}).Validate())
}

// UsesFeatures reports whether Build may extract features for series of n and m
// points. Salient does not on a grid so small that it always gives way to Full,
// nor with a tolerance unless Thresholds are given.
func (o Options) UsesFeatures(n, m int) bool {
	if o.Kind == "" || o.Kind == Salient {
		_, proved := o.tolerance(n, m)
		return o.guessable(n, m) && (!proved || o.Thresholds != nil)
	}
	return o.Kind.UsesFeatures()
}

// tolerance returns the share to prove for series of n and m points, if there is one to prove.
func (o Options) tolerance(n, m int) (float64, bool) {
	if o.Kind != "" && o.Kind != Salient || !o.guessable(n, m) {
		return 0, false
	}
	return o.Tolerance.share(area(n, m))
}

func (o Options) radius(n, m int) int {
	if !o.Radius.set && (o.Kind == SakoeChiba || o.Kind == ACFW || o.Kind == FCAW) {
		return max(n, m) / 10
	}
	return o.Radius.samples(n, m)
}

func (o Options) thresholds() Thresholds {
	if o.Thresholds != nil {
		return *o.Thresholds
	}
	return DefaultThresholds()
}

// Thresholds bounds each invariance of the features. +Inf leaves one unbounded,
// and its least value switches it off.
type Thresholds struct {
	// Amplitude, tau_a, is the greatest difference in amplitude within a pair,
	// in deviations of the series. At least 0.
	Amplitude float64
	// Scale, tau_s, is the greatest ratio of scales. At least 1.
	Scale float64
	// Shift, tau_t, is the greatest distance in time, with each position taken
	// as a share of its series. At least 0; 1 is unbounded.
	Shift float64
	// Dominance, tau_d, is how many times further the second best descriptor
	// must be than the best. At least 1.
	Dominance float64
}

// DefaultThresholds returns the thresholds used when none are given.
func DefaultThresholds() Thresholds {
	return Thresholds{Amplitude: 1, Scale: 1.5, Shift: 1, Dominance: 1.05}
}

func (t Thresholds) validate() error {
	switch {
	case !(t.Amplitude >= 0):
		return errors.New("tau_a must be 0 or more")
	case !(t.Scale >= 1):
		return errors.New("tau_s must be 1 or more")
	case !(t.Shift >= 0):
		return errors.New("tau_t must be 0 or more")
	case !(t.Dominance >= 1):
		return errors.New("tau_d must be 1 or more")
	}
	return nil
}
