package resample

import (
	"iter"
	"time"
)

// Run is an unbroken run of points, which Grid.Time places.
type Run struct {
	Grid   Grid
	Values []float64
}

// Runs returns the points that a watcher would make of a whole series. Its readings are in order,
// and those of a counter are rates already.
func Runs(readings iter.Seq[Reading], step time.Duration, maxGap int) (runs []Run) {
	run := Run{Grid: Grid{Step: step}}
	end := func() {
		if run.Values = run.Grid.Close(run.Values); run.Grid.Started {
			runs, run = append(runs, run), Run{Grid: Grid{Step: step}}
		}
	}
	for r := range readings {
		ends, usable := run.Grid.Check(r, maxGap)
		if ends {
			end()
		}
		if usable {
			run.Values = run.Grid.Add(run.Values, r.Time, r.Value)
		}
	}
	end()
	return runs
}
