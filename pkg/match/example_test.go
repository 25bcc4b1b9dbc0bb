package match_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/match"
)

func mustPrepare(channels ...[]float64) *match.Series {
	s, err := match.Prepare(channels...)
	if err != nil {
		log.Fatal(err)
	}
	return s
}

func ExampleCompare() {
	early := mustPrepare([]float64{0, 4, 0, 0, 0})
	late := mustPrepare([]float64{0, 0, math.NaN(), 0, 3, 0}) // NaN is a gap

	m, err := match.Compare(context.Background(), early, late, match.Options{Path: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m.Distance, m.Exact, m.Path)
	// Output: 1 true [[0 0] [0 1] [0 2] [0 3] [1 4] [2 5] [3 5] [4 5]]
}

// A narrow band cannot reach a peak that has moved far, and says that its
// distance is only an upper bound.
func ExampleCompare_band() {
	early := mustPrepare([]float64{0, 4, 0, 0, 0, 0})
	late := mustPrepare([]float64{0, 0, 0, 0, 3, 0})

	m, err := match.Compare(context.Background(), early, late, match.Options{Band: band.SakoeChiba, Radius: band.Samples(1)})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m.Distance, m.Exact, m.Cells)
	// Output: 5 false 16
}

func ExampleSearch() {
	names := []string{"steady", "spike", "ramp"}
	targets := []*match.Series{
		mustPrepare([]float64{5, 5, 5, 5, 5}),
		mustPrepare([]float64{10, 10, 90, 10, 10}),
		mustPrepare([]float64{100, 200, 300, 400}),
	}
	query := mustPrepare([]float64{1, 2, 3, 4})

	matches, err := match.Search(context.Background(), query, targets, match.Options{K: 2, Normalize: match.Z})
	if err != nil {
		log.Fatal(err)
	}
	for _, m := range matches {
		fmt.Printf("%s %.2f\n", names[m.Index], m.Distance)
	}
	// Output:
	// ramp 0.00
	// steady 2.05
}
