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
	Data
}

// Options say what a distance means. A zero field takes its default.
type Options struct {
	// Cost is "squared" (the default) or "abs".
	Cost string `json:"cost,omitzero"`
	// Band is "salient" (the default), "full" (the default with K),
	// "sakoe-chiba", "itakura", "fc-aw", "ac-fw", "ac-aw" or "ac2-aw".
	Band string `json:"band,omitzero"`
	// Radius is a fixed width's radius, or an adaptive width's lower bound.
	Radius Radius `json:"radius,omitzero"`
	// MaxRadius is an adaptive width's upper bound.
	MaxRadius Radius `json:"max_radius,omitzero"`
	// Neighbours is the intervals on each side over which ac2-aw averages.
	Neighbours int `json:"neighbours,omitzero"`
	// TauA, TauS and TauT bound how far matched features may differ in amplitude,
	// scale and time. TauD is how far the best match must beat the next.
	TauA *float64 `json:"tau_a,omitzero"`
	TauS *float64 `json:"tau_s,omitzero"`
	TauT *float64 `json:"tau_t,omitzero"`
	TauD *float64 `json:"tau_d,omitzero"`
	// Normalize is "none" (the default) or "z".
	Normalize string `json:"normalize,omitzero"`
	// Symmetric joins the band of (x, y) with that of (y, x).
	Symmetric bool `json:"symmetric,omitzero"`
	// Mirror also tries the query upside down, and keeps the nearer match.
	Mirror bool `json:"mirror,omitzero"`
	// Path adds the warp path to each match.
	Path bool `json:"path,omitzero"`
	// K keeps the k nearest, best first, ties in target order.
	K *int `json:"k,omitzero"`
	// MaxDistance keeps the matches at or under it.
	MaxDistance *float64 `json:"max_distance,omitzero"`
}

// Decode reads JSON over c, strictly. Its error is an [*Error].
func (c *Compare) Decode(data []byte) error {
	scanned, s := *c, scanner{rest: data}
	if s.request(&scanned); s.endsWith("") {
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
	case r.ID != "":
		return validateID("id", r.ID)
	case r.Revision != 0:
		return errors.New("a revision needs an id")
	}
	return r.Data.validate()
}
