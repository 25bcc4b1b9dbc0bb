package convert

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/match"
)

// FindOptions is Options for a pattern.
func FindOptions(in *messages.Pattern) (match.FindOptions, error) {
	out := match.FindOptions{
		Cost: dtw.Cost(in.Cost), Normalize: match.Normalization(in.Normalize),
		MaxDistance: in.MaxDistance, Stretch: in.Stretch, MinAmplitude: in.MinAmplitude, MinScore: in.MinScore, Penalty: in.Penalty,
	}
	var badDelay error
	if in.MaxDelay != "" {
		out.MaxDelay, badDelay = delay(string(in.MaxDelay), len(in.Values))
	}
	err := radius(&out.Radius, in.Radius, "")
	return out, cmp.Or(err, badDelay, Error(out.Validate()))
}

// delay reads a number of points, or a share of a pattern of that length, which is rounded down.
func delay(given string, length int) (*int, error) {
	number, share := strings.CutSuffix(given, "%")
	points, err := strconv.ParseFloat(number, 64)
	if err != nil || !(points >= 0) || !share && points != math.Trunc(points) {
		return nil, messages.Errorf(messages.InvalidRequest, "max_delay is %q: give a whole number of points, such as 3, or a share of the pattern, such as 10%%", given)
	}
	if share {
		points = points * float64(length) / 100
	}
	return new(int(min(points, math.MaxInt32))), nil
}
