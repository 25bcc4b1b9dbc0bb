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

// With Z, a pattern is found at any level and height. MinAmplitude leaves out the
// ripple at the start, which has the same shape.
func ExamplePattern() {
	spike := mustPrepare([]float64{0, 1, 2, 1, 0})
	pattern, err := match.NewPattern(spike, match.FindOptions{Normalize: match.Z, MaxDistance: new(0.5), MinAmplitude: 10})
	if err != nil {
		log.Fatal(err)
	}

	load := mustPrepare([]float64{20, 21, 22, 21, 20, 20, 45, 80, 50, 20, 300, 400, 500, 400, 300})
	found, err := pattern.Find(context.Background(), load)
	if err != nil {
		log.Fatal(err)
	}
	for _, o := range found { // the best first
		fmt.Printf("points %d to %d, distance %.2f\n", o.Start, o.End, o.Distance)
	}
	// Output:
	// points 10 to 14, distance 0.00
	// points 5 to 9, distance 0.20
}

// Without normalising, a pattern is also found where the series runs through it more slowly.
func ExamplePattern_Find() {
	spike, err := match.NewPattern(mustPrepare([]float64{1, 5, 9, 5, 1}), match.FindOptions{K: 2})
	if err != nil {
		log.Fatal(err)
	}
	history := mustPrepare([]float64{3, 1, 5, 8, 5, 1, 3, 3, 1, 5, 5, 9, 9, 5, 1, 3})

	found, err := spike.Find(context.Background(), history)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(found)
	// Output: [{8 14 0} {1 5 1}]
}

// The caller keeps the stream's latest samples, and passes them at each step.
func ExampleDetector() {
	spike := mustPrepare([]float64{0, 5, 9, 5, 0})
	pattern, err := match.NewPattern(spike, match.FindOptions{MaxDistance: new(2.0)})
	if err != nil {
		log.Fatal(err)
	}

	detector := pattern.NewDetector()
	var recent []float64
	for i, sample := range []float64{0, 5, 5, 9, 9, 5, 0, 1, 2, 1, 0, 5, 8, 5, 1} {
		recent = append(recent, sample)
		if len(recent) > pattern.Reach() {
			recent = recent[1:]
		}
		if o, found := detector.Step(recent); found {
			fmt.Printf("at sample %d: samples %d to %d, distance %.2f\n", i, o.Start, o.End, o.Distance)
		}
	}
	// The last spike is still held, because one more sample could improve it.
	for _, o := range detector.Flush(recent) {
		fmt.Printf("at the end: samples %d to %d, distance %.2f\n", o.Start, o.End, o.Distance)
	}
	// Output:
	// at sample 6: samples 0 to 6, distance 0.00
	// at the end: samples 10 to 14, distance 1.41
}

func ExampleCollection() {
	var stored match.Collection
	for id, values := range map[string][]float64{"rise": {0, 1, 2, 3}, "fall": {3, 2, 1, 0}, "spike": {0, 3, 0, 0}} {
		series, err := match.Prepare(values)
		if err == nil {
			err = stored.Put(id, series)
		}
		if err != nil {
			log.Fatal(err)
		}
	}
	stored.Delete("fall")

	query, err := match.Prepare([]float64{0, 0, 3, 0})
	if err != nil {
		log.Fatal(err)
	}
	hits, err := stored.Search(context.Background(), query, match.Scope{}, match.Options{K: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(hits[0].ID, hits[0].Distance)
	// Output: spike 0
}
