package e2e

import (
	"math"
	"slices"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/messages"
)

func TestVariantsAndTrimmedGapsCrossTheWire(t *testing.T) {
	w := newWorld(t, smallPayload)
	w.startExtractor()
	w.grow(nil, 1)
	gaps := func(count int, values []float64) []float64 {
		return slices.Concat(slices.Repeat([]float64{math.NaN()}, count), values)
	}
	x, y := [][]float64{walk(1, 30), walk(2, 30)}, [][]float64{walk(3, 80), walk(4, 80)}
	w.put(series("x", gaps(2, x[0]), gaps(2, x[1])), series("y", gaps(5, y[0]), gaps(5, y[1])), series("still", []float64{0, 0.1}, []float64{0, 0}))
	weights := []float64{4, 0.25}
	want, path := reference.Rules{Penalty: 0.5, Weights: weights, OpenBegin: true, OpenEnd: true}.Align(x, y)

	options := messages.Options{Penalty: 0.5, Weights: &weights, OpenBegin: true, OpenEnd: true, MinAmplitude: 1, Path: true}
	nearest := options
	nearest.K = new(2)
	for name, request := range map[string]messages.Compare{
		"in chunks":    {Query: messages.Ref{ID: "x"}, Options: options},
		"by summaries": {Query: messages.Ref{ID: "x"}, Options: nearest},
		"in place": {
			Query:   messages.Ref{Data: messages.NewData(gaps(2, x[0]), gaps(2, x[1]))},
			Targets: []messages.Ref{{Data: messages.NewData(gaps(5, y[0]), gaps(5, y[1]))}}, Options: options,
		},
	} {
		result := w.compare(request)
		if len(result.Matches) != 1 || result.QueryTrimmed != 2 {
			t.Fatalf("%s: got %+v", name, result)
		}
		if m := result.Matches[0]; m.Distance != want || !slices.Equal(m.Path, path) || *m.Start != path[0][1] || *m.End != path[len(path)-1][1] || m.Trimmed != 5 {
			t.Errorf("%s: got %+v, want %v by %v", name, m, want, path)
		}
	}
}
