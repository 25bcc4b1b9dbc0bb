package history

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/match"
)

// Propose returns a threshold for the occurrences of a shape, which come best first. distances are those
// of the occurrences other than the shape itself, and the first repeats of them stand out.
func (s *Shape) Propose(found []Occurrence, o match.FindOptions) (limit float64, distances []float64, repeats int) {
	for _, f := range found {
		if f.Distance > 0 && !s.WasCutFrom(f) {
			distances = append(distances, f.Distance)
		}
	}
	loosest := distanceToFlat(s.Points[0], o) / 2
	if len(distances) == 0 {
		return loosest / 2, nil, 0
	}
	limit, repeats = threshold(distances, loosest)
	return limit, distances, repeats
}

// WasCutFrom reports whether an occurrence overlaps the stretch that the shape was cut from.
func (s *Shape) WasCutFrom(f Occurrence) bool {
	if f.In.ID != s.ID || (s.Times == nil) != (f.In.Times == nil) {
		return false
	}
	if s.Times == nil {
		return f.In.Offset+f.Start < s.Offset+len(s.Channels[0]) && s.Offset <= f.In.Offset+f.End
	}
	return !f.In.Times[f.Start].After(s.Times[len(s.Times)-1]) && !s.Times[0].After(f.In.Times[f.End])
}

// threshold looks for the widest gap in sorted distances that begins within loosest. If none is a tenth
// of that wide, nothing stands out, and the threshold lies under them all.
func threshold(distances []float64, loosest float64) (limit float64, repeats int) {
	widest := loosest / 10
	for i := 1; i < len(distances) && distances[i-1] <= loosest; i++ {
		if gap := distances[i] - distances[i-1]; gap > widest {
			widest, repeats = gap, i
		}
	}
	if repeats == 0 {
		return min(0.9*distances[0], loosest), 0
	}
	return distances[repeats-1] + min(widest/2, distances[repeats-1]), repeats
}

// distanceToFlat is that from the points to a level line, which has nothing of their shape.
func distanceToFlat(points []float64, o match.FindOptions) float64 {
	mean, deviation := stat.PopMeanStdDev(points, nil)
	norm := 2.0
	if o.Cost == dtw.Abs {
		norm = 1
	}
	distance := floats.Distance(points, slices.Repeat([]float64{mean}, len(points)), norm)
	if o.Normalize == match.Z {
		return distance / cmp.Or(deviation, 1)
	}
	return distance
}

// Warnings tell of a shape that noise would match.
func (s *Shape) Warnings() (all []string) {
	const fewPoints, flatShare = 10, 0.02
	if len(s.Points[0]) < fewPoints {
		all = append(all, fmt.Sprintf("%s has only %d points, which noise matches by chance; take a longer range or a finer step", s.ID, len(s.Points[0])))
	}
	if low, high := floats.Min(s.Points[0]), floats.Max(s.Points[0]); high-low <= flatShare*math.Abs(low) {
		all = append(all, fmt.Sprintf("%s is flat: it stays between %.6g and %.6g; is the incident within the range?", s.ID, low, high))
	}
	return all
}
