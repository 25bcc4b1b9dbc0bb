package dtw

import (
	"math/rand/v2"
	"testing"
)

func TestNewBandConnectsAndOnlyAdds(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	for range 2000 {
		n, m := 1+r.IntN(20), 1+r.IntN(20)
		asked := make([][2]int, n)
		b := NewBand(n, m, func(i int) (int, int) {
			asked[i] = [2]int{r.IntN(m+6) - 3, r.IntN(m+6) - 3}
			return asked[i][0], asked[i][1]
		})
		previousLo, previousHi := 0, -1
		for i := range n {
			lo, hi := b.Row(i)
			if lo < previousLo || hi < previousHi || lo > previousHi+1 || lo > hi || hi >= m {
				t.Fatalf("row %d is %d to %d after %d to %d", i, lo, hi, previousLo, previousHi)
			}
			for j := max(0, asked[i][0]); j <= min(m-1, asked[i][1]); j++ {
				if !inside(b)(i, j) {
					t.Fatalf("cell (%d, %d) was lost", i, j)
				}
			}
			previousLo, previousHi = lo, hi
		}
		if previousHi != m-1 {
			t.Fatalf("the last row ends at %d of %d", previousHi, m)
		}
	}
}

func TestCellsTransposeAndJoin(t *testing.T) {
	r := rand.New(rand.NewPCG(9, 10))
	for range 500 {
		n, m := 1+r.IntN(70), 1+r.IntN(70)
		a, b := randomBand(r, n, m), randomBand(r, n, m)
		joined, err := a.Join(b)
		if err != nil {
			t.Fatal(err)
		}
		mirrored, err := b.Transpose().Join(a.Transpose())
		if err != nil {
			t.Fatal(err)
		}
		var cells int64
		transposed := inside(a.Transpose())
		for i := range n {
			for j := range m {
				in := inside(a)(i, j)
				if in {
					cells++
				}
				if transposed(j, i) != in {
					t.Fatalf("the transpose differs at (%d, %d)", i, j)
				}
				if (in || inside(b)(i, j)) && !inside(joined)(i, j) || inside(joined)(i, j) != inside(mirrored)(j, i) {
					t.Fatalf("the join is wrong at (%d, %d)", i, j)
				}
			}
		}
		if a.Cells() != cells {
			t.Fatalf("got %d cells, counted %d", a.Cells(), cells)
		}
	}
	if _, err := Full(2, 3).Join(Full(3, 2)); err == nil {
		t.Error("joined bands of different grids")
	}
}
