// Package cluster groups series around medoids, and averages them. It computes no
// distance or path itself: the caller's functions take them from package match or
// from a deployment.
package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// ErrInvalid is wrapped by errors about options, distances, series or paths.
var ErrInvalid = errors.New("invalid input")

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalid, fmt.Sprintf(format, args...))
}

// Distances returns the distance from one series to each of some others, which are in
// ascending order. Distances must be finite, not negative, and the same both ways.
type Distances func(ctx context.Context, from int, to []int) ([]float64, error)

// Options say how to cluster. The zero value chooses the number of groups.
type Options struct {
	// K is the number of groups. With 0 it is chosen by silhouette, up to MaxK.
	K int
	// MaxK is 10 by default. It cannot be given with K.
	MaxK int
	// Sample is the most series whose every pair is measured, by default 5,000. That
	// takes 8 × Sample² bytes. The medoids of a larger set come from a random sample.
	Sample int
	// Seed chooses the sample and the first medoids.
	Seed uint64
	// Workers is how many goroutines may compute or call Distances at once; 0 means 1.
	// Results do not depend on it.
	Workers int
}

const defaultMaxK, defaultSample = 10, 5000

// Validate reports the first option that is invalid.
func (o Options) Validate() error {
	sample := cmp.Or(o.Sample, defaultSample)
	switch {
	case o.K < 0:
		return invalid("k is %d: it must be 1 or more", o.K)
	case o.MaxK != 0 && o.K != 0:
		return invalid("max_k is for choosing k, so give only one of them")
	case o.MaxK != 0 && o.MaxK < 2:
		return invalid("max_k is %d: it must be 2 or more", o.MaxK)
	case sample < 3:
		return invalid("sample is %d: it must be 3 or more", o.Sample)
	case o.K > sample:
		return invalid("k is %d, which is more than the sample of %d series", o.K, sample)
	}
	return nil
}

// Result is a clustering.
type Result struct {
	// Medoids has the series at the centre of each group. The largest group comes first.
	// There are fewer than K only where fewer series differ.
	Medoids []int
	// Members has an entry for each series.
	Members []Member
	// Cost is the sum of the members' distances.
	Cost float64
	// Silhouette is the mean of the members' silhouettes that are known, or NaN.
	Silhouette float64
	// Sampled is how many series the medoids were chosen among.
	Sampled int
}

// Member is a series' place in a clustering.
type Member struct {
	// Group is an index of Medoids, and Distance that to the medoid.
	Group    int
	Distance float64
	// Silhouette is (b-a)/max(a,b), for a mean distance of a to the rest of its group and b
	// to the nearest other. It is 0 in a group of one, and NaN outside the sample or
	// with only one group.
	Silhouette float64
	// Outlier says that the series is far beyond the spread of every group. It may be the
	// medoid of a group of its own.
	Outlier bool
}

// Medoids groups n series by k-medoids. No exchange of a medoid for another series
// of the sample lowers the sample's cost.
func Medoids(ctx context.Context, n int, distances Distances, o Options) (Result, error) {
	switch err := o.Validate(); {
	case err != nil:
		return Result{}, err
	case n < 1:
		return Result{}, invalid("there are no series")
	case o.K > n:
		return Result{}, invalid("k is %d, but there are only %d series", o.K, n)
	}
	sample, rest := split(n, cmp.Or(o.Sample, defaultSample), o.Seed)
	d, err := measurePairs(ctx, sample, distances, o.Workers)
	if err != nil {
		return Result{}, err
	}
	medoids, err := d.choose(ctx, o)
	if err != nil {
		return Result{}, err
	}
	silhouettes := d.plainSilhouettes(medoids)

	rows := make([][]float64, len(medoids))
	for g, m := range medoids {
		rows[g], medoids[g] = make([]float64, n), sample[m]
		for i, distance := range d[m] {
			rows[g][sample[i]] = distance
		}
	}
	if err := measureRest(ctx, medoids, rest, rows, distances, o.Workers); err != nil {
		return Result{}, err
	}
	r := Result{Medoids: medoids, Members: assign(medoids, rows), Sampled: len(sample)}
	for i, s := range silhouettes {
		r.Members[sample[i]].Silhouette = s
		r.Silhouette += s
	}
	r.Silhouette /= float64(len(sample))
	for _, m := range r.Members {
		r.Cost += m.Distance
	}
	r.sortGroups()
	return r, nil
}

// split draws a sample of the numbers under n. Both parts are in order.
func split(n, size int, seed uint64) (sample, rest []int) {
	order := rand.New(rand.NewPCG(seed, 0)).Perm(n)
	sample, rest = order[:min(size, n)], order[min(size, n):]
	slices.Sort(sample)
	slices.Sort(rest)
	return sample, rest
}

// choose returns the medoids for K, or for the least k with the best score.
func (d matrix) choose(ctx context.Context, o Options) ([]int, error) {
	if o.K > 0 || len(d) < 3 {
		return d.bestMedoids(ctx, max(o.K, 1), o)
	}
	var best []int
	bestScore := math.Inf(-1)
	for k := 2; k <= min(cmp.Or(o.MaxK, defaultMaxK), len(d)-1); k++ {
		medoids, err := d.bestMedoids(ctx, k, o)
		if err != nil {
			return nil, err
		}
		if score := d.score(medoids); score > bestScore {
			best, bestScore = medoids, score
		}
	}
	return best, nil
}

// assign puts each series with its nearest medoid, given each medoid's row of distances.
// A tie goes to the earlier medoid.
func assign(medoids []int, rows [][]float64) []Member {
	members := make([]Member, len(rows[0]))
	for i := range members {
		members[i] = Member{Distance: math.Inf(1), Silhouette: math.NaN()}
		for g, row := range rows {
			if row[i] < members[i].Distance {
				members[i].Group, members[i].Distance = g, row[i]
			}
		}
	}
	for g, m := range medoids {
		members[m].Group = g
	}
	markOutliers(members, medoids, rows)
	return members
}

// sortGroups puts the largest first, and those of one size in the order of their first members.
func (r *Result) sortGroups() {
	sizes, order := make([]int, len(r.Medoids)), make([]int, 0, len(r.Medoids))
	for _, m := range r.Members {
		if sizes[m.Group] == 0 {
			order = append(order, m.Group)
		}
		sizes[m.Group]++
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(sizes[b], sizes[a]) })
	places, medoids := make([]int, len(order)), make([]int, len(order))
	for place, g := range order {
		places[g], medoids[place] = place, r.Medoids[g]
	}
	r.Medoids = medoids
	for i := range r.Members {
		r.Members[i].Group = places[r.Members[i].Group]
	}
}
