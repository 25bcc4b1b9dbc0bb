package e2e

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
)

// startMeasuredMatcher returns a function that reads one of its metrics.
func (w *world) startMeasuredMatcher() func(name string) float64 {
	registry := prometheus.NewRegistry()
	b, err := bus.Open(w.ctx, bustest.Connect(w.t, w.server), bus.Config{Prefix: w.Prefix, Log: bustest.Quiet, Registry: registry})
	bustest.Must(w.t, err)
	bustest.Run(w.t, b, w.matcher.Start)
	return func(name string) float64 {
		families, err := registry.Gather()
		bustest.Must(w.t, err)
		for _, f := range families {
			if f.GetName() == name {
				return f.GetMetric()[0].GetCounter().GetValue() + f.GetMetric()[0].GetGauge().GetValue()
			}
		}
		w.t.Fatalf("there is no metric %s", name)
		return 0
	}
}

// wantNearest holds a search to what comparing every target gives.
func (w *world) wantNearest(request messages.Compare) {
	w.t.Helper()
	every := request
	every.K, every.MaxDistance = nil, nil
	want := slices.DeleteFunc(w.compare(every).Matches, func(m messages.Match) bool {
		return m.Error == nil && request.MaxDistance != nil && m.Distance > *request.MaxDistance
	})
	if request.K != nil {
		faults := slices.DeleteFunc(slices.Clone(want), func(m messages.Match) bool { return m.Error == nil })
		want = slices.DeleteFunc(want, func(m messages.Match) bool { return m.Error != nil })
		slices.SortStableFunc(want, func(a, b messages.Match) int { return cmp.Compare(a.Distance, b.Distance) })
		want = append(want[:min(*request.K, len(want))], faults...)
	}
	if got := w.compare(request).Matches; !reflect.DeepEqual(got, want) {
		w.t.Fatalf("%+v: got %+v, want %+v", request.Options, got, want)
	}
}

func TestSearchOfSummariesFollowsChanges(t *testing.T) {
	w, r := newWorld(t, 0), rand.New(rand.NewPCG(1, 2))
	w.matcher.CacheMiB = 1
	w.start()
	w.put(series("query", walk(0, 60)), series("two channels", walk(1, 60), walk(2, 60)))
	w.publish(w.Prefix.Features("", "unreadable"), `{"format":2,"id":"unreadable","collection":"default","revision":1}`)
	for range 24 {
		changed := map[string]messages.Series{}
		for range 60 {
			s := series(fmt.Sprint(r.IntN(600)), walk(r.IntN(200), 60+10*r.IntN(2))) // with twins, for ties
			s.Labels = map[string]string{"job": fmt.Sprint(r.IntN(2))}
			changed[s.ID] = s
		}
		w.put(slices.Collect(maps.Values(changed))...)
		request := messages.Compare{Query: []messages.Ref{{ID: "query"}, inline(walk(r.IntN(300), 60))}[r.IntN(2)], After: []string{"", "3"}[r.IntN(2)]}
		request.Options = messages.Options{Band: []string{"full", "sakoe-chiba"}[r.IntN(2)], Normalize: "z", Mirror: r.IntN(4) == 0, Path: r.IntN(4) == 0}
		if request.K = new(1 + r.IntN(8)); r.IntN(3) == 0 {
			request.K, request.MaxDistance = nil, new(3.0)
		}
		w.wantNearest(request)
		for _, m := range w.compare(request).Matches {
			if m.Error == nil && r.IntN(2) == 0 {
				bustest.Must(t, w.client.Delete(w.ctx, "", m.Target))
			}
		}
		request.Selector = `{job="1"}`
		w.wantNearest(request)
	}
}

func TestSearchReadsOnlyWhatSummariesCannotRuleOut(t *testing.T) {
	const count = 1200
	for name, c := range map[string]struct {
		length               int
		labels               map[string]string
		cacheMiB, summaryMiB uint
		leastRead, mostRead  float64
	}{
		"they fit":        {512, nil, 1, 4, 0, 10},
		"they do not fit": {512, nil, 1, 1, count / 2, count},
		// The cache must then fill, as it would without summaries.
		"their labels do not fit": {256, map[string]string{"job": "db"}, 64, 1, 0, 0},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, 0)
			w.startExtractor()
			all := make([]messages.Series, count)
			for i := range all {
				all[i] = series(fmt.Sprint(i), walk(i, c.length))
				all[i].Labels = c.labels
			}
			w.put(all...)
			w.matcher.CacheMiB, w.matcher.SummaryMiB = c.cacheMiB, c.summaryMiB
			metric := w.startMeasuredMatcher()
			request := messages.Compare{Query: inline(walk(count, c.length)), Options: messages.Options{K: new(5), Band: "sakoe-chiba"}}
			w.compare(request)

			before := metric("sdtw_cache_misses_total")
			request.Query = inline(walk(count+1, c.length))
			w.compare(request)
			read, held := metric("sdtw_cache_misses_total")-before, metric("sdtw_summary_bytes")
			if read < c.leastRead || read > c.mostRead || held > float64(c.summaryMiB<<20) || (held > 0) != (c.summaryMiB == 4) {
				t.Errorf("it read %v series, and holds %v bytes of summaries", read, held)
			}
			w.wantNearest(request)
		})
	}
}
