package bounds

import (
	"math"

	"github.com/sdtw/sdtw/internal/kernel"
)

// The choices in this file change the time that a search takes, and never its result.

func (f *Filter) unlimited() bool { return math.IsInf(f.search.Limit(math.MaxInt32), 1) }

// wantsSeeds is false after the first round, which leaves the limit low enough.
func (f *Filter) wantsSeeds() bool { return f.nearest > 0 && (f.rounds == 0 || f.unlimited()) }

// seeds returns how many entries to take as seeds, and the work that they are. That is as many as the search keeps,
// or whole vectors of them. More seeds give a lower limit, but the first have none that would cut their work short.
func (f *Filter) seeds(round []entry) (count int, work float64) {
	last, lanes, of := &f.stages[len(f.stages)-1], kernel.LanesOf[float32](kernels), f.shapeOf(round[:1])
	count, more := min(f.nearest, len(round)), lanes-1
	if f.unlimited() {
		more /= 5
	}
	if !f.beatsDistances(last, of, min(count+more, lanes)) {
		return count, float64(count) * f.distanceWork(of)
	}
	vectors := ceilDiv(count, lanes)
	return min(vectors*lanes, len(round)), float64(vectors) * f.work(last, of)
}

func (f *Filter) workOn(round []entry, s *stage) float64 {
	return float64(float64(ceilDiv(len(round), kernel.LanesOf[float32](kernels))) * s.work)
}

// pays reports whether to take count targets through a stage.
func (f *Filter) pays(s *stage, of shape, count int) bool {
	switch {
	case f.nearest == 0 && f.unlimited():
		return false
	case s.method == outlines:
		return true
	}
	return f.beatsDistances(s, of, count)
}

// beatsDistances reports whether a stage applies, and takes less work than the distances of count targets would.
func (f *Filter) beatsDistances(s *stage, of shape, count int) bool {
	if !f.applies(s, of) {
		return false
	}
	work := s.work
	if of.longest != f.length || of.shortest != f.length {
		work = f.work(s, of)
	}
	return work < float64(count)*f.distanceWork(of)
}

// distanceWork estimates the time of one distance, in the unit of work. Most cells are
// skipped under a limit, and the start and end of each row cost about as much as so many cells.
func (f *Filter) distanceWork(of shape) float64 {
	const perRow = 24
	cells := float64(of.window.Cells(f.length, of.longest)) / float64(2*kernels.Lanes)
	return float64((cells+float64(perRow*f.length))*float64(len(f.Channels))) + f.loadWork
}
