package messages

import (
	"math"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// Result answers a [Compare], with Matches or with an Error.
type Result struct {
	Format int `json:"format"`
	// Request is the request's id. A queued request without one is named by the
	// sequence number that JetStream gave it.
	Request string `json:"request"`
	// Query and QueryRevision name the stored query that was used.
	Query         string `json:"query,omitzero"`
	QueryRevision uint64 `json:"query_revision,omitzero"`
	// QueryTrimmed is as [Match.Trimmed].
	QueryTrimmed int    `json:"query_trimmed,omitzero"`
	Cost         string `json:"cost,omitzero"`
	// Part counts from 1 to Parts. Both are 0 in a result of one message.
	Part    int     `json:"part,omitzero"`
	Parts   int     `json:"parts,omitzero"`
	Matches []Match `json:"matches,omitzero"`
	Error   *Error  `json:"error,omitzero"`
	// Object names the object that holds the rest of this message.
	Object string `json:"object,omitzero"`
}

// Decode reads JSON over r, leniently.
func (r *Result) Decode(data []byte) error {
	if head, list := cutLast(data, "matches"); !list.failed {
		if matches := list.matches(); list.endsWith("]}") && decodeOutput(head, r, &r.Format) == nil {
			r.Matches = matches
			return nil
		}
	}
	return decodeOutput(data, r, &r.Format)
}

// Match is the distance to one target, or the Error that stands in its place.
type Match struct {
	// Target and Revision name the stored series that was used.
	Target   string `json:"target,omitzero"`
	Revision uint64 `json:"revision,omitzero"`
	// Index is the target's place among the targets, from 0.
	Index    int     `json:"index"`
	Distance float64 `json:"distance"`
	// LowerBound, where one is known, is a distance that unconstrained DTW cannot be under.
	LowerBound *float64 `json:"lower_bound,omitzero"`
	// Score is set with normalize z and squared cost: 1 - summed cost / (channels × (n+m))
	// for lengths n and m. 1 is the same shape.
	Score *float64 `json:"score,omitzero"`
	// Exact is set when Distance is known to be that of unconstrained DTW.
	// Otherwise it is an upper bound on that.
	Exact bool `json:"exact"`
	// Band is the band that was used, and Cells the work that it took.
	Band  string `json:"band"`
	Cells int64  `json:"cells"`
	// Mirrored says that it is the query upside down that matched.
	Mirrored bool `json:"mirrored,omitzero"`
	// Start and End are set with open_begin or open_end: the first and last position of the trimmed target on the path.
	Start *int `json:"start,omitzero"`
	End   *int `json:"end,omitzero"`
	// Trimmed counts the gaps cut from the target's start. Add it to a position to get that in the series as sent.
	Trimmed int `json:"trimmed,omitzero"`
	// Labels are those of the target.
	Labels map[string]string `json:"labels,omitempty"`
	// Path pairs positions of the trimmed query and target, from 0.
	Path  [][2]int `json:"path,omitzero"`
	Error *Error   `json:"error,omitzero"`
}

// MarshalJSON leaves the distance out of a match with an error, where a reader
// could take its zero for a perfect match.
func (m Match) MarshalJSON() ([]byte, error) { return m.AppendJSON(nil) }

// AppendJSON appends what MarshalJSON returns. It uses no reflection, because a
// short pair can take less time to compare than to encode.
func (m Match) AppendJSON(b []byte) ([]byte, error) {
	var err error
	b = append(b, '{')
	if m.Target != "" {
		if b, err = jsontext.AppendQuote(append(b, `"target":`...), m.Target); err != nil {
			return nil, err
		}
		b = append(b, ',')
	}
	if m.Revision != 0 {
		b = append(strconv.AppendUint(append(b, `"revision":`...), m.Revision, 10), ',')
	}
	b = strconv.AppendInt(append(b, `"index":`...), int64(m.Index), 10)
	if m.Error != nil {
		fault, err := json.Marshal(m.Error)
		return append(append(append(b, `,"error":`...), fault...), '}'), err
	}
	b = append(b, `,"distance":`...)
	start := len(b)
	b = jsontext.AppendFloat(b, m.Distance, 64)
	if m.LowerBound != nil {
		distance := b[start:]
		b = append(b, `,"lower_bound":`...)
		// They are equal in an exact match, and copying the digits is faster than finding them again.
		if math.Float64bits(*m.LowerBound) == math.Float64bits(m.Distance) {
			b = append(b, distance...)
		} else {
			b = jsontext.AppendFloat(b, *m.LowerBound, 64)
		}
	}
	if m.Score != nil {
		b = jsontext.AppendFloat(append(b, `,"score":`...), *m.Score, 64)
	}
	b = strconv.AppendBool(append(b, `,"exact":`...), m.Exact)
	if b, err = jsontext.AppendQuote(append(b, `,"band":`...), m.Band); err != nil {
		return nil, err
	}
	b = strconv.AppendInt(append(b, `,"cells":`...), m.Cells, 10)
	if m.Mirrored {
		b = append(b, `,"mirrored":true`...)
	}
	if m.Start != nil {
		b = strconv.AppendInt(append(b, `,"start":`...), int64(*m.Start), 10)
	}
	if m.End != nil {
		b = strconv.AppendInt(append(b, `,"end":`...), int64(*m.End), 10)
	}
	if m.Trimmed != 0 {
		b = strconv.AppendInt(append(b, `,"trimmed":`...), int64(m.Trimmed), 10)
	}
	if len(m.Labels) > 0 {
		labels, err := json.Marshal(m.Labels, json.Deterministic(true))
		if err != nil {
			return nil, err
		}
		b = append(append(b, `,"labels":`...), labels...)
	}
	if len(m.Path) > 0 {
		b = append(b, `,"path":[`...)
		for _, step := range m.Path {
			b = strconv.AppendInt(append(b, '['), int64(step[0]), 10)
			b = append(strconv.AppendInt(append(b, ','), int64(step[1]), 10), ']', ',')
		}
		b[len(b)-1] = ']'
	}
	return append(b, '}'), nil
}

// Rejected records a refused message.
type Rejected struct {
	Format  int    `json:"format"`
	Subject string `json:"subject"`
	// Sequence is the number that JetStream gave the message; 0 for an rpc request.
	Sequence uint64    `json:"sequence,omitzero"`
	Time     time.Time `json:"time"`
	Error    *Error    `json:"error"`
	// Body is the message if it was UTF-8 text, and BodyBase64 if it was not.
	Body       string `json:"body,omitzero"`
	BodyBase64 []byte `json:"body_base64,omitzero"`
	// Object names the object that holds the rest of this message.
	Object string `json:"object,omitzero"`
}

// Decode reads JSON over r, leniently.
func (r *Rejected) Decode(data []byte) error { return decodeOutput(data, r, &r.Format) }
