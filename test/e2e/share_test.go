package e2e

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/features"
)

// group is matchers, each as the reader of its metrics.
type group []func(name string) float64

func (g group) sum(name string) (sum float64) {
	for _, metric := range g {
		sum += metric(name)
	}
	return sum
}

// grow starts more matchers, and waits until all know one another.
func (w *world) grow(g group, more int) group {
	for range more {
		g = append(g, w.startMeasuredMatcher())
	}
	bustest.Eventually(w.t, "the matchers know one another", func() bool { return g.sum("sdtw_share_matchers") == float64(len(g)*len(g)) })
	return g
}

// putWalks stores series with labels, and with twins for ties.
func (w *world) putWalks(count int) {
	all := make([]messages.Series, count)
	for i := range all {
		all[i] = series(fmt.Sprint(i), walk(i%(count*2/3), 60+10*(i%2)))
		all[i].Labels = map[string]string{"job": fmt.Sprint(i % 3)}
	}
	w.put(all...)
}

func variedRequest(r *rand.Rand) messages.Compare {
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	request := messages.Compare{ID: fmt.Sprint(r.Int()), After: pick("", "", "3"), Query: messages.Ref{ID: fmt.Sprint(r.IntN(300))}}
	if r.IntN(2) == 0 {
		request.Query = inline(walk(r.IntN(400), 60))
	}
	request.Options = messages.Options{
		Band: pick("full", "sakoe-chiba", "ac-aw", "salient"), Normalize: "z", Selector: pick("", `{job="1"}`, `{job="none"}`, ""),
		Mirror: r.IntN(4) == 0, Path: r.IntN(4) == 0,
	}
	if r.IntN(2) == 0 {
		request.K = new([]int{1, 2, 5, 1000}[r.IntN(4)])
	}
	switch r.IntN(5) {
	case 0:
		request.MaxDistance = new(3.0)
	case 1:
		request.MinScore = new(0.9)
	case 2:
		request.Normalize, request.Cost = "", "abs"
	}
	switch r.IntN(6) {
	case 0:
		request.Penalty, request.PerPoint = 0.3, true
	case 1:
		request.OpenBegin, request.OpenEnd = r.IntN(2) == 0, true
	case 2:
		request.MinAmplitude, request.Weights = 10, &[]float64{3}
	}
	return request
}

func TestSharedSearchGivesWhatOneMatcherDoes(t *testing.T) {
	w, r := newWorld(t, smallPayload), rand.New(rand.NewPCG(3, 4))
	w.matcher.ShareFrom = 1
	w.startExtractor()
	w.putWalks(300)
	w.put(series("2 channels", walk(1, 60), walk(2, 60)), series("9 channels", slices.Repeat([][]float64{walk(1, 60)}, 9)...))
	w.publish(w.Prefix.Features("", "4 unreadable"), `{"format":2,"id":"4 unreadable","collection":"default","revision":1}`)
	g := w.grow(nil, 1)
	requests, want := make([]messages.Compare, 80), map[string]*messages.Result{}
	for i := range requests {
		requests[i] = variedRequest(r)
		want[requests[i].ID] = w.compare(requests[i])
	}
	pairs := g.sum("sdtw_pairs_total")

	g = w.grow(g, 1)
	w.matcher.SummaryMiB = 0 // so that this one compares its part in chunks
	g = w.grow(g, 1)
	for _, request := range requests[:20] {
		bustest.Must(t, w.client.Submit(w.ctx, request))
	}
	queued := w.results("", 20)
	for i, request := range requests {
		if got := w.compare(request); !reflect.DeepEqual(got, want[request.ID]) || i < 20 && !reflect.DeepEqual(got, queued[request.ID]) {
			t.Fatalf("%+v: got %+v, want %+v", request, got, want[request.ID])
		}
	}
	for _, metric := range g[1:] {
		if compared := metric("sdtw_pairs_total"); compared < pairs/6 || compared > pairs*2/3 {
			t.Errorf("a matcher of three compared %v pairs, where one alone compared %v", compared, pairs)
		}
	}
}

func TestMatchersThatSummariseAsTheyStartGiveTheSameResults(t *testing.T) {
	w, r := newWorld(t, 0), rand.New(rand.NewPCG(5, 6))
	w.matcher.ShareFrom = 1
	w.startExtractor()
	w.putWalks(300)
	w.put(series("2 channels", walk(1, 60), walk(2, 60)), series("7", walk(500, 70)), messages.Series{ID: "8a", Delete: true})
	w.publish(w.Prefix.Features("", "4 unreadable"), `{"format":2,"id":"4 unreadable","collection":"default","revision":1}`)
	stop := w.startMatcher()
	requests, want := make([]messages.Compare, 30), map[string]*messages.Result{}
	for i := range requests {
		requests[i] = variedRequest(r)
		want[requests[i].ID] = w.compare(requests[i])
	}
	stop()

	w.matcher.CacheMiB = 0
	var g group
	for range 2 {
		if g = w.grow(g, 1); g[len(g)-1]("sdtw_summary_bytes") == 0 {
			t.Fatal("a matcher has no summaries before its first search")
		}
		for _, request := range requests {
			if got := w.compare(request); !reflect.DeepEqual(got, want[request.ID]) {
				t.Fatalf("%+v: got %+v, want %+v", request, got, want[request.ID])
			}
		}
	}
}

func TestAMatcherHoldsOnlyItsShare(t *testing.T) {
	w := newWorld(t, 0)
	w.matcher.ShareFrom = 60_000
	w.startExtractor()
	g := w.grow(nil, 1)
	w.putWalks(1500)
	request := messages.Compare{Query: messages.Ref{ID: "7"}, Options: messages.Options{K: new(3)}}
	want := w.compare(request)
	summaries, cache := g.sum("sdtw_summary_bytes"), g.sum("sdtw_cache_bytes")
	hold := func(share float64) {
		t.Helper()
		if got := w.compare(request); !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, want %+v", got, want)
		}
		bustest.Eventually(t, fmt.Sprint("each holds ", share), func() bool {
			return !slices.ContainsFunc(g, func(metric func(string) float64) bool {
				return max(math.Abs(metric("sdtw_summary_bytes")/summaries-share), math.Abs(metric("sdtw_cache_bytes")/cache-share)) > 0.1
			})
		})
	}
	stop := w.startMatcher()
	bustest.Eventually(t, "it has a peer", func() bool { return g.sum("sdtw_share_matchers") == 2 })
	hold(0.5)
	w.putWalks(1500)
	want = w.compare(request)
	hold(0.5)
	stop()
	g = w.grow(g, 0)
	hold(1)
}

func TestSmallRequestsAndOtherSettingsAreNotShared(t *testing.T) {
	w := newWorld(t, 0)
	w.matcher.ShareFrom = 10_000
	w.startExtractor()
	g := w.grow(nil, 2)
	w.matcher.Extraction.Preset = "paper"
	other := w.grow(nil, 1)
	w.putWalks(100)
	w.compare(messages.Compare{Query: messages.Ref{ID: "7"}, Options: exact})
	w.putWalks(300)
	w.compare(messages.Compare{Query: messages.Ref{ID: "7"}, Targets: refs("1", "2", "3")})
	if parts, matchers := g.sum("sdtw_shares_total"), append(g, other...).sum("sdtw_share_matchers"); parts > 0 || matchers != 2+2+1 {
		t.Errorf("peers answered %v parts, and the matchers count %v in their groups", parts, matchers)
	}
}

// joinAs makes a matcher's peer that computes its parts as the test says.
func (w *world) joinAs(g group, serve func(context.Context, share.Part) ([]byte, error)) {
	peer := share.New(bustest.Open(w.t, w.server).Store, share.Config{
		Settings: fmt.Sprintf("%+v", features.Default()), Serve: serve,
	})
	w.t.Cleanup(peer.Join(w.ctx, 0))
	peer.TakeParts()
	bustest.Eventually(w.t, "it has a peer", func() bool { return g.sum("sdtw_share_matchers") == 2 })
}

func TestALimitFromALostPartLosesNoMatch(t *testing.T) {
	w := newWorld(t, 0)
	w.matcher.ShareFrom = 1
	w.startExtractor()
	g := w.grow(nil, 1)
	w.putWalks(300)
	request := messages.Compare{Query: inline(walk(999, 60)), Options: messages.Options{K: new(10)}}
	want := w.compare(request)
	w.joinAs(g, func(_ context.Context, p share.Part) ([]byte, error) {
		p.Limit.Lower(want.Matches[0].Distance)
		return nil, errors.New("the series behind that limit are gone")
	})
	if got := w.compare(request); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestADeadlineStopsEveryPart(t *testing.T) {
	w, stopped := newWorld(t, 0), make(chan error, 1)
	w.matcher.ShareFrom = 1
	w.startExtractor()
	g := w.grow(nil, 1)
	w.putWalks(30)
	w.joinAs(g, func(ctx context.Context, _ share.Part) ([]byte, error) {
		<-ctx.Done()
		stopped <- w.ctx.Err()
		return nil, ctx.Err()
	})
	result := w.call(`{"query":{"id":"1"},"timeout":"1500ms"}`)
	wantError(t, result.Error, messages.DeadlineExceeded, "1.5s")
	bustest.Must(t, <-stopped)
}

func TestPathsOfAllPartsCountAgainstTheLimit(t *testing.T) {
	w := newWorld(t, 0)
	w.matcher.ShareFrom, w.matcher.RequestLimits.MaxPathSteps = 1, 150*(60+65)-1
	w.startExtractor()
	w.grow(nil, 2)
	w.putWalks(150)
	_, err := w.client.Compare(w.ctx, messages.Compare{Query: inline(walk(0, 60)), Options: messages.Options{MaxDistance: new(1e9), Path: true}})
	wantError(t, err, messages.TooLarge, "18750 steps")
}

func TestAPartForAnotherStreamIsRefused(t *testing.T) {
	w := newWorld(t, 0)
	w.grow(nil, 1)
	visitor, leave := share.Visit(w.ctx, w.Store)
	defer leave()
	bustest.Eventually(t, "it hears the matcher", func() bool { return visitor.Status().Matchers == 2 })
	info, err := w.Info(w.ctx, store.Features)
	bustest.Must(t, err)
	for stream, want := range map[time.Time]share.By{info.Created: share.Peer, info.Created.Add(-time.Hour): share.Takeover} {
		var last share.By
		bustest.Must(t, visitor.Divide(w.ctx, share.Task{
			Kind: "compare", Stream: stream, Request: []byte(`{"compare":{"query":{"values":[1]}}}`), Limit: share.NewLimit(),
			Compute: func(_ *share.Slots, start func()) error { start(); return nil },
			Merge:   func([]byte) error { return nil }, Count: func(by share.By) { last = by },
		}))
		if last != want {
			t.Errorf("the part was computed by %q, want %q", last, want)
		}
	}
}
