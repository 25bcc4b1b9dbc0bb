package e2e

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/match"
)

func targetsOf(result *messages.Result) (list []string) {
	for _, m := range result.Matches {
		list = append(list, fmt.Sprintf("%d:%s", m.Index, m.Target))
	}
	return list
}

func TestWholeCollection(t *testing.T) {
	w := newWorld(t, 0).start()
	other := series("elsewhere", []float64{0})
	other.Collection = "other"
	w.put(series("d", []float64{1}), series("b", []float64{0}), series("a", []float64{5}), series("c", []float64{-1}), other)
	b := messages.Ref{ID: "b"}
	for want, request := range map[string]messages.Compare{
		"[0:a 1:c 2:d]":     {Query: b},
		"[0:a 1:b 2:c 3:d]": {Query: inline([]float64{0})},
		"[0:c 1:d]":         {Query: b, After: "b"},
		"[1:c 2:d 0:a]":     {Query: b, Options: messages.Options{K: new(9)}},
		"[1:c]":             {Query: b, Options: messages.Options{K: new(1)}},
		"[1:c 2:d]":         {Query: b, Options: messages.Options{MaxDistance: new(1.0)}},
		"[0:elsewhere]":     {Query: inline([]float64{0}), Collection: "other"},
		"[]":                {Query: b, Targets: []messages.Ref{}},
	} {
		if got := fmt.Sprint(targetsOf(w.compare(request))); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestSelectorAndMinScoreChooseTargets(t *testing.T) {
	w := newWorld(t, 0).start()
	rising, falling := []float64{1, 2, 3, 4}, []float64{4, 3, 2, 1}
	a, b, given := series("a", rising), series("b", falling), inline(falling)
	a.Labels, b.Labels, given.Labels = map[string]string{"job": "db"}, map[string]string{"job": "api"}, map[string]string{"job": "api"}
	w.put(a, b, series(`c{job="api"}`, []float64{10, 20, 30, 41}))
	const api = `{job="api"}`
	for want, request := range map[string]messages.Compare{
		`[1:b 2:c{job="api"}]`: {Options: messages.Options{Selector: api, Path: true}},
		"[1:b]":                {Options: messages.Options{Selector: api, K: new(1)}},
		"[0:a]":                {Options: messages.Options{Selector: "a"}},
		"[]":                   {Options: messages.Options{Selector: "absent"}},
		"[2:]":                 {Targets: []messages.Ref{{ID: "a"}, inline(rising), given}, Options: messages.Options{Selector: api}},
		`[0:a 2:c{job="api"}]`: {Options: messages.Options{Normalize: "z", MinScore: new(0.99), Path: true}},
		`[2:c{job="api"}]`:     {Options: messages.Options{Normalize: "z", MinScore: new(0.99), Selector: api}},
	} {
		request.Query = inline(rising)
		result := w.compare(request)
		if got := fmt.Sprint(targetsOf(result)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		for _, m := range result.Matches {
			if (m.Path != nil) != request.Path || (m.Score != nil) != (request.Normalize == "z") {
				t.Errorf("%s: got %+v", want, m)
			}
		}
	}
	_, err := w.client.Compare(w.ctx, messages.Compare{Query: inline(rising), Options: messages.Options{Selector: "{"}})
	wantError(t, err, messages.InvalidRequest, "selector")
}

func TestBadTargetFailsAlone(t *testing.T) {
	w := newWorld(t, 0).start()
	query, good := series("q", walk(1, 30), walk(2, 30)), series("good", walk(3, 40), walk(4, 40))
	w.put(query, good, series("narrow", walk(5, 30)))
	request := messages.Compare{Query: messages.Ref{ID: "q"}, Targets: refs("absent", "good", "narrow"), Options: exact}
	got := w.compare(request).Matches
	if len(got) != 3 {
		t.Fatalf("got %+v", got)
	}
	wantError(t, got[0].Error, messages.UnknownSeries, `"absent"`)
	wantDistance(t, got[1], query.Data, good.Data)
	wantError(t, got[2].Error, messages.InvalidSeries, "1 channels")

	request.K = new(1)
	if got := fmt.Sprint(targetsOf(w.compare(request))); got != "[1:good 0:absent 2:narrow]" {
		t.Errorf("with k, got %s", got)
	}
	request.Query.ID = "absent"
	_, err := w.client.Compare(w.ctx, request)
	wantError(t, err, messages.UnknownSeries, `"absent"`)
}

// The wire must carry every bit of the features, and of the options.
func TestServicesEqualTheLibrary(t *testing.T) {
	for name, extracted := range map[string]string{"same settings": "default", "other settings": "paper"} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, 0)
			w.extractor.Extraction.Preset = extracted
			x, y := walk(1, 700), walk(2, 650)
			w.start().put(series("x", x), series("y", y))
			px, _ := match.Prepare(x)
			py, _ := match.Prepare(y)
			for _, kind := range []band.Kind{band.Salient, band.Full, band.SakoeChiba, band.Itakura, band.FCAW, band.ACFW, band.ACAW, band.AC2AW} {
				found, err := match.Search(w.ctx, px, []*match.Series{py}, match.Options{Band: kind, Normalize: match.Z, Path: true})
				bustest.Must(t, err)
				f := found[0]
				want := []messages.Match{{Target: "y", Revision: 2, Distance: f.Distance, Exact: f.Exact, Band: string(f.Band), Cells: f.Cells, Path: f.Path, Score: new(1 - f.Distance*f.Distance/(700+650))}}
				if f.Exact {
					want[0].LowerBound = &f.Distance
				}
				want = append(want, want[0])
				want[1].Target, want[1].Revision, want[1].Index = "", 0, 1
				got := w.compare(messages.Compare{
					Query: messages.Ref{ID: "x"}, Targets: []messages.Ref{{ID: "y"}, inline(y)},
					Options: messages.Options{Band: string(kind), Normalize: "z", Path: true},
				})
				if !reflect.DeepEqual(got.Matches, want) {
					t.Errorf("%s: got %v, the library gives %v", kind, got.Matches[0].Distance, f.Distance)
				}
			}
		})
	}
}

// The collection is several chunks long, and the cache holds almost none of it.
func TestSearchBeyondTheCache(t *testing.T) {
	w := newWorld(t, 0)
	w.matcher.CacheMiB = 1
	w.start()
	query := []float64{1, 3, 2}
	stored := make([]messages.Series, 120)
	var want []messages.Match
	for i := range stored {
		values := walk(i%50, 2000) // so that there are ties between chunks
		for j := range values {
			values[j] = math.Round(values[j])
		}
		stored[i] = series(fmt.Sprintf("%03d", i), values)
		want = append(want, messages.Match{Index: i, Distance: reference.Distance([][]float64{query}, [][]float64{values}, false, nil)})
	}
	w.put(stored...)
	all := w.compare(messages.Compare{Query: inline(query), Options: exact}).Matches
	same := func(a, b messages.Match) bool { return a.Index == b.Index && a.Distance == b.Distance }
	if !slices.EqualFunc(all, want, same) {
		t.Errorf("all: got %+v", all)
	}
	slices.SortStableFunc(want, func(a, b messages.Match) int { return cmp.Compare(a.Distance, b.Distance) })
	nearest := w.compare(messages.Compare{Query: inline(query), Options: messages.Options{K: new(7)}}).Matches
	if !slices.EqualFunc(nearest, want[:7], same) {
		t.Errorf("nearest: got %+v, want %+v", nearest, want[:7])
	}
}

func TestLimitsNameTheirFlags(t *testing.T) {
	w := newWorld(t, 0)
	w.matcher.Limits.MaxPoints, w.matcher.Limits.MaxChannels, w.matcher.Limits.MaxMessageMiB = 10, 1, 1
	w.matcher.RequestLimits.MaxTargets, w.matcher.RequestLimits.MaxCells = 2, 100
	w.extractor.Limits = w.matcher.Limits
	w.start()
	ten := inline(walk(1, 10))
	w.compare(messages.Compare{Query: ten, Targets: []messages.Ref{ten}})
	for flag, request := range map[string]messages.Compare{
		"--max-points":      {Query: inline(walk(1, 11))},
		"--max-channels":    {Query: ten, Targets: []messages.Ref{inline(walk(1, 2), walk(2, 2))}},
		"--max-targets":     {Query: ten, Targets: refs("a", "b", "c")},
		"--max-cells":       {Query: ten, Targets: []messages.Ref{ten, ten}},
		"--max-message-mib": {Query: inline(walk(1, 70_000))},
	} {
		_, err := w.client.Compare(w.ctx, request)
		wantError(t, err, messages.TooLarge, flag)
	}
	_, err := w.client.Put(w.ctx, series("long", walk(1, 11)))
	wantError(t, err, messages.TooLarge, "--max-points")
}
