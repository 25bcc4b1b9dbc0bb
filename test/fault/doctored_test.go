//go:build unix

package fault

import (
	"strings"
	"testing"
	"time"

	"github.com/sdtw/sdtw/messages"
)

func TestOracleRefusesDoctoredAnswers(t *testing.T) {
	// The request lasts from second 10 to second 20. A series' one value is its distance.
	at := func(second int64) time.Time { return time.Unix(second, 0) }
	put := func(revision uint64, second int64, values ...float64) write {
		return write{values: values, revision: revision, sent: at(second), stored: at(second + 1)}
	}
	h := history{writes: map[string][]write{
		"a": {{}, put(1, 1, 1), put(7, 5)},             // deleted before
		"b": {{}, put(2, 1, 2), put(8, 5, 3)},          // replaced before
		"c": {{}, put(3, 1, 3)},                        // ties with b
		"d": {{}, put(4, 1, 1), put(11, 25)},           // deleted after
		"e": {{}, put(5, 1, 3), put(9, 15, 2)},         // replaced during
		"f": {{}, {values: []float64{0}, sent: at(5)}}, // never acknowledged
		"g": {{}, put(6, 1, 2.5)},
	}}
	type matches = []messages.Match
	match := func(id string, revision uint64, index int, distance float64) messages.Match {
		return messages.Match{Target: id, Revision: revision, Index: index, Distance: distance}
	}
	b, c, d, e, g := match("b", 8, 0, 3), match("c", 3, 1, 3), match("d", 4, 2, 1), match("e", 9, 3, 2), match("g", 6, 4, 2.5)
	lost := func(m messages.Match) messages.Match {
		return messages.Match{Target: m.Target, Index: m.Index, Error: messages.Errorf(messages.UnknownSeries, "deleted")}
	}
	four, whole, near := messages.Options{K: new(4)}, messages.Options{}, messages.Options{MaxDistance: new(2.5)}
	for name, test := range map[string]struct {
		options messages.Options
		matches matches
		refusal string
	}{
		"the old revision":       {four, matches{d, g, b, c}, ""},
		"the new revision":       {four, matches{d, e, g, b}, ""},
		"the unknown write":      {four, matches{match("f", 10, 4, 0), d, e, match("g", 6, 5, 2.5)}, ""},
		"every target":           {whole, matches{b, c, d, e, g}, ""},
		"those near":             {near, matches{d, g}, ""},
		"a dropped nearest":      {four, matches{e, g, b, c}, "d is missing"},
		"too few":                {four, matches{d, e, g}, "b is missing"},
		"too many":               {four, matches{d, e, g, b, c}, "more than k"},
		"a dropped target":       {whole, matches{b, c, d, g}, "e is missing"},
		"one at the limit":       {near, matches{d}, "g is missing"},
		"one past the limit":     {near, matches{b, d, g}, "b has distance"},
		"the later of a tie":     {four, matches{d, e, g, c}, "b is missing"},
		"swapped ties":           {four, matches{d, g, c, b}, "b is out of order"},
		"swapped targets":        {whole, matches{c, b, d, e, g}, "b is out of order"},
		"a stale revision":       {four, matches{d, match("b", 2, 0, 2), g, c}, "b is at impossible revision"},
		"another's distance":     {four, matches{d, match("e", 5, 3, 2), g, b}, "e has distance"},
		"a deleted series":       {four, matches{match("a", 1, 0, 1), d, g, b}, "a is not a target"},
		"a false deletion":       {four, matches{e, g, b, c, lost(d)}, "d has the error"},
		"a target twice":         {four, matches{d, d, g, b}, "d comes twice"},
		"a wrong index":          {four, matches{match("d", 4, 3, 1), g, b, c}, "d has index"},
		"an index past a change": {four, matches{d, match("g", 6, 6, 2.5), b, c}, "g has index"},
		"indexes of two lists":   {four, matches{match("f", 10, 4, 0), d, e, g}, "g has index"},
	} {
		request := messages.Compare{Query: messages.Ref{Data: messages.NewData([]float64{0})}, Options: test.options}
		err := verify(request, &messages.Result{Matches: test.matches}, h.during(at(10), at(20)))
		if (err == nil) != (test.refusal == "") || err != nil && !strings.Contains(err.Error(), test.refusal) {
			t.Errorf("%s: got %v, want %q", name, err, test.refusal)
		}
	}
}
