package eval

import (
	"context"
	"fmt"
	"slices"

	"github.com/sdtw/sdtw/pkg/band"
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
	if err := s.leaveOneOut(ctx, set, exact, plain, radii); err != nil {
		return Tuning{}, err
	}
	t := Tuning{HeldOut: len(s.heldOut()), Plain: plain[0]}
	// The narrowest of the best is the fastest, and is the one that the UCR archive gives.
	bestRadii := best(radii)
	t.Radius = bestRadii[len(bestRadii)-1]
	for _, c := range []*Choice{&t.Plain, &t.Radius} {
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
