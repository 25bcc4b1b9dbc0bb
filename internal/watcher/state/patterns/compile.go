// Package patterns checks the shapes that watchers look for, and keeps the list
// of them.
package patterns

import (
	"errors"
	"time"

	"github.com/sdtw/sdtw/internal/bridge"
	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/match"
)

const minStep, maxStep = time.Millisecond, 366 * 24 * time.Hour

// Compiled is a pattern ready to run.
type Compiled struct {
	*match.Pattern
	Selector labels.Selector
}

// Compile takes a valid pattern that is not a delete. Its error is a *messages.Error.
func Compile(in *messages.Pattern) (*Compiled, error) {
	if step := time.Duration(in.Step); step < minStep || step > maxStep {
		return nil, messages.Errorf(messages.InvalidRequest, "step is %v: it must be from 1ms to a year", step)
	}
	selector, err := labels.NewSelector(in.Match, in.Selector)
	if err != nil {
		return nil, bridge.Refusal(messages.InvalidRequest, err)
	}
	options := match.FindOptions{
		Cost: dtw.Cost(in.Cost), Normalize: match.Normalization(in.Normalize),
		MaxDistance: in.MaxDistance, Stretch: in.Stretch, MinAmplitude: in.MinAmplitude,
	}
	if in.Radius != "" {
		if options.Radius, err = band.ParseRadius(string(in.Radius)); err != nil {
			return nil, bridge.Refusal(messages.InvalidRequest, err)
		}
	}
	shape, err := match.Prepare(in.Values)
	if err != nil {
		return nil, bridge.Refusal(messages.InvalidSeries, err)
	}
	pattern, err := match.NewPattern(shape, options)
	switch {
	case errors.Is(err, match.ErrInvalidSeries):
		return nil, bridge.Refusal(messages.InvalidSeries, err)
	case err != nil:
		return nil, bridge.Refusal(messages.InvalidRequest, err)
	}
	return &Compiled{pattern, selector}, nil
}
