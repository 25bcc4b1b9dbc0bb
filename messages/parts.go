package messages

import (
	"slices"
	"strconv"
	"sync"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

var matchLists = sync.Pool{New: func() any { return new([]byte) }}

// EncodeParts writes the JSON of r as one body, or as numbered parts if its matches
// take it past maxBytes. A match is never cut, so one with a very long path leaves
// its part too large.
func (r *Result) EncodeParts(maxBytes int) ([][]byte, error) {
	if r.Matches == nil || r.Error != nil || r.Object != "" {
		body, err := json.Marshal(r)
		return [][]byte{body}, err
	}
	head, err := r.appendHead(make([]byte, 0, 128))
	if err != nil {
		return nil, err
	}
	room := maxBytes - len(head) - len(`,"part":1000000000,"parts":1000000000,"matches":[]}`)

	// Each match is encoded once, after a comma, and the list is cut between them.
	scratch := matchLists.Get().(*[]byte)
	list, cuts := (*scratch)[:0], []int{0}
	defer func() {
		if cap(list) <= 1<<20 {
			*scratch = list
			matchLists.Put(scratch)
		}
	}()
	for i := range r.Matches {
		before, last := len(list), cuts[len(cuts)-1]
		if list, err = r.Matches[i].AppendJSON(append(list, ',')); err != nil {
			return nil, err
		}
		if len(list)-last > room && before > last {
			cuts = append(cuts, before)
		}
	}
	cuts = append(cuts, len(list))

	bodies := make([][]byte, len(cuts)-1)
	for i := range bodies {
		if len(bodies) > 1 {
			part := *r
			part.Part, part.Parts = i+1, len(bodies)
			if head, err = part.appendHead(head[:0]); err != nil {
				return nil, err
			}
		}
		matches := list[min(cuts[i]+1, len(list)):cuts[i+1]]
		bodies[i] = slices.Concat(head, []byte(`,"matches":[`), matches, []byte("]}"))
	}
	return bodies, nil
}

// appendHead writes the members that come before the matches. Reflection would cost
// a tenth of a short pair, so a test holds it to the general encoder, field by field.
func (r *Result) appendHead(b []byte) (_ []byte, err error) {
	text := func(member, value string) {
		if err == nil {
			b, err = jsontext.AppendQuote(append(b, member...), value)
		}
	}
	number := func(member string, value uint64) {
		if value != 0 {
			b = strconv.AppendUint(append(b, member...), value, 10)
		}
	}
	b = strconv.AppendInt(append(b, `{"format":`...), int64(r.Format), 10)
	text(`,"request":`, r.Request)
	if r.Query != "" {
		text(`,"query":`, r.Query)
	}
	number(`,"query_revision":`, r.QueryRevision)
	number(`,"query_trimmed":`, uint64(r.QueryTrimmed))
	if r.Cost != "" {
		text(`,"cost":`, r.Cost)
	}
	number(`,"part":`, uint64(r.Part))
	number(`,"parts":`, uint64(r.Parts))
	return b, err
}
