package bounds

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sdtw/sdtw/internal/kernel"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/pkg/features"
)

// trial is a query, a vector's worth of targets, and a Sakoe-Chiba band.
type trial struct {
	query   Query
	targets [][][]float64
	radius  int
}

func zScores(channels [][]float64) (z [][]float64) {
	for _, values := range channels {
		scores, _, _ := features.Normalize(values)
		z = append(z, scores)
	}
	return z
}

func newTrial(r *rand.Rand, n, spread, channels, radius, targets int) *trial {
	family := reference.NewFamily(r)
	c := &trial{radius: radius, query: Query{Channels: family.Series(n, channels), Z: r.IntN(2) == 0, Cost: kernel.Cost{Abs: r.IntN(2) == 0}, WholeWindow: true}}
	if c.query.Z {
		c.query.Channels = zScores(c.query.Channels)
	}
	c.query.Window = func(m int) kernel.Window {
		return kernel.Window{Below: radius + max(n-m, 0), Above: radius + max(m-n, 0)}.Clip(n, m)
	}
	for range targets {
		c.targets = append(c.targets, family.Series(max(n-spread+r.IntN(2*spread+1), 1), channels))
	}
	return c
}

func (c *trial) distance(y [][]float64) float64 {
	if c.query.Z {
		y = zScores(y)
	}
	w := c.query.Window(len(y[0]))
	return reference.Distance(c.query.Channels, y, c.query.Cost.Abs, func(i, j int) bool { return i-w.Below <= j && j <= i+w.Above })
}

// eachBound takes the targets through each stage on its own, whether or not that would pay.
func (c *trial) eachBound(visit func(s stage, c Candidate)) {
	f := NewFilter(c.query, includeAll{}, 1, false)
	defer f.Release()
	for i, y := range c.targets {
		f.Add(i, new(Summarize(y)))
	}
	sortByLength(f.round)
	stages := []stage{{method: outlines}, {method: keogh}, {method: reverseKeogh}, {method: improved}, {method: rounded}}
	for level := 1; f.length>>level > 0; level++ {
		stages = append(stages, stage{method: runs, level: level})
	}
	for _, s := range stages {
		for round := slices.Clone(f.round); len(round) > 0; {
			group, of := f.nextGroup(&s, round)
			round = round[len(group):]
			if s.method != outlines && !f.applies(&s, of) {
				continue
			}
			f.run(&s, group, of, float32(math.Inf(1)))
			for _, e := range group {
				visit(s, f.candidate(e, s.method == rounded && f.ownsWindow(e, of)))
			}
		}
	}
}

type includeAll struct{ Search }

func (includeAll) Includes(int) bool { return true }

func eachKernel(t *testing.T, test func(t *testing.T, r *rand.Rand)) {
	defer func(fastest *kernel.Set) { kernels = fastest }(kernels)
	for _, kernels = range kernel.Sets() {
		t.Run(kernels.Name, func(t *testing.T) { test(t, rand.New(rand.NewPCG(1, 2))) })
	}
}

func (c *trial) check(t *testing.T, tried map[method]int) {
	t.Helper()
	distances := make([]float64, len(c.targets))
	for i, y := range c.targets {
		distances[i] = c.distance(y)
	}
	c.eachBound(func(s stage, b Candidate) {
		if d := distances[b.Index]; !(b.Lower <= d && d <= b.Upper) {
			t.Fatalf("%+v, %d by %d points, radius %d, z %v, %+v: the distance %v is not from %v to %v",
				s, len(c.query.Channels[0]), b.Length, c.radius, c.query.Z, c.query.Cost, d, b.Lower, b.Upper)
		}
		if b.Lower > 0 {
			tried[s.method]++
		}
	})
}

func TestBoundsHoldTheNaiveDistance(t *testing.T) {
	eachKernel(t, func(t *testing.T, r *rand.Rand) {
		tried := map[method]int{}
		for i := range 1200 {
			n := 1 + r.IntN(1+i%130)
			newTrial(r, n, r.IntN(2)*r.IntN(1+r.IntN(n)), max(r.IntN(6)-2, 1), r.IntN(1+r.IntN(2*n)), 1+r.IntN(18)).check(t, tried)
		}
		for m := range rounded + 1 {
			if tried[m] < 500 {
				t.Errorf("method %d gave only %d bounds above 0", m, tried[m])
			}
		}
	})
}

// Series with so many values keep ranges in place of points, and the targets of one round differ in that.
func TestBoundsOfLargeSeries(t *testing.T) {
	eachKernel(t, func(t *testing.T, r *rand.Rand) {
		tried := map[method]int{}
		for range 12 {
			newTrial(r, 64+r.IntN(80), 10, 1024, r.IntN(6), 3).check(t, tried)
		}
		if tried[runs] == 0 {
			t.Error("no bound on runs was above 0")
		}
	})
}

// A bound that is always 0 would pass the tests above.
func TestKeoghBoundsEqualTheirDefinitions(t *testing.T) {
	// move returns the values moved into the envelope of other, and the cost of that.
	move := func(values, other []float64, radius int) (moved []float64, cost float64) {
		for i, v := range values {
			near := other[max(i-radius, 0):min(i+radius+1, len(other))]
			moved = append(moved, min(max(v, slices.Min(near)), slices.Max(near)))
			cost += (v - moved[i]) * (v - moved[i])
		}
		return moved, cost
	}
	eachKernel(t, func(t *testing.T, r *rand.Rand) {
		const n, radius = 100, 5
		x, c := reference.Walk(r, n), newTrial(r, n, 0, 1, radius, 20)
		c.query.Channels, c.query.Z, c.query.Cost = [][]float64{x}, false, kernel.Cost{}
		for i := range c.targets {
			c.targets[i][0] = reference.Walk(r, n)
		}
		c.eachBound(func(s stage, b Candidate) {
			y := c.targets[b.Index][0]
			moved, forward := move(y, x, radius)
			_, reverse := move(x, y, radius)
			_, rest := move(x, moved, radius)
			want, defined := map[method]float64{
				keogh: math.Sqrt(forward), reverseKeogh: math.Sqrt(reverse), improved: math.Sqrt(forward + rest), rounded: c.distance([][]float64{y}),
			}[s.method]
			if defined && math.Abs(b.Lower-want) > 0.02 {
				t.Errorf("%+v: got %v, want %v", s, b.Lower, want)
			}
		})
	})
}
