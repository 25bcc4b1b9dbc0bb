package matcher

import (
	"errors"
	"strings"
	"testing"

	"golang.org/x/sync/semaphore"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
)

func TestPanicInACallIsContained(t *testing.T) {
	broken := rpc{matcher: &matcher{bus: &bus.Bus{Store: &store.Store{Log: bustest.Quiet}}}} // it has no catalog
	_, err := broken.compute(t.Context(), &call{body: []byte(`{"query":{"id":"a"}}`)})
	if err == nil {
		t.Fatal("no error")
	}
	if why := broken.bus.SenderError(err); why.Code != messages.Internal || !strings.HasPrefix(why.Message, "panic") || strings.Contains(why.Message, ".go") {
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
