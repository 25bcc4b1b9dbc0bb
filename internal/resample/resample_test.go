package resample_test

import (
	"slices"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/resample"
	"github.com/sdtw/sdtw/internal/sample"
)

func TestOrder(t *testing.T) {
	var o resample.Order
	for _, c := range []struct {
		at      int64
		out     []int64
		dropped string
	}{
		// Until the interval is known, any of them might be out of order.
		{at: 20}, {at: 10}, {at: 30, out: []int64{10}}, {at: 40, out: []int64{20, 30, 40}},
		{at: 51, out: []int64{51}},
		{at: 51, dropped: "repeat"}, {at: 45, dropped: "late"},
		{at: 70}, {at: 70, dropped: "repeat"}, {at: 60, out: []int64{60, 70}},
		// 80 never comes, and that hole does not hide the next.
		{at: 90}, {at: 100}, {at: 120, out: []int64{90, 100}}, {at: 110, out: []int64{110, 120}},
	} {
		var dropped string
		if why, taken := o.Push(resample.Reading{Time: c.at}); !taken {
			dropped = why.String()
		}
		var out []int64
		for r, due := o.Pop(2); due; r, due = o.Pop(2) {
			out = append(out, r.Time)
		}
		if !slices.Equal(out, c.out) || dropped != c.dropped {
			t.Fatalf("at %d: got %v and %q, want %v and %q", c.at, out, dropped, c.out, c.dropped)
		}
	}
}

// Prometheus sends one marker, however many scrapes fail.
func TestNothingIsAwaitedAfterAStaleMarker(t *testing.T) {
	for kind, want := range map[sample.Kind]bool{sample.Stale: true, sample.Gauge: false} {
		o := resample.Order{Last: 10, Started: true, Interval: 10}
		o.Push(resample.Reading{Time: 20, Kind: kind})
		o.Pop(8)
		o.Push(resample.Reading{Time: 60, Kind: sample.Gauge})
		if _, due := o.Pop(8); due != want {
			t.Errorf("after a reading of kind %d and a hole, due is %v", kind, due)
		}
	}
}

func TestRate(t *testing.T) {
	var r resample.Rate
	var got []float64
	for i, value := range []float64{1e15, 1e15 + 30, 1e15 + 30, 20, 70} {
		if rate, known := r.Next(int64(i)*int64(10*time.Second), value); known {
			got = append(got, rate)
		}
	}
	if want := []float64{3, 0, 2, 5}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if rate, _ := r.Next(r.Time+1, sample.MaxValue); rate != sample.MaxValue {
		t.Errorf("a rate of %g is more than the library takes", rate)
	}
}

func TestGrid(t *testing.T) {
	g := resample.Grid{Step: 100}
	var points []float64
	// Jitter, three readings for one point, and two points with none.
	for _, r := range []resample.Reading{{Time: 1007, Value: 1}, {Time: 1098, Value: 2}, {Time: 1180, Value: 2}, {Time: 1207, Value: 3}, {Time: 1240, Value: 7}, {Time: 1510, Value: 10}} {
		points = g.Add(points, r.Time, r.Value)
	}
	points = g.Close(points)
	points = g.Close(g.Add(g.Add(points, 1520, 99), 1600, 5))
	if want := []float64{1, 2, 4, 6, 8, 10, 5}; !slices.Equal(points, want) || g.Time(6).UnixNano() != 1607 {
		t.Errorf("got %v up to %d, want %v", points, g.Time(6).UnixNano(), want)
	}
	near, _ := g.Check(resample.Reading{Time: 1907}, 3)
	if far, _ := g.Check(resample.Reading{Time: 2007}, 3); near || !far {
		t.Error("a gap of three steps must be bridged, and none longer")
	}
}
