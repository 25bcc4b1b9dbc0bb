package subsequence

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// detect gives a detector the problem's values, with no more history than it asks for. Where
// interrupt says so, the detector is saved and another goes on.
func (p problem) detect(t *testing.T, rule *Rule, interrupt func() bool) (found []Occurrence) {
	d := NewDetector(rule)
	var recent []float64
	for i := range p.values {
		if interrupt() {
			var err error
			if d, err = ResumeDetector(rule, d.AppendState(nil)); err != nil {
				t.Fatal(err)
			}
		}
		recent = p.values[max(i+1-rule.Reach(), 0) : i+1]
		if o, ok := d.Step(recent); ok {
			if found = append(found, o); i-o.End > rule.MaxDelay {
				t.Fatalf("%T: %v came at %d, with a delay of at most %d", p.Measure, o, i, rule.MaxDelay)
			}
		}
	}
	return append(found, d.Flush(recent)...)
}

func (p problem) rule(r *rand.Rand, limit float64) *Rule {
	return &Rule{p.Measure, limit, []int{math.MaxInt, 0, 1, r.IntN(2 * p.sizes().longest)}[r.IntN(4)]}
}

func never() bool { return false }

func TestEveryStretchWithinTheLimitOverlapsAReport(t *testing.T) {
	eachProblem(t, 100, func(t *testing.T, r *rand.Rand, p problem, limit float64) {
		rule := p.rule(r, limit)
		found := p.detect(t, rule, never)
		for i, o := range found {
			if !slices.Contains(p.stretches, o) || o.Distance > limit || i > 0 && o.Start <= found[i-1].End {
				t.Fatalf("%T: reported %v in %v", p.Measure, o, found)
			}
		}
		for _, o := range p.stretches {
			next, _ := slices.BinarySearchFunc(found, o.Start, func(f Occurrence, start int) int { return f.End - start })
			if o.Distance <= limit && (next == len(found) || !overlap(found[next], o)) {
				t.Fatalf("%T, delay %d: missed %v in %v", p.Measure, rule.MaxDelay, o, found)
			}
		}
	})
}

func TestAResumedDetectorReportsTheSame(t *testing.T) {
	eachProblem(t, 40, func(t *testing.T, r *rand.Rand, p problem, limit float64) {
		rule := p.rule(r, limit)
		want := p.detect(t, rule, never)
		if got := p.detect(t, rule, func() bool { return r.IntN(5) == 0 }); !slices.Equal(got, want) {
			t.Fatalf("%T %+v, delay %d: got %v, want %v", p.Measure, p.sizes(), rule.MaxDelay, got, want)
		}
	})
}

func TestDamagedStateIsRefusedOrHarmless(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	refused := 0
	for trial := range 400 {
		p := springProblem(t, r, 6, 40)
		if trial%2 == 0 {
			p = windowsProblem(t, r, 6, 40)
		}
		rule := p.rule(r, math.Inf(1))
		d := NewDetector(rule)
		for i := range 20 {
			d.Step(p.values[:i+1])
		}
		state := d.AppendState(nil)
		state[r.IntN(len(state))] = byte(r.Uint32())
		d, err := ResumeDetector(rule, state[:len(state)-r.IntN(2)])
		if err != nil {
			refused++
			continue
		}
		for i := 20; i < len(p.values); i++ {
			d.Step(p.values[:i+1])
		}
		d.Flush(p.values)
	}
	if refused < 100 {
		t.Errorf("only %d of 400 damaged states were refused", refused)
	}
}
