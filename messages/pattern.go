package messages

import (
	"cmp"
	"errors"
)

// Patterns is the subject that takes a [Pattern].
func (p Prefix) Patterns() string { return string(p) + ".v1.patterns" }

// Pattern stores, replaces or deletes a shape that watchers look for.
type Pattern struct {
	ID     string `json:"id"`
	Values Values `json:"values,omitzero"`
	// Step is the time between values. Series are resampled to it.
	Step Duration `json:"step,omitzero"`
	// MaxDistance is the greatest distance that counts as an occurrence.
	MaxDistance *float64 `json:"max_distance,omitzero"`
	// Cost and Normalize are as in [Options].
	Cost      string `json:"cost,omitzero"`
	Normalize string `json:"normalize,omitzero"`
	// Stretch, without normalising, is how many times longer or shorter than the
	// pattern an occurrence may be. Zero means 2.
	Stretch float64 `json:"stretch,omitzero"`
	// Radius, with "z", is how far a window may warp. It defaults to 10%.
	Radius Radius `json:"radius,omitzero"`
	// MinAmplitude, with "z", is the least range of a window that can match.
	MinAmplitude float64 `json:"min_amplitude,omitzero"`
	// Match selects the series whose labels have these values. The name is the
	// label __name__.
	Match map[string]string `json:"match,omitempty"`
	// Selector narrows them further, as in PromQL: cpu{host=~"web-.*",env!="dev"}.
	Selector string `json:"selector,omitzero"`
	// Delete removes the pattern, and needs only its ID.
	Delete bool `json:"delete,omitzero"`
}

// Decode reads JSON over p, strictly. Its error is an [*Error].
func (p *Pattern) Decode(data []byte) error { return decodeInput(data, p, InvalidRequest) }

// Validate checks the form of a pattern; the watcher judges its values and
// options. Its error is an [*Error].
func (p *Pattern) Validate() error {
	var err error
	switch {
	case p.ID == "":
		err = errors.New("id is needed")
	case p.Delete && p.Values != nil:
		err = errors.New("a delete takes no values")
	case p.Delete:
	case p.Values == nil:
		err = errors.New("values is needed")
	case p.Step <= 0:
		err = errors.New(`step is needed: the time between the values, such as "1m"`)
	case p.MaxDistance == nil:
		err = errors.New("max_distance is needed")
	}
	return coded(InvalidRequest, cmp.Or(validateID("id", p.ID), err))
}
