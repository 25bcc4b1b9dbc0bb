package convert

import (
	"cmp"

	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/match"
)

// FindOptions is Options for a pattern.
func FindOptions(in *messages.Pattern) (match.FindOptions, error) {
	out := match.FindOptions{
		Cost: dtw.Cost(in.Cost), Normalize: match.Normalization(in.Normalize),
		MaxDistance: in.MaxDistance, Stretch: in.Stretch, MinAmplitude: in.MinAmplitude,
	}
	err := radius(&out.Radius, in.Radius, "")
	return out, cmp.Or(err, Error(out.Validate()))
}
