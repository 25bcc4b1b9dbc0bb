package bounds

import (
	"math"
	"math/bits"
	"slices"

	"github.com/sdtw/sdtw/internal/kernel"
)

// kernels is a variable so that tests can try every set.
var kernels = kernel.Sets()[0]

// method is a way to bound a distance.
type method int

const (
	// outlines reads no codes. It is keogh on the means, or runs on the outlines.
	outlines method = iota
	// keogh moves each point of the target into the query's envelope (Keogh and Ratanamahatana, 2005).
	keogh
	// reverseKeogh moves each point of the query into the target's envelope.
	reverseKeogh
	// improved is keogh, and then reverseKeogh on what that left of the target (Lemire, 2009).
	improved
	// runs is DTW on the gaps between the ranges of runs of points. Every run-th cell of a warp path, from
	// any of its first run cells, makes a path through that grid. So the path costs at least run times as much.
	runs
	// rounded is DTW on the rounded values, which also bounds the distance from above.
	rounded
)

// stage is a method, with runs of 1<<level points.
type stage struct {
	method method
	level  int
	// work is that of a vector of targets like the query.
	work float64
}

// shape is what the targets of one vector have in common.
type shape struct {
	shortest, longest, pointsPerCode int
	window, outlineWindow            kernel.Window
}

// plan lists the stages, the cheapest first.
func (q *query) plan(stages []stage) []stage {
	like := q.shapeOf([]entry{{length: int32(q.length)}})
	last := stage{method: rounded}
	last.work = q.work(&last, like)
	stages = append(stages[:0], stage{method: outlines})
	stages[0].work = q.work(&stages[0], like)
	// A stage must take well under the time of the last, since it saves only a part of that.
	consider := func(s stage) {
		if s.work = q.work(&s, like); s.work <= 0.4*last.work && (s.method == runs || q.applies(&s, like)) {
			at := len(stages)
			for at > 1 && stages[at-1].work > s.work {
				at--
			}
			stages = slices.Insert(stages, at, s)
		}
	}
	consider(stage{method: keogh})
	consider(stage{method: reverseKeogh})
	consider(stage{method: improved})
	// Fewer runs than this would tell little more than the outline.
	const leastRuns = 24
	for level := bits.Len(uint(q.length/leastRuns)) - 1; level > 0; level-- {
		consider(stage{method: runs, level: level})
	}
	return append(stages, last)
}

func (q *query) shapeOf(group []entry) shape {
	of := shape{shortest: math.MaxInt}
	for i := range group {
		if i == 0 || group[i].length != group[i-1].length {
			p := q.pairing(int(group[i].length))
			of.shortest, of.longest, of.pointsPerCode = min(of.shortest, p.length), max(of.longest, p.length), max(of.pointsPerCode, p.pointsPerCode)
			of.window, of.outlineWindow = of.window.Join(p.window), of.outlineWindow.Join(p.outlineWindow)
		}
	}
	return of
}

// work estimates the time of a stage for one vector of targets, in cells of the batch kernel.
func (q *query) work(s *stage, of shape) float64 {
	const decoding, clamping, widening, reducing, rangeCell, perRow, perVector = 2, 1, 5, 1, 2, 3, 200
	n, m := q.length, of.longest
	if s.method == outlines {
		return perVector + decoding*2*outlineRuns + rangeCell*float64(of.outlineWindow.Cells(outlineRuns, outlineRuns)+perRow*outlineRuns)
	}
	work := decoding * float64(m/of.pointsPerCode)
	switch s.method {
	case improved:
		work += clamping * float64(m)
		fallthrough
	case reverseKeogh:
		work += float64((clamping + widening*bits.Len(uint(of.window.Width()))) * n)
	case keogh:
		work += clamping * float64(m)
	case runs:
		rows, cols := max(n>>s.level, 1), max(m>>s.level, 1)
		work += reducing*float64(m/of.pointsPerCode) + rangeCell*float64(coarse(of.window, s.level).Cells(rows, cols)+perRow*int64(rows))
	default:
		work += float64(of.window.Cells(n, m) + perRow*int64(n))
	}
	return perVector + float64(work*float64(len(q.Channels)))
}

// applies reports whether the summaries are fine enough for a stage, and the series long enough.
func (q *query) applies(s *stage, of shape) bool {
	points := max(of.pointsPerCode, q.pointsPerCode)
	switch s.method {
	case runs:
		return 1<<s.level >= 2*points && of.shortest>>s.level > 0
	case keogh, reverseKeogh, improved:
		return points == 1 && q.narrow(of)
	}
	return points == 1
}

// narrow reports whether envelopes are of use. One of most of a series bounds next to nothing,
// and a path with an open end need not meet every point of the target.
func (q *query) narrow(of shape) bool {
	return 2*of.window.Width() <= max(q.length, of.longest) && !q.Cost.Open()
}

func coarse(w kernel.Window, level int) kernel.Window {
	return kernel.Window{Below: ceilDiv(w.Below, 1<<level), Above: ceilDiv(w.Above, 1<<level)}
}

// outlineWindow holds the cells of w in the grid of the two outlines.
func outlineWindow(w kernel.Window, n, m int) kernel.Window {
	reach := func(reach, n, m int64) int {
		return int((outlineRuns*(reach+max(n-m, 0)) + max(n, m) - 1) / max(n, m))
	}
	return kernel.Window{Below: reach(int64(w.Below), int64(m), int64(n)), Above: reach(int64(w.Above), int64(n), int64(m))}
}
