package related

import (
	"math"
	"slices"
)

// controlsPerLag bounds the work on a long query. With this many controls for each lag that
// is tried, the best of the lags beats them all by chance once in 21 times.
const controlsPerLag = 20

// newControls returns the query out of step: its changes, rotated by a quarter of its length or more
// and added up again. That keeps its trend, its spikes and its noise, and loses only its timing.
// Its holes are closed up, since rotated they would hide more of a target.
func (q *Query) newControls() (controls []series) {
	known := slices.DeleteFunc(slices.Clone(q.levels), math.IsNaN)
	twice := slices.Clone(known)
	for _, v := range known[1:] {
		twice = append(twice, v+(known[len(known)-1]-known[0]))
	}
	all, n := newSeries(twice, 0), len(known)
	stride := 1 + n/2/(controlsPerLag*(2*q.MaxLag+1))
	for _, direction := range []int{1, -1} {
		turned := false
		for shift := stride; shift <= n/2; shift += stride {
			at := (n - 1 + direction*shift) % (n - 1)
			control := series{levels: all.levels[at : at+n], changes: all.changes[at : at+n-1]}
			// A query that turns against itself and is then alike again is periodic.
			// Rotated by a period it is back in step, so that is no control.
			r, _ := correlation(known, control.levels)
			periodic := turned && r > 0.5 || q.Mirror && r < -0.5
			turned = turned || r < 0
			if shift > LagLimit(n) && !periodic {
				controls = append(controls, control)
			}
		}
	}
	return controls
}

// chance is a target's best score with a control, at the points that the query has.
func (q *Query) chance(target series) (best float64) {
	var beside series
	for i, level := range q.levels {
		if math.IsNaN(level) {
			continue
		}
		if len(beside.levels) > 0 {
			change := target.changes[target.start+i-1]
			if math.IsNaN(q.levels[i-1]) {
				change = math.NaN() // the score too leaves out a change across a hole
			}
			beside.changes = append(beside.changes, change)
		}
		beside.levels = append(beside.levels, target.levels[target.start+i])
	}
	for _, control := range q.controls {
		score, _ := control.score(beside, 0)
		if q.Mirror {
			score = math.Abs(score)
		}
		best = max(best, score)
	}
	return best
}

// Standouts counts the leading results that stand out, given all of them, best first. Each must
// beat the best score that it, or any result after it, has with a control. This is Westfall and
// Young's step-down test, with rotations for permutations, so more targets raise the bar.
func (q *Query) Standouts(ranked []Result) int {
	// The fewer controls there are for each lag, the more a result must beat them by.
	margin := 1 + math.Sqrt(float64(2*q.MaxLag+1)/float64(max(len(q.controls), 1)))
	count, bar := len(ranked), 0.0
	for i := len(ranked) - 1; i >= 0; i-- {
		bar = max(bar, ranked[i].Chance)
		if discount(ranked[i].Score, margin) <= bar {
			count = i
		}
	}
	return count
}
