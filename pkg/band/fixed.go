package band

import (
	"github.com/sdtw/sdtw/internal/heap"
	"github.com/sdtw/sdtw/internal/kernel"
	"github.com/sdtw/sdtw/pkg/dtw"
)

// fixedShape is all that a series' fixed band depends on.
type fixedShape struct {
	kind         Kind
	cols, radius int
}

type fixedBand struct {
	fixedShape
	Result
	size int // in bytes of heap, with a range for each row
}

// fixedBand returns a Sakoe-Chiba or Itakura band. It keeps the last one, since a query's
// targets tend to have one length and building takes half as long as filling.
func (s *Series) fixedBand(shape fixedShape) (Result, error) {
	if last := s.cache().lastFixed.Load(); last != nil && last.fixedShape == shape {
		return last.Result, nil
	}
	n, m := s.len(), shape.cols
	var b dtw.Band
	var err error
	if shape.kind == SakoeChiba {
		b = sakoeChiba(n, m, shape.radius)
	} else {
		b, err = itakura(n, m, shape.radius).Join(itakura(m, n, shape.radius).Transpose())
	}
	if err != nil {
		return Result{}, err
	}
	built := &fixedBand{shape, Result{b, shape.kind, b.Cells()}, heap.Size[fixedBand](1) + kernel.RangesSize(n)}
	s.cache().lastFixed.Store(built)
	return built.Result, nil
}

// sakoeChiba widens by the difference in length, as tslearn does, so that it
// reaches the far corner at any radius.
func sakoeChiba(n, m, radius int) dtw.Band {
	return dtw.NewBand(n, m, func(i int) (lo, hi int) {
		return i - radius - max(0, n-m), i + radius + max(0, m-n)
	})
}

// itakura keeps a path's slope, seen from either corner, between half and twice
// that of the diagonal.
func itakura(n, m, margin int) dtw.Band {
	if n == 1 {
		return dtw.Full(n, m)
	}
	rows, cols := int64(n-1), int64(m-1)
	// The highest column that i rows allow; the lower edge is its mirror image.
	highest := func(i int64) int64 { return min(2*i*cols/rows, (rows+i)*cols/(2*rows)) }
	return dtw.NewBand(n, m, func(i int) (lo, hi int) {
		return int(cols-highest(rows-int64(i))) - margin, int(highest(int64(i))) + margin
	})
}

// Reach bounds the band of n points against m, whatever their values: row i has no
// column before i-below, and none after i+above. Full and SakoeChiba have all those between.
func (o Options) Reach(n, m int) (below, above int) {
	var beyond int // the diagonals through the two corners
	switch o.Kind {
	case SakoeChiba:
		beyond = o.radius(n, m)
	case Itakura:
		// The parallelogram is widest a third of the way along. Rounding and bridging add less than 2.
		beyond = max(min(n, m)-(max(n, m)-min(n, m)), 0)/3 + o.radius(n, m) + 2
	default:
		beyond = min(n, m)
	}
	return min(beyond+max(n-m, 0), n-1), min(beyond+max(m-n, 0), m-1)
}
