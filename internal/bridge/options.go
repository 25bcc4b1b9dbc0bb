package bridge

import (
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/match"
)

// Options returns valid options for the library, or a *messages.Error.
func Options(in messages.Options) (match.Options, error) {
	out := match.Options{
		Cost: dtw.Cost(in.Cost), Band: band.Kind(in.Band), Normalize: match.Normalization(in.Normalize),
		Neighbours: in.Neighbours, Symmetric: in.Symmetric, Mirror: in.Mirror, Path: in.Path, MaxDistance: in.MaxDistance,
	}
	override(&out.K, in.K)
	if in.TauA != nil || in.TauS != nil || in.TauT != nil || in.TauD != nil {
		t := band.DefaultThresholds()
		override(&t.Amplitude, in.TauA)
		override(&t.Scale, in.TauS)
		override(&t.Shift, in.TauT)
		override(&t.Dominance, in.TauD)
		out.Thresholds = &t
	}
	var err error
	if out.Radius, err = radius(in.Radius); err != nil {
		return out, Refusal(messages.InvalidRequest, err)
	}
	if out.MaxRadius, err = radius(in.MaxRadius); err != nil {
		return out, messages.Errorf(messages.InvalidRequest, "max_radius: %v", err)
	}
	if err := out.Validate(); err != nil {
		return out, Refusal(messages.InvalidRequest, err)
	}
	return out, nil
}

func radius(r messages.Radius) (band.Radius, error) {
	if r == "" {
		return band.Radius{}, nil
	}
	return band.ParseRadius(string(r))
}

func override[T int | float64](value, given *T) {
	if given != nil {
		*value = *given
	}
}
