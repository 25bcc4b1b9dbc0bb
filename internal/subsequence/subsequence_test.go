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

func drawPenalty(r *rand.Rand) float64 { return []float64{0, 0, 0.25, 3}[r.IntN(4)] }

func newSeries(t *testing.T, values []float64) *dtw.Series {
	series, err := dtw.NewSeries(values)
	if err != nil {
		t.Fatal(err)
	}
	return series
}

// windowsProblem has up to four lengths. The measure does not care that their patterns are unrelated.
func windowsProblem(t *testing.T, r *rand.Rand, m, n int) problem {
	kind, cost := r.IntN(4), []dtw.Cost{dtw.Squared, dtw.Abs}[r.IntN(2)]
	p, floor, penalty := problem{values: draw(r, kind, n)}, float64(r.IntN(2)*3), drawPenalty(r)
	lengths := []int{m}
	for range r.IntN(4) {
		lengths = append(lengths, 2+r.IntN(2*m))
	}
	slices.Sort(lengths)
	var patterns []Scaled
	for _, length := range slices.Compact(lengths) {
		pattern, radius := draw(r, kind%2, length), r.IntN(length)
		pattern[0] -= 3
		pattern, _, _ = features.Normalize(pattern)
		patterns = append(patterns, Scaled{newSeries(t, pattern), dtw.NewBand(length, length, func(i int) (int, int) { return i - radius, i + radius })})
		factor := kernelCost(dtw.Options{Cost: cost}).Distance(float64(m) / float64(length))
		for start := 0; start+length <= n; start++ {
			w := p.values[start : start+length]
			if amplitude := slices.Max(w) - slices.Min(w); amplitude > 0 && amplitude >= floor {
				w, _, _ = features.Normalize(w)
				rules := reference.Rules{Abs: cost == dtw.Abs, Penalty: penalty, Inside: func(i, j int) bool { return max(i-j, j-i) <= radius }}
				d, _ := rules.Align([][]float64{pattern}, [][]float64{w})
				p.stretches = append(p.stretches, Occurrence{start, start + length - 1, d * factor})
			}
		}
	}
	var err error
	if p.Measure, err = NewWindows(m, patterns, nil, dtw.Options{Cost: cost, Penalty: penalty}, floor); err != nil {
		t.Fatal(err)
	}
	return p
}

func springProblem(t *testing.T, r *rand.Rand, m, n int) problem {
	// In the other pairings, sums of unlike terms tie up to rounding, which orders them by chance.
	kind, cost := []int{0, 1, 1, 3}[r.IntN(4)], []dtw.Cost{dtw.Squared, dtw.Abs}[r.IntN(2)]
	cost = []dtw.Cost{dtw.Squared, cost, cost, dtw.Abs}[kind]
	pattern, p, stretch := draw(r, kind, m), problem{values: draw(r, kind, n)}, []float64{1, 1.5, 2, 4}[r.IntN(4)]
	rules := reference.Rules{Abs: cost == dtw.Abs, Penalty: drawPenalty(r)}
	p.Measure = NewSpring(newSeries(t, pattern), nil, dtw.Options{Cost: cost, Penalty: rules.Penalty}, stretch)
	for start := range n {
		sums := rules.Matrix([][]float64{pattern}, [][]float64{p.values[start:min(n, start+4*m)]})[m]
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
				newProblem := windowsProblem
				if trial%2 == 1 {
					newProblem = springProblem
				}
				p, limit := newProblem(t, r, m, n), math.Inf(1)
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
		got, err := Find(t.Context(), p.Measure, [][]float64{p.values}, k, limit)
		if want := p.greedy(k, limit); err != nil || !slices.Equal(got, want) {
			t.Fatalf("%T %+v, k %d, limit %v: got %v, %v, want %v", p.Measure, p.sizes(), k, limit, got, err, want)
		}
	})
}
