package dtw

import (
	"context"
	"math"
	"sync"

	"github.com/sdtw/sdtw/internal/kernel"
)

// reportStep is how many columns a strip fills between reports to the one below.
// It is a variable so that tests can pipeline small grids.
var reportStep = 2048

// progress tells a strip how much of the row above it is final.
type progress struct {
	frontier
	done bool
}

// runPipelined does the work of run on up to limit goroutines.
func (s *sweep) runPipelined(ctx context.Context, limit int) (float64, error) {
	width := int(s.band.Cells() / int64(s.band.rows))
	f, err := s.rowsPipelined(ctx, s.grid.Top(), s.band.rows, s.origin(), width, limit)
	return s.sum(f), err
}

// rowsPipelined does the work of rows on up to limit goroutines, for rows of about width cells. They take
// the strips in turn and share one row of sums, so each strip stays behind the progress of the strip above it.
func (s *sweep) rowsPipelined(ctx context.Context, from, end int, f frontier, width, limit int) (frontier, error) {
	// Only so many strips can be under way at once.
	if limit < 2 || width < 4*reportStep || end-max(from, 0) < 2*s.grid.Height() {
		return s.rows(ctx, from, end, f, s.band.cols-1)
	}
	workers := min(limit, width/(2*reportStep), (end-max(from, 0))/s.grid.Height())
	ring := make([]chan progress, workers)
	for w := range ring {
		// It has room for all the reports of a strip, because nothing reads those of the last.
		ring[w] = make(chan progress, s.band.cols/reportStep+3)
	}
	ring[0] <- progress{f, true}

	height := s.grid.Height()
	var bottom frontier
	var wg sync.WaitGroup
	for w := range workers {
		wg.Go(func() {
			var strip kernel.Strip
			in, out := ring[w], ring[(w+1)%workers]
			for top := from + w*height; top < end; top += workers * height {
				f := s.fillStrip(&strip, top, in, out)
				if ctx.Err() != nil {
					f = dead
				}
				out <- progress{f, true}
				if top+height == end {
					bottom = f
				}
			}
		})
	}
	wg.Wait()
	if err := ctx.Err(); err != nil {
		return dead, err
	}
	return bottom, nil
}

// fillStrip fills one strip as the row above it becomes final, and reports its own progress.
func (s *sweep) fillStrip(strip *kernel.Strip, top int, in <-chan progress, out chan<- progress) frontier {
	var start, scanned, reported int
	var started bool
	for {
		above := <-in
		if !started && !above.dead() {
			unseen := above.frontier
			if top > 0 {
				unseen.first, scanned = max(above.first, scanned), above.last
			}
			start, started = s.begin(strip, top, unseen)
			reported = start
		}
		// The first strip could run to its end at once, but it reports on the way so that the next can start.
		known := above.last
		if top <= 0 && s.bound > math.MaxFloat64 {
			_, known = s.band.ranges.Row(0)
		}
		for started && reported+reportStep+s.grid.Height()+4 <= known+1 {
			strip.SweepBefore(reported + reportStep + s.grid.Height() + 4)
			reported = strip.Filled()
			out <- progress{frontier: frontier{first: start, last: reported - 1}}
		}
		if !above.done {
			continue
		}
		if !started || above.dead() {
			return dead
		}
		// The strip below may have overwritten the reported cells by now, so they are taken to be live.
		f := s.finish(strip, top, above.frontier, reported, s.band.cols-1)
		return frontier{start, max(f.last, reported-1), f.end}
	}
}
