package convert

import (
	"cmp"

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
		MinScore: in.MinScore, Tolerance: band.Tolerance(in.Tolerance), Penalty: in.Penalty, Weights: (*match.Weights)(in.Weights),
		OpenBegin: in.OpenBegin, OpenEnd: in.OpenEnd, PerPoint: in.PerPoint, MinAmplitude: in.MinAmplitude,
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
	err := cmp.Or(radius(&out.Radius, in.Radius, ""), radius(&out.MaxRadius, in.MaxRadius, "max_radius: "))
	return out, cmp.Or(err, Error(out.Validate()))
}

func radius(into *band.Radius, given messages.Radius, field string) (err error) {
	if given == "" {
		return nil
	}
	if *into, err = band.ParseRadius(string(given)); err != nil {
		return messages.Errorf(messages.InvalidRequest, "%s%v", field, err)
	}
	return nil
}

func override[T int | float64](value, given *T) {
	if given != nil {
		*value = *given
	}
}
