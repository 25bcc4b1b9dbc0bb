package detect_test

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/internal/watcher/detect"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

var settings = detect.Settings{MaxSeries: 3, Reorder: 8, MaxGap: 10, Silence: 5 * time.Second, Expire: time.Hour, LiveStep: time.Minute, LivePoints: 20}

type engine struct {
	*detect.Engine
	t *testing.T
}

func newEngine(t *testing.T, with ...messages.Pattern) *engine {
	e := &engine{detect.New(settings), t}
	for i, p := range with {
		e.set(uint64(i+1), p)
	}
	return e
}

func (e *engine) must(err error) {
	e.t.Helper()
	if err != nil {
		e.t.Fatal(err)
	}
}

func (e *engine) set(revision uint64, p messages.Pattern) {
	e.must(e.SetPattern(detect.Record{Revision: revision, Pattern: p}))
}

// send gives a gauge a value a minute, from a minute on.
func (e *engine) send(name labels.Key, from int, values ...float64) {
	for i, v := range values {
		e.Add(sample.Sample{Key: name, Time: int64(from+i) * int64(time.Minute), Value: v, Kind: sample.Gauge})
	}
}

func (e *engine) wait(seconds int) {
	for range seconds {
		e.Tick(time.Second)
	}
}

func (e *engine) restart() {
	var saved bytes.Buffer
	e.must(e.Save(gob.NewEncoder(&saved)))
	var err error
	e.Engine, err = detect.Load(gob.NewDecoder(&saved), settings)
	e.must(err)
}

func (e *engine) expect(want ...string) {
	e.t.Helper()
	var got []string
	for _, d := range e.Output().Detections {
		got = append(got, fmt.Sprintf("%s in %s %d-%d", d.Pattern, d.Series, d.Start.Unix()/60, d.End.Unix()/60))
	}
	if !slices.Equal(got, want) {
		e.t.Fatalf("got %q, want %q", got, want)
	}
}

func (e *engine) live(most int) (sent []messages.Series) {
	e.must(e.Live(most, func(batch []messages.Series) error { sent = batch; return nil }))
	return sent
}

var (
	spike = []float64{1, 3, 6, 9, 6, 3, 1}
	flat  = slices.Repeat([]float64{-5}, 20)
)

func pattern(id string, values []float64, distance float64) messages.Pattern {
	return messages.Pattern{ID: id, Values: values, Step: messages.Duration(time.Minute), MaxDistance: &distance}
}

// Disorder, repeats, the pace of arrival and restarts all leave the detections as
// the library's own detector makes them from the plain values.
func TestDetectionsAreThoseOfTheLibrary(t *testing.T) {
	total := 0
	for trial := range 60 {
		r := rand.New(rand.NewPCG(5, uint64(trial)))
		values := reference.Walk(r, 600)
		p := pattern("p", values[300:310+r.IntN(20)], 3+3*r.Float64())
		if trial%2 == 0 {
			p.Normalize, *p.MaxDistance = "z", *p.MaxDistance/2
		}
		e := newEngine(t, p)
		order := make([]int, len(values))
		for i := range order {
			if order[i] = i; i > 3 && r.IntN(6) == 0 {
				order[i], order[i-1] = order[i-1], order[i]
			}
		}
		var got []messages.Detection
		for _, i := range order {
			e.send("m", i, values[i])
			e.send("m", i, values[i]+1)
			e.wait(trial % 3)
			if got = append(got, e.Output().Detections...); r.IntN(15) == 0 {
				e.restart()
			}
		}
		e.wait(60)
		got = append(got, e.Output().Detections...)
		want := library(e, p, values)
		if total += len(want); !reflect.DeepEqual(got, want) {
			t.Fatalf("trial %d:\n got %v\nwant %v", trial, got, want)
		}
	}
	if total < 200 {
		t.Errorf("only %d detections were compared", total)
	}
}

func library(e *engine, p messages.Pattern, values []float64) (all []messages.Detection) {
	compiled, err := detect.Compile(&p)
	e.must(err)
	d := compiled.NewDetector()
	add := func(o match.Occurrence) {
		all = append(all, messages.Detection{
			Format: 1, Pattern: "p", PatternRevision: 1, Series: "m", Name: "m", Labels: map[string]string{},
			Start: time.Unix(int64(o.Start)*60, 0).UTC(), End: time.Unix(int64(o.End)*60, 0).UTC(), Distance: o.Distance,
		})
		if p.Normalize == "z" {
			all[len(all)-1].Score = new(1 - o.Distance*o.Distance/float64(2*len(p.Values)))
		}
	}
	for i := range values {
		if o, found := d.Step(values[:i+1]); found {
			add(o)
		}
	}
	for _, o := range d.Flush(values) {
		add(o)
	}
	return all
}

func TestSilenceReportsWhatIsHeldAndKeepsWhatHasBegun(t *testing.T) {
	e := newEngine(t, pattern("p", spike, 1))
	e.send("m", 0, slices.Concat(flat, spike[:4])...)
	e.wait(10)
	e.send("m", 24, spike[4:]...)
	e.wait(15)
	e.expect()
	e.wait(1)
	e.expect("p in m 20-26")
	e.send("m", 27, slices.Concat(spike[6:], flat)...)
	e.wait(100)
	e.expect()
}

func TestASlowSeriesIsNotSilentBetweenItsSamples(t *testing.T) {
	e := newEngine(t, pattern("p", spike, 4))
	for i, v := range slices.Concat(flat, spike, flat) {
		e.send("m", i, v)
		e.wait(60)
	}
	e.expect("p in m 20-26") // and not the spike less its end, which is within the distance
}

func TestGapsAndStaleMarkers(t *testing.T) {
	e := newEngine(t, pattern("p", spike, 1))
	e.send("short", 0, 1, 3)
	e.send("short", 3, spike[3:]...)
	e.send("long", 0, spike[:4]...)
	e.send("long", 14, spike[3:]...)
	e.send("stale", 0, spike[:4]...)
	e.Add(sample.Sample{Key: "stale", Time: int64(210 * time.Second), Kind: sample.Stale})
	e.send("stale", 4, spike[4:]...)
	e.wait(6)
	e.expect("p in short 0-6", "p in stale 0-6")

	e.send("stale", 7, slices.Concat(flat, spike)...)
	e.expect()
	e.Add(sample.Sample{Key: "stale", Time: int64(34 * time.Minute), Kind: sample.Stale})
	e.expect("p in stale 27-33")
}

func TestACounterIsWatchedAsItsRate(t *testing.T) {
	for name, c := range map[string]struct {
		reset, failed int
		distance      float64
	}{"a reset": {13, -1, 0}, "a failed scrape": {-1, 12, 1.7}} {
		t.Run(name, func(t *testing.T) {
			e := newEngine(t, pattern("p", spike, c.distance))
			total := 1e12
			for i, rate := range slices.Concat(make([]float64, 10), spike, make([]float64, 10)) {
				if i == c.reset {
					total = 0
				}
				total += 60 * rate
				s := sample.Sample{Key: "m", Time: int64(i) * int64(time.Minute), Value: total, Kind: sample.Counter}
				if i == c.failed {
					s.Kind = sample.Stale
				}
				e.Add(s)
			}
			e.expect("p in m 10-16")
		})
	}
}

func TestARateOverALongHoleIsNoPoint(t *testing.T) {
	e := newEngine(t)
	for _, minute := range []int64{0, 1, 2, 50, 51, 52} {
		e.Add(sample.Sample{Key: "m", Time: minute * int64(time.Minute), Value: float64(60 * minute * minute), Kind: sample.Counter})
	}
	e.wait(6)
	if got := e.live(1)[0].Values; !slices.Equal(got, []float64{101, 103}) {
		t.Errorf("the window is %v", got)
	}
}

func TestACounterThatKeepsFallingALittleIsToldOnce(t *testing.T) {
	e := newEngine(t)
	for i := range 40 {
		e.Add(sample.Sample{Key: "processes_total", Time: int64(i) * int64(time.Minute), Value: float64(100 - i%2), Kind: sample.Counter})
		e.Add(sample.Sample{Key: "restarting_total", Time: int64(i) * int64(time.Minute), Value: float64(i % 5), Kind: sample.Counter})
	}
	if got := e.Output().Falling; !slices.Equal(got, []labels.Key{"processes_total"}) {
		t.Errorf("told of %q", got)
	}
}

func TestPatternsHaveTheirOwnStepsSeriesAndRevisions(t *testing.T) {
	slow, other := pattern("slow", spike, 0), pattern("other", spike, 99)
	slow.Step, slow.Stretch, other.Match = messages.Duration(3*time.Minute), 1, map[string]string{"__name__": "n"}
	e := newEngine(t, slow, other)
	values := slices.Clone(flat)
	for _, v := range spike {
		values = append(values, v-1, v, v+1)
	}
	values = append(values, flat[:19]...)
	e.send("m", 0, values...)
	e.expect("slow in m 21-39")

	e.set(4, messages.Pattern{ID: "slow", Delete: true})
	e.restart()
	e.set(3, slow)
	e.send("m", 60, values...)
	e.set(5, slow)
	e.wait(6)
	e.expect()
	e.send("m", 120, values...)
	e.expect("slow in m 141-159")
}

func TestLimitAndExpiry(t *testing.T) {
	e := newEngine(t)
	for _, name := range []labels.Key{"a", "b", "c", "d"} {
		e.send(name, 0, flat...)
	}
	e.send("a", 18, 1, 1)
	if got, want := e.Output().Dropped, (sample.Drops{sample.SeriesLimit: 20, sample.Late: 1, sample.Repeat: 1}); got != want {
		t.Errorf("dropped %v, want %v", got, want)
	}
	e.wait(3000)
	e.send("b", 20, 1)
	e.wait(601)
	e.send("a", 0, flat...)
	if out := e.Output(); out.Expired != 2 || e.Len() != 2 || out.Dropped != (sample.Drops{}) {
		t.Errorf("%d series are left after %+v", e.Len(), out)
	}
	e.restart()
	var got []string
	for _, s := range e.live(10) {
		got = append(got, fmt.Sprintln(s.ID, s.Delete))
	}
	if want := []string{"a true\n", "c true\n", "b false\n", "a false\n"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestLiveWindows(t *testing.T) {
	e := newEngine(t)
	key, err := labels.FromMap("cpu", map[string]string{"host": "a"})
	e.must(err)
	values := reference.Walk(rand.New(rand.NewPCG(1, 1)), 500)
	e.send(key, 0, values...)
	e.send("other", 0, math.Pi, math.E)
	e.wait(6)
	if e.Live(9, func([]messages.Series) error { return errors.New("full") }) == nil {
		t.Error("a failure went unreported")
	}
	want := []messages.Series{{ID: `cpu{host="a"}`, Collection: "live", Data: messages.NewData(values[480:]), Metadata: messages.Metadata{
		Labels: map[string]string{"__name__": "cpu", "host": "a"}, Start: time.Unix(480*60, 0).UTC(), Step: messages.Duration(time.Minute),
	}}}
	if got := e.live(1); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if rest, none := e.live(9), e.live(9); len(rest) != 1 || rest[0].ID != "other" || none != nil {
		t.Errorf("then got %+v and %+v", rest, none)
	}
}

func TestOnlyAPatternClosesAPointToLaterSamples(t *testing.T) {
	p := pattern("p", spike, 0)
	p.Selector = "watched"
	e := newEngine(t, p)
	for i, at := range []time.Duration{0, 60 * time.Second, 70 * time.Second} {
		for _, name := range []labels.Key{"watched", "other"} {
			e.Add(sample.Sample{Key: name, Time: int64(at), Value: float64(i), Kind: sample.Gauge})
		}
		e.wait(100)
	}
	windows, dropped := e.live(2), e.Output().Dropped
	if got := fmt.Sprint(windows[0].Values, windows[1].Values); got != "[0 1] [0 1.5]" || dropped != (sample.Drops{sample.Late: 1}) {
		t.Errorf("got %s, and dropped %v", got, dropped)
	}
}
