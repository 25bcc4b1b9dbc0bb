package matcher

import (
	"context"
	"math"
	"slices"
	"strconv"
	"sync"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// part is one message of a result: its body, and that less the matches.
type part struct {
	head messages.Result
	body []byte
}

// unlimited is the room that leaves a result in one part.
const unlimited = math.MaxInt

var lists = sync.Pool{New: func() any { return new([]byte) }}

// split encodes a result in bodies of at most room bytes. A match is never cut,
// so one with a very long path leaves its part too large.
func split(result messages.Result, room int) ([]part, error) {
	matches := result.Matches
	result.Matches = nil
	head, err := appendHead(make([]byte, 0, 128), &result)
	if err != nil {
		return nil, err
	}
	room -= len(head) + len(`,"part":1000000000,"parts":1000000000,"matches":[]}`)

	// Each match is encoded once, after a comma, and the list is cut between them.
	scratch, _ := lists.Get().(*[]byte)
	list, cuts := (*scratch)[:0], []int{0}
	defer func() {
		if *scratch = list; cap(list) <= 1<<20 {
			lists.Put(scratch)
		}
	}()
	for i := range matches {
		before, last := len(list), cuts[len(cuts)-1]
		if list, err = matches[i].AppendJSON(append(list, ',')); err != nil {
			return nil, err
		}
		if len(list)-last > room && before > last {
			cuts = append(cuts, before)
		}
	}
	cuts = append(cuts, len(list))

	parts := make([]part, len(cuts)-1)
	for i := range parts {
		if len(parts) > 1 {
			result.Part, result.Parts = i+1, len(parts)
			if head, err = appendHead(head[:0], &result); err != nil {
				return nil, err
			}
		}
		items := list[min(cuts[i]+1, len(list)):cuts[i+1]]
		parts[i] = part{result, slices.Concat(head, []byte(`,"matches":[`), items, []byte("]}"))}
	}
	return parts, nil
}

// appendHead writes the members of a result that come before its matches. It uses
// no reflection, which would cost a tenth of a short pair.
func appendHead(b []byte, r *messages.Result) (_ []byte, err error) {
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
	number(`{"format":`, messages.Format)
	text(`,"request":`, r.Request)
	if r.Query != "" {
		text(`,"query":`, r.Query)
	}
	number(`,"query_revision":`, r.QueryRevision)
	text(`,"cost":`, r.Cost)
	number(`,"part":`, uint64(r.Part))
	number(`,"parts":`, uint64(r.Parts))
	return b, err
}

// fit returns a message for each part, putting those too large in the Object Store.
func (m *matcher) fit(ctx context.Context, parts []part, attempt string) ([][]byte, error) {
	bodies := make([][]byte, len(parts))
	for i, p := range parts {
		p.head.Object = attempt + "." + strconv.Itoa(i+1)
		err := store.Retry(ctx, m.bus.Log, func() (err error) {
			bodies[i], err = store.Fit(ctx, m.bus.Store, store.Transit, p.head.Object, p.body, p.head)
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return bodies, nil
}

func failure(id string, why *messages.Error) ([]byte, error) {
	return json.Marshal(messages.Result{Format: messages.Format, Request: id, Error: why})
}
