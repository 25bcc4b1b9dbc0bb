package dtw

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/sdtw/sdtw/internal/kernel"
	"github.com/sdtw/sdtw/internal/testutil/reference"
)

// eachKernel runs test once for every instruction set that this processor has.
func eachKernel(t *testing.T, test func(t *testing.T, r *rand.Rand)) {
	t.Helper()
	defer func(best *kernel.Set) { kernels = best }(kernels)
	for _, kernels = range kernel.Sets() {
		t.Run(kernels.Name, func(t *testing.T) { test(t, rand.New(rand.NewPCG(1, 2))) })
	}
}

// randomSeries is a walk, noise, or small integers, which make many ties.
func randomSeries(r *rand.Rand, n, channels int) *Series {
	s, kind := &Series{}, r.IntN(4)
	for range channels {
		values := make([]float64, n)
		var level float64
		for i := range values {
			switch kind {
			case 0:
				level = float64(r.IntN(3))
			case 1:
				level = r.NormFloat64()
			default:
				level += r.NormFloat64()
			}
			values[i] = level
		}
		s.channels = append(s.channels, values)
	}
	return s
}

func randomBand(r *rand.Rand, n, m int) Band {
	if r.IntN(5) == 0 {
		return randomBand(r, m, n).Transpose()
	}
	switch width, jitter := r.IntN(1+m/(1+r.IntN(8))), 1+r.IntN(1+m/4); r.IntN(5) {
	case 0:
		return Full(n, m)
	case 1:
		step := 1 << r.IntN(7)
		return NewStaircase(n, m, step, func(k int) (int, int) {
			return (k-1)*step*m/n - r.IntN(jitter), k*step*m/n + width
		})
	case 2:
		return NewBand(n, m, func(i int) (int, int) { return i*m/n - width%4, i*m/n + width%3 })
	default:
		power := math.Exp(r.NormFloat64())
		return NewBand(n, m, func(i int) (int, int) {
			core := int(math.Pow(float64(i)/float64(n), power)*float64(m)) + r.IntN(jitter)
			return core - width, core + r.IntN(width+1)
		})
	}
}

func inside(b Band) func(i, j int) bool {
	return func(i, j int) bool {
		lo, hi := b.Row(i)
		return lo <= j && j <= hi
	}
}

// randomCase is a pair, a band and options, with the naive answer.
type randomCase struct {
	x, y *Series
	band Band
	o    Options
	want float64
	path [][2]int
}

// randomOptions has the plain distance half of the time, and else any mix of its variants.
func randomOptions(r *rand.Rand) Options {
	o := Options{Cost: []Cost{Squared, Abs}[r.IntN(2)]}
	if r.IntN(2) == 0 {
		o.Penalty = []float64{0, 0, 1, r.Float64(), 30 * r.Float64()}[r.IntN(5)]
		o.OpenBegin, o.OpenEnd = r.IntN(3) == 0, r.IntN(3) == 0
		o.PerPoint = !o.OpenBegin && !o.OpenEnd && r.IntN(2) == 0
	}
	return o
}

func naive(x, y *Series, b Band, o Options) (float64, [][2]int) {
	rules := reference.Rules{Abs: o.Cost == Abs, Penalty: o.Penalty, OpenBegin: o.OpenBegin, OpenEnd: o.OpenEnd, PerPoint: o.PerPoint, Inside: inside(b)}
	return rules.Align(x.channels, y.channels)
}

func newCase(r *rand.Rand, n, m int) randomCase {
	channels := max(1, r.IntN(6)-2)
	c := randomCase{x: randomSeries(r, n, channels), y: randomSeries(r, m, channels), band: randomBand(r, n, m)}
	c.o = randomOptions(r)
	c.want, c.path = naive(c.x, c.y, c.band, c.o)
	if r.IntN(2) == 0 {
		limit := []float64{c.want, c.want, math.Nextafter(c.want, 0), c.want * 2 * r.Float64(), 0}[r.IntN(5)]
		if c.o.MaxDistance = &limit; c.want > limit {
			c.want, c.path = math.Inf(1), nil
		}
	}
	return c
}

func (c randomCase) checkDistance(t *testing.T) {
	t.Helper()
	if got, err := Distance(t.Context(), c.x, c.y, c.band, c.o); err != nil || got != c.want {
		t.Fatalf("%d by %d, %+v: got %v, %v, want %v", c.x.Len(), c.y.Len(), c.o, got, err, c.want)
	}
}

func (c randomCase) checkPath(t *testing.T) {
	t.Helper()
	got, path, err := Path(t.Context(), c.x, c.y, c.band, c.o)
	if err != nil || got != c.want {
		t.Fatalf("%d by %d, %+v: got %v, %v, want %v", c.x.Len(), c.y.Len(), c.o, got, err, c.want)
	}
	if !slices.Equal(path, c.path) {
		t.Fatalf("%d by %d, %+v: got path %v, want %v", c.x.Len(), c.y.Len(), c.o, path, c.path)
	}
}

func TestEverySmallSizeEqualsNaive(t *testing.T) {
	eachKernel(t, func(t *testing.T, r *rand.Rand) {
		for n := 1; n <= 70; n++ {
			for m := 1; m <= 70; m++ {
				c := newCase(r, n, m)
				c.checkDistance(t)
				c.checkPath(t)
			}
		}
	})
}

func TestRandomBandsEqualNaive(t *testing.T) {
	eachKernel(t, func(t *testing.T, r *rand.Rand) {
		for range 250 {
			c := newCase(r, 1+r.IntN(300), 1+r.IntN(300))
			c.checkDistance(t)
			c.checkPath(t)
		}
	})
}

func TestPathThroughSeveralLevelsOfCheckpoints(t *testing.T) {
	eachKernel(t, func(t *testing.T, r *rand.Rand) {
		for range 20 {
			newCase(r, fanOut*kernels.Height()+1+r.IntN(900), 1+r.IntN(90)).checkPath(t)
		}
	})
}

func TestRelayEqualsNaive(t *testing.T) {
	defer func(columns int) { reportStep = columns }(reportStep)
	eachKernel(t, func(t *testing.T, r *rand.Rand) {
		for range 300 {
			reportStep = 1 + r.IntN(20)
			c := newCase(r, 64+r.IntN(200), 80+r.IntN(300))
			c.o.Workers = 2 + r.IntN(3)
			c.checkDistance(t)
		}
	})
}

func TestDistancesEqualNaive(t *testing.T) {
	eachKernel(t, func(t *testing.T, r *rand.Rand) {
		for n := 1; n <= 120; n++ {
			channels, spread := 1+r.IntN(3), 1+r.IntN(3)*r.IntN(30)
			x, targets := randomSeries(r, 1+n%40, channels), make([]*Series, r.IntN(20))
			for i := range targets {
				targets[i] = randomSeries(r, 1+n/3+r.IntN(spread), channels)
			}
			cost := []Cost{Squared, Abs}[n/40%2]
			got, err := Distances(t.Context(), x, targets, cost)
			if err != nil {
				t.Fatal(err)
			}
			for i, y := range targets {
				if want := reference.Distance(x.channels, y.channels, cost == Abs, nil); got[i] != want {
					t.Fatalf("%d by %d, target %d: got %v, want %v", x.Len(), y.Len(), i, got[i], want)
				}
			}
		}
	})
}

func TestExtremeMagnitudes(t *testing.T) {
	eachKernel(t, func(t *testing.T, r *rand.Rand) {
		for _, scale := range []float64{1e97, 1e-160, 1e-310} {
			for range 30 {
				c := newCase(r, 1+r.IntN(80), 1+r.IntN(80))
				for _, values := range slices.Concat(c.x.channels, c.y.channels) {
					for i := range values {
						values[i] *= scale
					}
				}
				c.want, _ = naive(c.x, c.y, c.band, c.o)
				c.o.MaxDistance = &c.want
				c.checkDistance(t)
			}
		}
	})
}

func TestMemoryIsLinear(t *testing.T) {
	const n = 6000
	r := rand.New(rand.NewPCG(3, 4))
	x, y := randomSeries(r, n, 1), randomSeries(r, n, 1)
	allocated := func(work func() error) uint64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		if err := work(); err != nil {
			t.Fatal(err)
		}
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	if got := allocated(func() error {
		_, err := Distance(t.Context(), x, y, Full(n, n), Options{})
		return err
	}); got > 32*n {
		t.Errorf("a distance allocated %d bytes for %d points", got, n)
	}
	if got := allocated(func() error {
		_, _, err := Path(t.Context(), x, y, Full(n, n), Options{})
		return err
	}); got > 2*n*n {
		t.Errorf("a path allocated %d bytes for %d cells", got, n*n)
	}
	x, y = randomSeries(r, 2, 1), randomSeries(r, 100*n, 1)
	if got := allocated(func() error {
		_, _, err := Path(t.Context(), x, y, Full(2, 100*n), Options{})
		return err
	}); got > 100*100*n {
		t.Errorf("a path of two rows allocated %d bytes for %d columns", got, 100*n)
	}
}

func TestBadInputIsAnError(t *testing.T) {
	for name, channels := range map[string][][]float64{
		"none": nil, "empty": {{}}, "uneven": {{1}, {1, 2}},
		"NaN": {{math.NaN()}}, "infinite": {{math.Inf(-1)}}, "huge": {{1}, {-2e100}},
	} {
		if _, err := NewSeries(channels...); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
	one, two := &Series{channels: [][]float64{{1}}}, &Series{channels: [][]float64{{1}, {2}}}
	for name, c := range map[string]randomCase{
		"nil series":  {x: one, band: Full(1, 1)},
		"zero series": {x: &Series{}, y: &Series{}},
		"channels":    {x: one, y: two, band: Full(1, 1)},
		"zero band":   {x: one, y: one, band: Full(-1, 1)},
		"other band":  {x: one, y: one, band: Full(2, 1)},
		"cost":        {x: one, y: one, band: Full(1, 1), o: Options{Cost: "l1"}},
		"limit":       {x: one, y: one, band: Full(1, 1), o: Options{MaxDistance: new(math.NaN())}},
	} {
		_, err := Distance(t.Context(), c.x, c.y, c.band, c.o)
		_, _, pathErr := Path(t.Context(), c.x, c.y, c.band, c.o)
		if err == nil || pathErr == nil {
			t.Errorf("%s: got errors %v and %v", name, err, pathErr)
		}
	}
}

func TestCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	r := rand.New(rand.NewPCG(5, 6))
	x, y := randomSeries(r, 200, 1), randomSeries(r, 10000, 1)
	_, alone := Distance(ctx, x, y, Full(200, 10000), Options{})
	_, pipelined := Distance(ctx, x, y, Full(200, 10000), Options{Workers: 2})
	_, _, traced := Path(ctx, x, y, Full(200, 10000), Options{})
	_, batched := Distances(ctx, x, slices.Repeat([]*Series{x}, 8), Squared)
	for i, err := range []error{alone, pipelined, traced, batched} {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("call %d: got %v", i, err)
		}
	}
}
