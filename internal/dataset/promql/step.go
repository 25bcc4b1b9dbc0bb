package promql

import (
	"slices"
	"time"
)

// DefaultStep is the step of any range that is not short.
const DefaultStep = time.Minute

// A range of fewer steps than fewSteps shows little of a shape, and one of more than
// manySteps is slow to fetch.
const fewSteps, manySteps = 45, 100_000

var roundSteps = []time.Duration{time.Second, 2 * time.Second, 5 * time.Second, 10 * time.Second, 15 * time.Second, 30 * time.Second, DefaultStep}

// StepFor returns the longest round step that gives a range enough points, from a second to DefaultStep.
func StepFor(span time.Duration) time.Duration {
	for _, step := range slices.Backward(roundSteps) {
		if span/step >= fewSteps {
			return step
		}
	}
	return roundSteps[0]
}

// Coarsen lengthens a round step, at most to DefaultStep, while it gives a range too many points.
func Coarsen(step, span time.Duration) time.Duration {
	for _, longer := range roundSteps {
		if longer >= step && span/longer <= manySteps {
			return longer
		}
	}
	return DefaultStep
}
