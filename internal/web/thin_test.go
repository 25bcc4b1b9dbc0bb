package web

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/sdtw/sdtw/internal/dataset"
)

func TestThinningKeepsThePeaksOfEachColumn(t *testing.T) {
	const columns, each = 50, 2000
	random, values := rand.New(rand.NewPCG(1, 2)), make([]float64, columns*each+1)
	for i := range values {
		values[i] = random.NormFloat64()
	}
	l := thinPoints(values, columns)
	if len(l.X) > 4*columns+1 || !slices.IsSorted(l.X) {
		t.Fatalf("%d points, sorted: %v", len(l.X), slices.IsSorted(l.X))
	}
	for column := range slices.Chunk(values, each) {
		for _, peak := range []float64{slices.Min(column), slices.Max(column)} {
			if i := slices.Index(l.Y, peak); i < 0 || values[int(l.X[i])] != peak {
				t.Errorf("the peak %v is lost or moved", peak)
			}
		}
	}
	if mean, deviation := stat.PopMeanStdDev(values, nil); math.Abs(l.Mean-mean) > 1e-9 || math.Abs(l.Deviation-deviation) > 1e-9 {
		t.Errorf("got %v and %v, want %v and %v", l.Mean, l.Deviation, mean, deviation)
	}
}

func TestThinningBreaksTheLineOnlyAtALongHole(t *testing.T) {
	gap := math.NaN()
	l := thin(&dataset.Series{Channels: [][]float64{{gap, 1, gap, 2, gap, gap, gap, 3, 4}}}, 100, 3)
	if y, _ := l.Y.MarshalJSON(); string(y) != "[1,2,null,3,4]" {
		t.Errorf("got %s", y)
	}
	if l := thinPoints([]float64{gap}, 10); len(l.X) != 0 {
		t.Errorf("got %v", l)
	}
}
