package cluster

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/sdtw/sdtw/pkg/dtw"
)

// Alignment is the warp path from an average to one series, and their distance.
type Alignment struct {
	Distance float64
	Path     [][2]int
}

// Aligner aligns the channels of an average with every series, in order. It must compare the
// values as they are, without normalising them.
type Aligner func(ctx context.Context, average [][]float64) ([]Alignment, error)

// AverageOptions say how to average.
type AverageOptions struct {
	// Cost is the one that the Aligner uses.
	Cost dtw.Cost
	// Rounds is the most that are made, by default 100.
	Rounds int
}

// Barycentre is an average of series under DTW.
type Barycentre struct {
	Channels [][]float64
	// Distances are those to each series, and Inertia the sum of their summed costs.
	Distances []float64
	Inertia   float64
	// Rounds counts those that were kept. Converged is false if AverageOptions.Rounds ended them.
	Rounds    int
	Converged bool
}

// Average improves start by DTW barycentre averaging (Petitjean, Ketterlin and Gançarski, 2011), and
// keeps its length. A round moves each point to the mean of the values that are aligned with it,
// or with dtw.Abs to their median. Each series is a list of channels without gaps.
//
// With exact paths, or a fixed band, no round can raise the inertia. With another band one
// can: it is then dropped, and is the last.
func Average(ctx context.Context, series [][][]float64, start [][]float64, align Aligner, o AverageOptions) (Barycentre, error) {
	const defaultRounds, leastGain = 100, 1e-4
	if err := checkAverage(series, start, o); err != nil {
		return Barycentre{}, err
	}
	var best Barycentre
	channels := start
	for round := 0; round <= cmp.Or(o.Rounds, defaultRounds) && !best.Converged; round++ {
		alignments, err := align(ctx, channels)
		if err == nil {
			err = cmp.Or(ctx.Err(), checkAlignments(alignments, series, len(start[0])))
		}
		if err != nil {
			return Barycentre{}, err
		}
		next := newBarycentre(channels, alignments, o.Cost)
		next.Rounds = round
		if round > 0 && next.Inertia >= best.Inertia {
			best.Converged = true
			break
		}
		next.Converged = round > 0 && next.Inertia >= (1-leastGain)*best.Inertia
		best = next
		channels = recentre(series, alignments, len(start[0]), o.Cost)
	}
	return best, nil
}

func newBarycentre(channels [][]float64, alignments []Alignment, cost dtw.Cost) Barycentre {
	b := Barycentre{Channels: channels}
	for _, a := range alignments {
		b.Distances = append(b.Distances, a.Distance)
		if cost == dtw.Abs {
			b.Inertia += a.Distance
		} else {
			b.Inertia += float64(a.Distance * a.Distance)
		}
	}
	return b
}

// recentre returns the series of least cost along the given paths. Neither a penalty nor the
// weight of a channel changes which that is.
func recentre(series [][][]float64, alignments []Alignment, length int, cost dtw.Cost) [][]float64 {
	centre := mean
	if cost == dtw.Abs {
		centre = median
	}
	channels, aligned := make([][]float64, len(series[0])), make([][]float64, length)
	for c := range channels {
		for s, a := range alignments {
			for _, step := range a.Path {
				aligned[step[0]] = append(aligned[step[0]], series[s][c][step[1]])
			}
		}
		channels[c] = make([]float64, length)
		for i, values := range aligned {
			channels[c][i], aligned[i] = centre(values), values[:0]
		}
	}
	return channels
}

// mean measures from the first value, so that equal values give exactly that value.
func mean(values []float64) float64 {
	var sum float64
	for _, v := range values {
		sum += v - values[0]
	}
	return values[0] + sum/float64(len(values))
}

func median(values []float64) float64 {
	slices.Sort(values)
	return mean(values[(len(values)-1)/2 : len(values)/2+1])
}

func checkAverage(series [][][]float64, start [][]float64, o AverageOptions) error {
	switch err := (dtw.Options{Cost: o.Cost}).Validate(); {
	case err != nil:
		return invalid("%v", err)
	case o.Rounds < 0:
		return invalid("rounds is %d: it must be 1 or more", o.Rounds)
	case len(series) == 0:
		return invalid("there are no series")
	}
	if _, err := dtw.NewSeries(start...); err != nil {
		return invalid("the start: %v", err)
	}
	for s, channels := range series {
		if _, err := dtw.NewSeries(channels...); err != nil {
			return invalid("series %d: %v", s, err)
		}
		if len(channels) != len(start) {
			return invalid("series %d has %d channels but the start has %d", s, len(channels), len(start))
		}
	}
	return nil
}

func checkAlignments(alignments []Alignment, series [][][]float64, length int) error {
	if len(alignments) != len(series) {
		return invalid("got %d alignments for %d series", len(alignments), len(series))
	}
	for s, a := range alignments {
		if !(a.Distance >= 0) || math.IsInf(a.Distance, 1) {
			return invalid("the distance to series %d is %v", s, a.Distance)
		}
		if !covers(a.Path, length, len(series[s][0])) {
			return invalid("the path to series %d leaves it, or misses a point of the average", s)
		}
	}
	return nil
}

// covers reports whether a path stays within its grid, and visits each row in turn.
func covers(path [][2]int, rows, cols int) bool {
	row := -1
	for _, step := range path {
		if step[0] != max(row, 0) && step[0] != row+1 || step[1] < 0 || step[1] >= cols {
			return false
		}
		row = step[0]
	}
	return row == rows-1
}
