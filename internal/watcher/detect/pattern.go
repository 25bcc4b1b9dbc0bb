package detect

import (
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/match"
)

const minStep, maxStep = time.Millisecond, 366 * 24 * time.Hour

// minEarlyPoints is the fewest that have a shape once normalised: any two rise or fall alike.
const minEarlyPoints = 3

// Compiled is a pattern ready to run.
type Compiled struct {
	*match.Pattern
	// Early is its first part, if that gives provisional detections.
	Early    *match.Pattern
	Selector labels.Selector
}

// Compile takes a valid pattern that is not a delete. Its error is a *messages.Error.
func Compile(in *messages.Pattern) (*Compiled, error) {
	if step := time.Duration(in.Step); step < minStep || step > maxStep {
		return nil, messages.Errorf(messages.InvalidRequest, "step is %v: it must be from 1ms to a year", step)
	}
	selector, err := labels.NewSelector(in.Match, in.Selector)
	if err != nil {
		return nil, messages.Errorf(messages.InvalidRequest, "%v", err)
	}
	o, err := convert.FindOptions(in)
	if err != nil {
		return nil, err
	}
	if o.MaxDelay == nil && o.MinScore != nil {
		o.MaxDelay = new(len(in.Values) / 10)
	}
	if o.MaxDelay != nil {
		// A point is made only when a sample for the next comes, which uses up one step of the delay.
		o.MaxDelay = new(max(*o.MaxDelay-1, 0))
	}
	c := &Compiled{Selector: selector}
	if c.Pattern, err = newPattern(in.Values, o); err == nil && in.Early != 0 {
		c.Early, err = firstPart(in.Values, in.Early, o)
	}
	return c, err
}

func newPattern(values []float64, o match.FindOptions) (*match.Pattern, error) {
	shape, err := match.Prepare(values)
	if err != nil {
		return nil, convert.Error(err)
	}
	pattern, err := match.NewPattern(shape, o)
	return pattern, convert.Error(err)
}

// firstPart returns a pattern that asks as much of each point as the whole does, and reports at once.
func firstPart(values []float64, share float64, o match.FindOptions) (*match.Pattern, error) {
	if !(share > 0 && share < 1) {
		return nil, messages.Errorf(messages.InvalidRequest, "early is %v: it must be a share between 0 and 1, such as 0.6", share)
	}
	shape, err := match.Prepare(values)
	if err != nil {
		return nil, convert.Error(err)
	}
	whole := shape.Channels()[0]
	part := whole[:int(math.Round(share*float64(len(whole))))]
	if len(part) < minEarlyPoints || len(part) == len(whole) {
		return nil, messages.Errorf(messages.InvalidRequest, "early is %v, which is %d of the pattern's %d points: it must be at least %d, and not all",
			share, len(part), len(whole), minEarlyPoints)
	}
	amplitude := floats.Max(part) - floats.Min(part)
	if amplitude == 0 {
		return nil, messages.Errorf(messages.InvalidRequest, "early is %v, but the first %d points are constant: raise it, or start the pattern later", share, len(part))
	}
	o.MaxDelay, o.MinAmplitude = new(0), o.MinAmplitude*amplitude/(floats.Max(whole)-floats.Min(whole))
	if share = float64(len(part)) / float64(len(whole)); o.MaxDistance != nil {
		if o.Cost != dtw.Abs {
			share = math.Sqrt(share)
		}
		o.MaxDistance = new(*o.MaxDistance * share)
	}
	return newPattern(part, o)
}
