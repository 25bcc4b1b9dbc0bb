package messages

import (
	"cmp"
	"errors"
	"fmt"
)

// Compare asks for the distances from one query to its targets.
type Compare struct {
	// ID comes back as [Result.Request].
	ID         string `json:"id,omitzero"`
	Collection string `json:"collection,omitzero"`
	// Reply is the last token of the subject on which a queued request is answered.
	Reply string `json:"reply,omitzero"`
	Query Ref    `json:"query,omitzero"`
	// Targets, when nil, is the whole collection less the query, in byte order
	// of id. An empty list is no targets.
	Targets []Ref `json:"targets,omitzero"`
	// After narrows the whole collection to the ids that sort after it. With the
	// query's id here, a request for each series covers every pair once.
	After string `json:"after,omitzero"`
	// Timeout, if set, ends the request with [DeadlineExceeded] that long after
	// JetStream or, by rpc, a matcher received it.
	Timeout Duration `json:"timeout,omitzero"`
	Options
	// Object names the object that holds the rest of this message.
	Object string `json:"object,omitzero"`
}

// Ref is a stored series, by ID, or one given in place, by Data.
type Ref struct {
	ID string `json:"id,omitzero"`
	// Revision is the least revision of the stored series that will do.
	Revision uint64 `json:"revision,omitzero"`
	// Labels are those of a target given in place, for [Options.Selector].
	Labels map[string]string `json:"labels,omitempty"`
	Data
}

// Options say what a distance means. A zero field takes its default. The command
// sdtw has a flag for each field, which it takes from the other tags.
type Options struct {
	Cost string `json:"cost,omitzero" placeholder:"KIND" values:"squared abs" help:"squared (the default) or abs."`
	Band string `json:"band,omitzero" placeholder:"NAME" values:"salient full sakoe-chiba itakura fc-aw ac-fw ac-aw ac2-aw" help:"salient, full (exact), sakoe-chiba, itakura, fc-aw, ac-fw, ac-aw or ac2-aw. The default is salient, but full for search, cluster, average and align."`

	Radius     Radius `json:"radius,omitzero" placeholder:"R" help:"Samples each side of the core (15), or a share of the longer series (5%). The lower bound of an adaptive width."`
	MaxRadius  Radius `json:"max_radius,omitzero" placeholder:"R" help:"The upper bound of an adaptive width."`
	Neighbours int    `json:"neighbours,omitzero" placeholder:"N" help:"Intervals on each side over which ac2-aw averages."`
	Tolerance  string `json:"tolerance,omitzero" placeholder:"SHARE" help:"How far over exact DTW a salient distance may be, provably: a percentage, or none. The default is 1%, but none above 100 million cells."`

	TauA *float64 `json:"tau_a,omitzero" placeholder:"X" help:"How far matched features may differ in amplitude."`
	TauS *float64 `json:"tau_s,omitzero" placeholder:"X" help:"How far matched features may differ in scale."`
	TauT *float64 `json:"tau_t,omitzero" placeholder:"X" help:"How far apart in time matched features may be."`
	TauD *float64 `json:"tau_d,omitzero" placeholder:"X" help:"How far a feature's best match must beat its next."`

	Normalize string `json:"normalize,omitzero" placeholder:"KIND" values:"none z" help:"none (the default), or z to ignore each series' level and scale."`
	Symmetric bool   `json:"symmetric,omitzero" help:"Join the band of (x, y) with that of (y, x)."`
	Mirror    bool   `json:"mirror,omitzero" help:"Also try the query upside down, as for disk used against disk free, and keep the nearer match."`
	Path      bool   `json:"path,omitzero" help:"Add the warp path to each match."`

	// With K, matches come best first, and ties in target order.
	K           *int     `json:"k,omitzero" short:"k" placeholder:"N" help:"How many of the nearest series to keep. sdtw search keeps 5, or all that meet --max-distance or --min-score."`
	MaxDistance *float64 `json:"max_distance,omitzero" placeholder:"X" help:"Keep only the matches at or under this distance."`
	MinScore    *float64 `json:"min_score,omitzero" placeholder:"X" help:"Keep only the matches of at least this score, where 1 is the same shape. Needs --normalize z and squared cost."`
	// Selector applies before K.
	Selector string `json:"selector,omitzero" placeholder:"PROMQL" help:"Take only the targets whose labels this selects, such as cpu{host=~\"web-.*\"}."`

	Penalty float64 `json:"penalty,omitzero" placeholder:"X" help:"Added to the summed cost for each step off the diagonal, so that a spike does not match a plateau for nothing."`
	// Weights is a pointer so that Options can be compared.
	Weights      *[]float64 `json:"weights,omitzero" placeholder:"W,W" help:"One number for each channel, which multiplies its cost."`
	OpenBegin    bool       `json:"open_begin,omitzero" help:"The path may start anywhere in the target."`
	OpenEnd      bool       `json:"open_end,omitzero" help:"The path may end anywhere in the target, as for a run that is not finished."`
	PerPoint     bool       `json:"per_point,omitzero" help:"Divide the summed cost by the sum of the two lengths, so that a short target gains nothing by being short."`
	MinAmplitude float64    `json:"min_amplitude,omitzero" placeholder:"X" help:"Leave out the targets whose range is smaller, in every channel."`
}

// Decode reads JSON over c, strictly. Its error is an [*Error].
func (c *Compare) Decode(data []byte) error {
	scanned, s := *c, scanner{rest: data}
	s.request(&scanned)
	if s.endsWith("") {
		*c = scanned
		return nil
	}
	return decodeInput(data, c, InvalidRequest)
}

// Validate checks the form of a complete message; the matcher judges the samples
// and the options' values. Its error is an [*Error].
func (c *Compare) Validate() error {
	return coded(InvalidRequest, cmp.Or(
		validateID("id", c.ID), validateID("after", c.After),
		ValidateToken("collection", c.Collection), ValidateToken("reply", c.Reply),
		c.validate()))
}

func (c *Compare) validate() error {
	switch {
	case c.K != nil && *c.K < 1:
		return errors.New("k must be at least 1")
	case c.Timeout < 0:
		return errors.New("timeout must not be negative")
	case c.After != "" && c.Targets != nil:
		return errors.New("give after or targets, not both")
	case len(c.Query.Labels) > 0:
		return errors.New("query: labels are only for targets")
	}
	if err := c.Query.validate(); err != nil {
		return fmt.Errorf("query: %w", err)
	}
	for i := range c.Targets {
		if err := c.Targets[i].validate(); err != nil {
			return fmt.Errorf("target %d: %w", i, err)
		}
	}
	return nil
}

func (r *Ref) validate() error {
	switch {
	case r.ID == "" && !r.given():
		return errors.New("id, values or channels is needed")
	case r.ID != "" && r.given():
		return errors.New("give the id of a stored series or its samples, not both")
	case r.ID != "" && len(r.Labels) > 0:
		return errors.New("labels go with values or channels; a stored series has its own")
	case r.ID != "":
		return validateID("id", r.ID)
	case r.Revision != 0:
		return errors.New("a revision needs an id")
	}
	return r.Data.validate()
}
