package cluster

import (
	"context"

	"golang.org/x/sync/errgroup"
)

// matrix has the distance between every two series of the sample.
type matrix [][]float64

// maxDistance keeps every sum of distances finite. DTW stays far under it.
const maxDistance = 1e280

func (f Distances) checked(ctx context.Context, from int, to []int) ([]float64, error) {
	found, err := f(ctx, from, to)
	if err != nil {
		return nil, err
	}
	if len(found) != len(to) {
		return nil, invalid("got %d distances from series %d to %d others", len(found), from, len(to))
	}
	for i, d := range found {
		if !(d >= 0 && d <= maxDistance) {
			return nil, invalid("the distance from series %d to %d is %v: it must be from 0 to %g", from, to[i], d, maxDistance)
		}
	}
	return found, nil
}

// measurePairs asks for each pair of the sample once.
func measurePairs(ctx context.Context, sample []int, distances Distances, workers int) (matrix, error) {
	d := make(matrix, len(sample))
	for i := range d {
		d[i] = make([]float64, len(sample))
	}
	return d, forEach(ctx, len(d)-1, workers, func(ctx context.Context, i int) error {
		found, err := distances.checked(ctx, sample[i], sample[i+1:])
		for j, distance := range found {
			d[i][i+1+j], d[i+1+j][i] = distance, distance
		}
		return err
	})
}

// measureRest completes each medoid's row with the series outside the sample.
func measureRest(ctx context.Context, medoids, rest []int, rows [][]float64, distances Distances, workers int) error {
	const chunk = 1000 // so that a few medoids still occupy every worker
	chunks := (len(rest) + chunk - 1) / chunk
	return forEach(ctx, chunks*len(medoids), workers, func(ctx context.Context, job int) error {
		g, start := job%len(medoids), job/len(medoids)*chunk
		to := rest[start:min(start+chunk, len(rest))]
		found, err := distances.checked(ctx, medoids[g], to)
		for j, distance := range found {
			rows[g][to[j]] = distance
		}
		return err
	})
}

// forEach runs the jobs from 0 to n-1, and stops at the first error.
func forEach(ctx context.Context, n, workers int, job func(context.Context, int) error) error {
	jobs, running := errgroup.WithContext(ctx)
	jobs.SetLimit(max(workers, 1))
	for i := 0; i < n && running.Err() == nil; i++ {
		jobs.Go(func() error { return job(running, i) })
	}
	if err := jobs.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}
