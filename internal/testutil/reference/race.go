package reference

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/dataset"
)

// Pairs is the grids that a benchmark's work stands for.
type Pairs [][2][]float64

// Within returns every pair i < j of a set.
func Within(set []dataset.Series) (pairs Pairs) {
	for i := range set {
		pairs = append(pairs, Between(set[i:i+1], set[i+1:])...)
	}
	return pairs
}

// Between returns each query with each target.
func Between(queries, targets []dataset.Series) (pairs Pairs) {
	for _, x := range queries {
		for _, y := range targets {
			pairs = append(pairs, [2][]float64{x.Channels[0], y.Channels[0]})
		}
	}
	return pairs
}

// plain is the time that TwoRow takes over all the pairs. Its speed depends on the
// values, so it runs on these very pairs: on an even sample of about 200 million
// cells where there are more.
func (p Pairs) plain() time.Duration {
	var cells, timed float64
	for _, pair := range p {
		cells += float64(len(pair[0])) * float64(len(pair[1]))
	}
	start := time.Now()
	for i, stride := 0, max(int(cells/2e8), 1); i < len(p); i += stride {
		TwoRow(p[i][0], p[i][1])
		timed += float64(len(p[i][0])) * float64(len(p[i][1]))
	}
	return time.Duration(float64(time.Since(start)) * cells / timed)
}

// Race times work and reports, as "x-plain", how many times faster its median run
// is than the best of three runs of the plain loop, before and after it.
func Race(b *testing.B, pairs Pairs, work func() error) {
	b.Helper()
	plain := time.Duration(math.MaxInt64)
	for range 2 {
		plain = min(plain, pairs.plain())
	}
	var runs []time.Duration
	for b.Loop() {
		start := time.Now()
		if err := work(); err != nil {
			b.Fatal(err)
		}
		runs = append(runs, time.Since(start))
	}
	slices.Sort(runs)
	b.ReportMetric(float64(min(plain, pairs.plain()))/float64(runs[len(runs)/2]), "x-plain")
}
