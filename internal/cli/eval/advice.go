package eval

import (
	"fmt"
	"math"

	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/match"
)

// What a band must reach to be worth giving up exact answers for.
const (
	leastTop5 = 0.95
	mostError = 0.05
	mostWorst = 0.1
	mostWork  = 0.8
)

// likelyWork estimates the time of a match, in cells of a whole grid. Unlike a measured time, it is the same in every run.
func likelyWork(m match.Match, rows, cols int) float64 {
	cells, side := float64(m.Cells), math.Sqrt(float64(rows)*float64(cols))
	switch m.Band {
	case band.Full:
		return cells
	case band.SakoeChiba:
		return cells + 16*side
	case band.Salient, band.Itakura:
		// These are filled in strips, which are slower and have idle ends.
		return 1.25*cells + 350*side
	}
	// The paper's bands also match features, and have ragged edges.
	return 1.5*cells + 550*side
}

// A set too small to rank has no top-5 accuracy.
func (r *Result) accurate() bool {
	return !(r.Top5 < leastTop5) && r.Error <= mostError && r.Worst <= mostWorst
}

// Recommend names the accurate band that does the least work, if that is clearly less than exact
// DTW does, or else the full grid, and says why. Measured times count only against a band that proved no faster.
func Recommend(results []Result) (Trial, string) {
	var best *Result
	for i := range results {
		r := &results[i]
		if r.accurate() && r.Cells < 1 && r.Work <= mostWork && r.TimeGain > 0 && (best == nil || r.Work < best.Work) {
			best = r
		}
	}
	if best == nil {
		return Trial{Band: band.Full}, fmt.Sprintf(
			"no band with an error within %.0f%%, a worst pair within %.0f%% and a top-5 accuracy of %.2f skips enough to be surely faster",
			100*mostError, 100*mostWorst, leastTop5)
	}
	why := fmt.Sprintf("it fills %.1f%% of the cells, with an error of %.1f%% and a worst pair %.1f%% over", 100*best.Cells, 100*best.Error, 100*best.Worst)
	if !math.IsNaN(best.Top5) {
		why += fmt.Sprintf(", and has a top-5 accuracy of %.3f", best.Top5)
	}
	return best.Trial, why
}
