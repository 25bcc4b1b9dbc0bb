package eval

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/match"
)

// Choice is a way to classify by the nearest neighbour, and how it fared.
type Choice struct {
	// Flags is the command line that chooses it, and Remark explains that.
	Flags, Remark string
	// Wrong is how many of the held-out series it got wrong.
	Wrong int
	// TestError is its error rate on Study.Test, or NaN.
	TestError float64

	options match.Options
}

// Tuning is what leave-one-out chose.
type Tuning struct {
	HeldOut int
	// Plain is exact DTW under the study's options, and Radius the best Sakoe-Chiba band.
	Plain, Radius Choice
	// Penalty is the best one in the whole grid, or nil if the study has its own.
	Penalty *Choice
}

// Best is the one with the fewest wrong. A tie goes to the penalty, which tends to do better on new series.
func (t Tuning) Best() Choice {
	if t.Penalty != nil && t.Penalty.Wrong <= t.Radius.Wrong {
		return *t.Penalty
	}
	return t.Radius
}

// CanTune reports whether every series of Train has a class, and not all the same one.
func (s *Study) CanTune() bool { return len(slices.Compact(classes(s.Train))) > 1 }

// TuningSteps is the most queries in Tune.
func (s *Study) TuningSteps() int { return len(s.heldOut()) + 3*len(s.Test) }

// Tune chooses by the error of the nearest neighbour in Train, with each series left out in turn.
func (s *Study) Tune(ctx context.Context) (Tuning, error) {
	set, err := prepare(s.Train, s.Settings)
	if err != nil {
		return Tuning{}, err
	}
	exact := s.Options
	exact.Band, exact.Tolerance = band.Full, ""
	plain, radii := []Choice{{Flags: Trial{Band: band.Full}.Flags(), options: exact}}, radiusChoices(set, exact)
	var penalties []Choice
	if exact.Penalty == 0 {
		if penalties, err = penaltyChoices(ctx, set, exact); err != nil {
			return Tuning{}, err
		}
	}
	if err := s.leaveOneOut(ctx, set, exact, plain, radii, penalties); err != nil {
		return Tuning{}, err
	}
	t := Tuning{HeldOut: len(s.heldOut()), Plain: plain[0]}
	// The narrowest of the best is the fastest, and is the one that the UCR archive gives.
	bestRadii := best(radii)
	t.Radius = bestRadii[len(bestRadii)-1]
	chosen := []*Choice{&t.Plain, &t.Radius}
	if penalties != nil {
		bestPenalties := best(penalties)
		t.Penalty = &bestPenalties[len(bestPenalties)/2]
		chosen = append(chosen, t.Penalty)
	}
	for _, c := range chosen {
		if c.TestError, err = s.classify(ctx, c.options, s.Settings); err != nil {
			return Tuning{}, err
		}
	}
	return t, nil
}

// best returns those with the fewest wrong, in order.
func best(choices []Choice) []Choice {
	fewest := slices.MinFunc(choices, func(a, b Choice) int { return a.Wrong - b.Wrong }).Wrong
	return slices.DeleteFunc(slices.Clone(choices), func(c Choice) bool { return c.Wrong > fewest })
}

// radiusChoices has each whole percentage of the longest series, the widest first. The archive
// rounds those up and --radius rounds down, so they are given in samples.
func radiusChoices(set []*match.Series, o match.Options) (choices []Choice) {
	longest := slices.MaxFunc(set, func(a, b *match.Series) int { return a.Len() - b.Len() }).Len()
	samples := func(percent int) int { return (percent*longest + 99) / 100 }
	o.Band = band.SakoeChiba
	for percent := 100; percent >= 0; percent-- {
		if percent > 0 && samples(percent-1) == samples(percent) {
			continue
		}
		o.Radius = band.Samples(samples(percent))
		choices = append(choices, Choice{
			Flags: Trial{Band: o.Band, Radius: o.Radius.String()}.Flags(), Remark: fmt.Sprintf("%d%% of %d points", percent, longest), options: o,
		})
	}
	return choices
}

// penaltyChoices rises from 0 as Herrmann and Webb's do, by the fifth power of each whole percentage. It ends at
// the mean summed cost of a pair without warping, where warping no longer pays.
func penaltyChoices(ctx context.Context, set []*match.Series, o match.Options) ([]Choice, error) {
	const pairs = 4000
	unwarped := o
	unwarped.Band, unwarped.Radius, unwarped.PerPoint = band.SakoeChiba, band.Samples(0), false
	count := min(pairs, len(set)*(len(set)-1))
	random := rand.New(rand.NewPCG(1, 1))
	var mean float64
	for range count {
		i := random.IntN(len(set))
		m, err := match.Compare(ctx, set[i], set[(i+1+random.IntN(len(set)-1))%len(set)], unwarped)
		if err != nil {
			return nil, err
		}
		if o.Cost != dtw.Abs {
			m.Distance *= m.Distance
		}
		mean += m.Distance / float64(count)
	}
	mean = min(mean, dtw.MaxMagnitude*dtw.MaxMagnitude/2) // under the greatest penalty
	var choices []Choice
	for percent := range 101 {
		// Rounded, so that the flag gives the same result when it is typed in.
		text := strconv.FormatFloat(mean*math.Pow(float64(percent), 5)/1e10, 'g', 3, 64)
		o.Penalty, _ = strconv.ParseFloat(text, 64)
		choices = append(choices, Choice{Flags: Trial{Band: o.Band}.Flags() + " --penalty " + text, options: o})
	}
	return choices, nil
}
