package matcher

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
	"golang.org/x/sync/semaphore"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
)

func TestPartsFitAndLoseNothing(t *testing.T) {
	whole := messages.Result{Format: messages.Format, Request: strings.Repeat(`"`, 20), Cost: "abs", Matches: []messages.Match{}}
	for n := range 12 {
		for room := 300; room < 900; room += 7 {
			parts, err := split(whole, room)
			bustest.Must(t, err)
			joined := []messages.Match{}
			for i, p := range parts {
				var got messages.Result
				bustest.Must(t, got.Decode(p.body))
				numbered := got.Part == i+1 && got.Parts == len(parts)
				if len(p.body) > room || numbered != (len(parts) > 1) || n > 0 && len(got.Matches) == 0 {
					t.Fatalf("%d matches in %d bytes: part %d is %s", n, room, i+1, p.body)
				}
				joined = append(joined, got.Matches...)
			}
			if !reflect.DeepEqual(joined, whole.Matches) {
				t.Fatalf("%d matches in %d bytes came back as %+v", n, room, joined)
			}
		}
		whole.Matches = append(whole.Matches, messages.Match{Target: strings.Repeat("x", n+1), Revision: 1, Index: n, Band: "full"})
	}
}

func TestResultsAreWrittenAsTheGeneralEncoderWould(t *testing.T) {
	matches := []messages.Match{{Target: "b", Revision: 2, Band: "full"}}
	for _, result := range []messages.Result{
		{Format: messages.Format, Cost: "abs", Matches: []messages.Match{}},
		{Format: messages.Format, Request: "é\n", Query: `"`, QueryRevision: 1, Cost: "squared", Part: 1, Parts: 2, Matches: matches},
	} {
		want, err := json.Marshal(&result)
		bustest.Must(t, err)
		if parts, err := split(result, unlimited); err != nil || string(parts[0].body) != string(want) {
			t.Errorf("got %+v, %v; want %s", parts, err, want)
		}
	}
}

func TestPanicInACallIsContained(t *testing.T) {
	broken := rpc{matcher: &matcher{bus: &bus.Bus{Log: bustest.Quiet}}} // it has no catalog
	_, err := broken.compute(t.Context(), &call{body: []byte(`{"query":{"id":"a"}}`)})
	if err == nil {
		t.Fatal("no error")
	}
	if why := broken.bus.Blame(err); why.Code != messages.Internal || !strings.HasPrefix(why.Message, "panic") || strings.Contains(why.Message, ".go") {
		t.Errorf("the caller is told %v", why)
	}
}

func TestAdmissionCountsARequestsObject(t *testing.T) {
	s := rpc{matcher: new(matcher), admitted: semaphore.NewWeighted(heldBytes)}
	var first, second, small call
	if err := s.admitObject(&first, 2*heldBytes); err != nil {
		t.Errorf("a lone request, however large, must get in: %v", err)
	}
	if err := s.admitObject(&second, heldBytes/2); !errors.Is(err, errNoRoom) || second.weight != 0 {
		t.Errorf("a second large one got %v, at a weight of %d", err, second.weight)
	}
	if err := s.admitObject(&small, 1<<20); err != nil {
		t.Errorf("a small one got %v", err)
	}
}
