package subsequence

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sdtw/sdtw/internal/kernel"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
)

// problem is a pattern, a series, and every stretch of it with its naive distance.
type problem struct {
	Measure
	values    []float64
	stretches []Occurrence
}

// draw makes walks, whole numbers (which tie), flat runs, and a large counter
// with a huge spike.
func draw(r *rand.Rand, kind, n int) []float64 {
	values := reference.Walk(r, n)
	for i := range values {
		switch {
		case kind == 1:
			values[i] = float64(r.IntN(3))
		case kind == 2 && i > 0 && i/20%3 == 0:
			values[i] = values[i-1]
		case kind == 3:
			values[i] = 1e15 + math.Round(10*values[i]) + 1e13*float64(r.IntN(200)/199)
		}
	}
	return values
}

func newProblem(t *testing.T, r *rand.Rand, z bool, m, n int) problem {
	kind, cost := r.IntN(4), []dtw.Cost{dtw.Squared, dtw.Abs}[r.IntN(2)]
	if !z {
		// Otherwise sums of unlike terms tie up to rounding, which orders them by chance.
		kind = []int{0, 1, 1, 3}[kind]
		cost = []dtw.Cost{dtw.Squared, cost, cost, dtw.Abs}[kind]
	}
	pattern, p := draw(r, kind%2, m), problem{values: draw(r, kind, n)}
	if z {
		pattern[0]--
		pattern, _, _ = features.Normalize(pattern)
	} else if kind == 3 {
		pattern = draw(r, kind, m)
	}
	series, err := dtw.NewSeries(pattern)
	if err != nil {
		t.Fatal(err)
	}
	if z {
		radius, floor := r.IntN(m), float64(r.IntN(2)*3)
		p.Measure = NewWindow(series, dtw.NewBand(m, m, func(i int) (int, int) { return i - radius, i + radius }), dtw.Options{Cost: cost}, floor)
		for start := 0; start+m <= n; start++ {
			w := p.values[start : start+m]
			if amplitude := slices.Max(w) - slices.Min(w); amplitude > 0 && amplitude >= floor {
				w, _, _ = features.Normalize(w)
				d := reference.Distance([][]float64{pattern}, [][]float64{w}, cost == dtw.Abs, func(i, j int) bool { return max(i-j, j-i) <= radius })
				p.stretches = append(p.stretches, Occurrence{start, start + m - 1, d})
			}
		}
		return p
	}
	stretch := []float64{1, 1.5, 2, 4}[r.IntN(4)]
	p.Measure = NewSpring(series, dtw.Options{Cost: cost}, stretch)
	for start := range n {
		sums := reference.Matrix([][]float64{pattern}, [][]float64{p.values[start:min(n, start+4*m)]}, cost == dtw.Abs, nil)[m]
		for length := 1; length < len(sums); length++ {
			if float64(length)*stretch >= float64(m) && float64(length) <= float64(m)*stretch {
				p.stretches = append(p.stretches, Occurrence{start, start + length - 1, kernelCost(dtw.Options{Cost: cost}).Distance(sums[length])})
			}
		}
	}
	return p
}

func overlap(a, b Occurrence) bool { return a.Start <= b.End && b.Start <= a.End }

// greedy sorts all the stretches and takes each that overlaps none taken.
func (p problem) greedy(k int, limit float64) (chosen []Occurrence) {
	misfit := func(o Occurrence) float64 { return math.Abs(float64(o.End + 1 - o.Start - p.sizes().pattern)) }
	slices.SortFunc(p.stretches, func(a, b Occurrence) int {
		return cmp.Or(cmp.Compare(a.Distance, b.Distance), cmp.Compare(misfit(a), misfit(b)), a.End-b.End, a.Start-b.Start)
	})
	for _, o := range p.stretches {
		if o.Distance > limit || k > 0 && len(chosen) == k {
			break
		}
		if !slices.ContainsFunc(chosen, func(c Occurrence) bool { return overlap(c, o) }) {
			chosen = append(chosen, o)
		}
	}
	return chosen
}

func eachProblem(t *testing.T, trials int, test func(t *testing.T, r *rand.Rand, p problem, limit float64)) {
	defer func(best *kernel.Set) { kernels = best }(kernels)
	for _, kernels = range kernel.Sets() {
		t.Run(kernels.Name, func(t *testing.T) {
			r := rand.New(rand.NewPCG(1, uint64(kernels.Lanes)))
			for trial := range trials {
				m, n := 2+r.IntN(40), 1+r.IntN(250)
				if trial%20 < 2 {
					m, n = 2+r.IntN(8), 4000+r.IntN(1000) // several chunks
				}
				p, limit := newProblem(t, r, trial%2 == 0, m, n), math.Inf(1)
				if all := p.greedy(0, limit); len(all) > 0 && r.IntN(2) == 0 {
					limit = all[r.IntN(len(all))].Distance
				}
				test(t, r, p, limit)
			}
		})
	}
}

func TestFindEqualsNaive(t *testing.T) {
	eachProblem(t, 120, func(t *testing.T, r *rand.Rand, p problem, limit float64) {
		k := r.IntN(6)
		got, err := Find(t.Context(), p.Measure, p.values, k, limit)
		if want := p.greedy(k, limit); err != nil || !slices.Equal(got, want) {
			t.Fatalf("%T %+v, k %d, limit %v: got %v, %v, want %v", p.Measure, p.sizes(), k, limit, got, err, want)
		}
	})
}

func (p problem) detect(limit float64, from int) (found []Occurrence) {
	d, values := NewDetector(p.Measure, limit), p.values[from:]
	var recent []float64
	for i := range values {
		recent = values[max(i+1-Reach(p.Measure), 0) : i+1]
		if o, ok := d.Step(recent); ok {
			found = append(found, o)
		}
	}
	found = append(found, d.Flush(recent)...)
	for i := range found {
		found[i].Start += from
		found[i].End += from
	}
	return found
}

func TestDetectorMissesNothingAndRepeatsNothing(t *testing.T) {
	eachProblem(t, 60, func(t *testing.T, _ *rand.Rand, p problem, limit float64) {
		found := p.detect(limit, 0)
		for i, o := range found {
			if !slices.Contains(p.stretches, o) || o.Distance > limit || i > 0 && o.Start <= found[i-1].End {
				t.Fatalf("%T: reported %v in %v", p.Measure, o, found)
			}
		}
		if best := p.greedy(1, limit); (len(best) == 0) != (len(found) == 0) {
			t.Fatalf("%T: reported %v, but the best is %v", p.Measure, found, best)
		}
		// A stretch may go unreported only if others have beaten it in a chain that
		// ends in a report, or an earlier report has taken its samples.
		for _, o := range p.stretches {
			next, _ := slices.BinarySearchFunc(found, o.Start, func(f Occurrence, start int) int { return f.End - start })
			if o.Distance <= limit && (next == len(found) || !overlap(found[next], o) && found[next].Distance > o.Distance) {
				t.Fatalf("%T: missed %v in %v", p.Measure, o, found)
			}
		}
		if len(found) > 1 {
			if again := p.detect(limit, found[0].End+1); !slices.Equal(again, found[1:]) {
				t.Fatalf("%T: a replay gave %v, want %v", p.Measure, again, found[1:])
			}
		}
	})
}
