package bounds

import (
	"math"

	"github.com/sdtw/sdtw/internal/kernel"
)

// The choices in this file change the time that a search takes, and never its result.

// seeds returns how many entries seed takes, and the work that they are.
func (f *Filter) seeds(round []entry) (count int, work float64) {
	last, lanes, of := &f.stages[len(f.stages)-1], kernel.LanesOf[float32](kernels), f.shapeOf(round[:1])
	count = min(f.nearest, len(round))
	extra := tuneExtra
	if math.IsInf(f.search.Limit(math.MaxInt32), 1) {
		extra = tuneExtra0
	}
	if !f.beatsDistances(last, of, count+extra) {
		return count, float64(count) * f.distanceWork(of)
	}
	vectors := ceilDiv(count, lanes)
	return min(vectors*lanes, len(round)), float64(vectors) * f.work(last, of)
}

var tuneExtra, tuneExtra0 = 8, 1

// worthSeeding spends no more on seeds than stage i would take. After the first round, the limit is low enough.
func (f *Filter) worthSeeding(i int, round []entry, spent float64) bool {
	if f.nearest == 0 || f.rounds > 0 && !math.IsInf(f.search.Limit(math.MaxInt32), 1) {
		return false
	}
	_, work := f.seeds(round)
	vectors := ceilDiv(len(round), kernel.LanesOf[float32](kernels))
	return spent+float64(vectors)*f.stages[i].work >= tuneSeeds*work || i == len(f.stages)-1
}

// pays reports whether stage i is likely to save more work than it takes, on count of the total that are left.
func (f *Filter) pays(i int, of shape, count, total int, limit float64) bool {
	s, last, lanes := &f.stages[i], len(f.stages)-1, kernel.LanesOf[float32](kernels)
	switch {
	case f.nearest == 0 && math.IsInf(limit, 1):
		return false
	case i == 0:
		return f.applies(s, of)
	case !f.beatsDistances(s, of, count):
		return false
	case i == last && f.nearest > 0:
		return true
	case i < last && total <= lanes && s.work > tuneFew*f.stages[last].work && f.beatsDistances(&f.stages[last], of, total):
		return false // one vector of the last stage takes them all
	}
	const trial = 32
	if s.tried < trial {
		return true
	}
	saved := float64(lanes) * f.distanceWork(of)
	if i < last {
		saved = min(saved, f.stages[min(i+2, last)].work)
	}
	return s.ruledOut*saved*tuneGain >= s.tried*s.work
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
	cells := float64(of.window.Cells(f.length, of.longest)) / (tuneDist * float64(kernels.Lanes))
	return float64((cells+float64(perRow*f.length))*float64(len(f.Channels))) + f.loadWork
}
