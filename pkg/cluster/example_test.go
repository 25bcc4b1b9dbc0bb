package cluster_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sdtw/sdtw/pkg/cluster"
	"github.com/sdtw/sdtw/pkg/match"
)

func ExampleMedoids() {
	var hosts []*match.Series
	for _, values := range [][]float64{{0, 9, 0, 0}, {0, 0, 8, 0}, {0, 0, 10, 1}, {9, 7, 4, 0}, {9, 8, 4, 1}, {5, 0, 30, 30}} {
		s, err := match.Prepare(values)
		if err != nil {
			log.Fatal(err)
		}
		hosts = append(hosts, s)
	}
	distances := func(ctx context.Context, from int, to []int) (found []float64, err error) {
		var targets []*match.Series
		for _, t := range to {
			targets = append(targets, hosts[t])
		}
		matches, err := match.Search(ctx, hosts[from], targets, match.Options{})
		for _, m := range matches {
			found = append(found, m.Distance)
		}
		return found, err
	}
	r, err := cluster.Medoids(context.Background(), len(hosts), distances, cluster.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, m := range r.Members {
		fmt.Println(m.Group, m.Outlier)
	}
	// Output:
	// 0 false
	// 0 false
	// 0 false
	// 1 false
	// 1 false
	// 2 true
}
