package messages

import (
	"cmp"
	"errors"
)

// Patterns is the subject that takes a [Pattern].
func (p Prefix) Patterns() string { return string(p) + ".v1.patterns" }

// Pattern stores, replaces or deletes a shape that watchers look for. The commands
// sdtw find and sdtw watch add take their flags from the other tags.
type Pattern struct {
	ID     string `json:"id" help:"The pattern's id, in place of its series' name in the file."`
	Values Values `json:"values,omitzero"`
	// Series are resampled to Step.
	Step Duration `json:"step,omitzero" placeholder:"D" help:"Time between the pattern's points. Input with times is resampled to it, and gives the default."`

	MaxDistance  *float64 `json:"max_distance,omitzero" group:"Distance" placeholder:"X" help:"The greatest distance that counts as an occurrence. With z, --min-score is easier to choose."`
	Cost         string   `json:"cost,omitzero" group:"Distance" placeholder:"KIND" values:"squared abs" help:"squared (the default) or abs."`
	Normalize    string   `json:"normalize,omitzero" group:"Distance" placeholder:"KIND" values:"none z" help:"none (the default), or z to ignore each window's level and scale."`
	Stretch      float64  `json:"stretch,omitzero" group:"Distance" placeholder:"X" help:"How many times longer or shorter than the pattern an occurrence may be. The default is 2, or 1 with z."`
	Radius       Radius   `json:"radius,omitzero" group:"Distance" placeholder:"R" help:"With z: how far a window may warp, in samples (15) or as a share. The default is 10%."`
	MinAmplitude float64  `json:"min_amplitude,omitzero" group:"Distance" placeholder:"X" help:"With z: the least range of a window that can match."`

	// A series must satisfy both Match and Selector.
	Match    map[string]string `json:"match,omitempty" placeholder:"LABEL=VALUE" mapsep:"none" help:"Watch only series with this label; __name__ is the name. May be repeated."`
	Selector string            `json:"selector,omitzero" placeholder:"PROMQL" help:"Watch only the series that this selects, such as 'cpu{host=~\"web-.*\"}'."`
	// Delete removes the pattern, and needs only its ID.
	Delete bool `json:"delete,omitzero"`

	// A pattern has either MinScore or MaxDistance.
	MinScore *float64 `json:"min_score,omitzero" group:"Distance" placeholder:"X" help:"With z and squared cost: the least score that counts as an occurrence, such as 0.95. 1 is the same shape."`
	MaxDelay Radius   `json:"max_delay,omitzero" placeholder:"R" help:"How long a detection may wait for a better overlapping one, in points (3) or as a share of the pattern. With --min-score the default is 10%."`
	Early    float64  `json:"early,omitzero" placeholder:"X" help:"Also publish a provisional detection once this share of the pattern, such as 0.6, has matched."`

	Penalty float64 `json:"penalty,omitzero" group:"Distance" placeholder:"X" help:"Added to the summed cost for each step off the diagonal, so that a spike does not match a plateau for nothing."`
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
	case p.MaxDistance == nil && p.MinScore == nil:
		err = errors.New("max_distance is needed, or with normalize z min_score")
	}
	return coded(InvalidRequest, cmp.Or(validateID("id", p.ID), err))
}
