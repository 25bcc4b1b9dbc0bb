package eval

import (
	"fmt"
	"math"

	"github.com/sdtw/sdtw/pkg/band"
)

// Trial is one band to measure.
type Trial struct {
	Band band.Kind
	// Radius is as the flag takes it, and "" for the default.
	Radius string
	// Bins overrides the study's descriptor length, unless 0.
	Bins int
}

// Flags is the command line that chooses the trial's band.
func (t Trial) Flags() string {
	flags := "--band " + string(t.Band)
	if t.Radius != "" {
		flags += " --radius " + t.Radius
	}
	if t.Bins != 0 {
		flags += fmt.Sprint(" --bins ", t.Bins)
	}
	return flags
}

// Trials lists every band, the fixed widths at the paper's w of 6%, 10% and 20%.
// With sweep, the paper's adaptive bands follow at each descriptor length.
func Trials(sweep bool) []Trial {
	trials := []Trial{{Band: band.Full}, {Band: band.Salient}, {Band: band.Itakura}}
	for _, kind := range []band.Kind{band.SakoeChiba, band.ACFW} {
		for _, radius := range []string{"3%", "5%", "10%"} {
			trials = append(trials, Trial{Band: kind, Radius: radius})
		}
	}
	trials = append(trials, Trial{Band: band.FCAW}, Trial{Band: band.ACAW}, Trial{Band: band.AC2AW})
	if !sweep {
		return trials
	}
	for _, kind := range []band.Kind{band.ACFW, band.FCAW, band.ACAW, band.AC2AW} {
		for bins := 4; bins <= 128; bins *= 2 {
			trials = append(trials, Trial{Band: kind, Bins: bins})
		}
	}
	return trials
}

// What a band must reach to be worth giving up exact answers for.
const (
	leastTop5     = 0.95
	mostError     = 0.05
	leastTimeGain = 0.2
)

// Recommend names the fastest band that is accurate and clearly faster than exact
// DTW, or else the full grid, and says why.
func Recommend(results []Result) (Trial, string) {
	var best *Result
	for i := range results {
		// A set too small to rank has no top-5 accuracy.
		r := &results[i]
		if !(r.Top5 < leastTop5) && r.Error <= mostError && r.TimeGain >= leastTimeGain && r.Cells < 1 &&
			(best == nil || r.TimeGain > best.TimeGain) {
			best = r
		}
	}
	if best == nil {
		return Trial{Band: band.Full}, fmt.Sprintf("no band saves %.0f%% of the time with a top-5 accuracy of %.2f and an error within %.0f%%",
			100*leastTimeGain, leastTop5, 100*mostError)
	}
	why := fmt.Sprintf("it saves %.0f%% of the time, with an error of %.2f%%", 100*best.TimeGain, 100*best.Error)
	if !math.IsNaN(best.Top5) {
		why += fmt.Sprintf(" and a top-5 accuracy of %.3f", best.Top5)
	}
	return best.Trial, why
}
