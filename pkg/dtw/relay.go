package dtw

import (
	"context"
	"math"
	"sync"

	"github.com/sdtw/sdtw/internal/kernel"
)

// leg is how many columns a strip fills between reports to the one below.
// It is a variable so that tests can relay small grids.
var leg = 2048

// baton tells a strip how much of the row above it is final.
type baton struct {
	front
	done bool
}

// usefulWorkers is how many strips can be under way at once, up to limit.
func (s *sweep) usefulWorkers(limit int) int {
	if limit < 2 || s.band.cols < 4*leg {
		return 1
	}
	width := int(s.band.Cells() / int64(s.band.rows))
	return min(limit, width/(2*leg), s.band.rows/s.grid.Height())
}

// relay is run on several goroutines. They take the strips in turn, each
// following the strip above along the one row that all of them share.
func (s *sweep) relay(ctx context.Context, workers int) (float64, error) {
	ring := make([]chan baton, workers)
	for w := range ring {
		// Room for a whole strip's reports: the last strip has no listener.
		ring[w] = make(chan baton, s.band.cols/leg+3)
	}
	ring[0] <- baton{origin, true}

	height := s.grid.Height()
	var bottom front
	var wg sync.WaitGroup
	for w := range workers {
		wg.Go(func() {
			var strip kernel.Strip
			in, out := ring[w], ring[(w+1)%workers]
			for top := s.grid.Top() + w*height; top < s.band.rows; top += workers * height {
				f := s.follow(&strip, top, in, out)
				if ctx.Err() != nil {
					f = dead
				}
				out <- baton{f, true}
				if top+height == s.band.rows {
					bottom = f
				}
			}
		})
	}
	wg.Wait()
	if err := ctx.Err(); err != nil {
		return math.Inf(1), err
	}
	return s.sum(bottom), nil
}

// follow fills one strip as the row above it arrives.
func (s *sweep) follow(strip *kernel.Strip, top int, in <-chan baton, out chan<- baton) front {
	var start, scanned, reported int
	var started bool
	for {
		above := <-in
		if !started && !above.dead() {
			unseen := above.front
			if top > 0 {
				unseen.first, scanned = max(above.first, scanned), above.last
			}
			start, started = s.begin(strip, top, unseen)
			reported = start
		}
		// The first strip has nothing to wait for, but the next one waits for it.
		known := above.last
		if top <= 0 && s.bound > math.MaxFloat64 {
			_, known = s.band.ranges.Row(0)
		}
		for started && reported+leg+s.grid.Height()+4 <= known+1 {
			strip.SweepBefore(reported + leg + s.grid.Height() + 4)
			reported = strip.Filled()
			out <- baton{front: front{first: start, last: reported - 1}}
		}
		if !above.done {
			continue
		}
		if !started || above.dead() {
			return dead
		}
		// What has been reported may be overwritten by now, so it counts as live.
		f := s.finish(strip, top, above.front, reported, s.band.cols-1)
		return front{start, max(f.last, reported-1), f.end}
	}
}
