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
	// outlines is runs on the outlines alone.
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
	// work is that of a target like the query. tried and ruledOut count recent targets.
	work, tried, ruledOut float64
}

// shape is what the targets of one vector have in common.
type shape struct {
	shortest, longest, pointsPerCode int
	window                           kernel.Window
}

// plan lists the stages that follow the outlines, the cheapest first.
func (q *query) plan(stages []stage) []stage {
	like := q.shapeOf([]Candidate{{length: q.length}})
	stages = append(stages[:0], stage{method: keogh}, stage{method: reverseKeogh}, stage{method: improved})
	// Fewer runs than this would tell little more than the outline.
	const leastRuns = 24
	for level := bits.Len(uint(q.length/leastRuns)) - 1; level > 0; level-- {
		stages = append(stages, stage{method: runs, level: level})
	}
	for i := range stages {
		stages[i].work = q.work(&stages[i], like)
	}
	last := stage{method: rounded}
	last.work = q.work(&last, like)
	stages = slices.DeleteFunc(stages, func(s stage) bool { return s.work > tuneLast*last.work || tuneOff[s.method] })
	slices.SortStableFunc(stages, func(a, b stage) int { return int(a.work - b.work) })
	return append(stages, last)
}

var tuneLast = 0.6
var tuneOff [8]bool

// shapeOf takes candidates in order of length.
func (q *query) shapeOf(group []Candidate) shape {
	var of shape
	for i := range group {
		if m := group[i].length; m != of.longest {
			of.longest, of.window = m, of.window.Join(q.Window(m))
		}
	}
	of.shortest, of.pointsPerCode = group[0].length, pointsPerCode(of.longest, len(q.Channels))
	return of
}

// work estimates the time of a stage for one vector of targets, in cells of the batch kernel.
func (q *query) work(s *stage, of shape) float64 {
	const decoding, clamping, reducing, rangeCell, perRow = 3, 1.5, 1, 2, 3
	n, m := q.length, of.longest
	work := decoding * float64(m/of.pointsPerCode)
	switch s.method {
	case improved:
		work += clamping * float64(m)
		fallthrough
	case reverseKeogh:
		work += float64((clamping + 2 + 1.5*float64(bits.Len(uint(of.window.Width())))) * float64(n))
	case keogh:
		work += clamping * float64(m)
	case runs:
		rows, cols := max(n>>s.level, 1), max(m>>s.level, 1)
		work += reducing*float64(m/of.pointsPerCode) + rangeCell*float64(coarse(of.window, s.level).Cells(rows, cols)+perRow*int64(rows))
	default:
		work += float64(of.window.Cells(n, m) + perRow*int64(n))
	}
	return work * float64(len(q.Channels))
}

// applies reports whether the summaries are fine enough for a stage, and the series long enough.
func (q *query) applies(s *stage, of shape) bool {
	points := max(of.pointsPerCode, pointsPerCode(q.length, len(q.Channels)))
	switch s.method {
	case runs:
		return 1<<s.level >= 2*points && of.shortest>>s.level > 0
	case keogh, reverseKeogh, improved:
		// An envelope of most of a series bounds next to nothing.
		return points == 1 && 2*of.window.Width() <= max(q.length, of.longest)
	}
	return points == 1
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

// vector works out the bounds of one target in each lane.
type vector struct {
	query
	coded          [kernel.MaxLanes]kernel.Coded
	points, ranged kernel.Lanes[float32]
	batch          kernel.Batch[float32]
	keogh          kernel.Keogh
}

// run raises the candidates' lower bounds, and with rounded sets the upper ones too.
// It may leave a bound that is above limit lower than it could be.
func (v *vector) run(s *stage, group []Candidate, of shape, limit float64) {
	kernel.Decode(&v.points, kernels, codeCount(of.longest, of.pointsPerCode), len(v.Channels), func(channel int) []kernel.Coded {
		for l := range group {
			c, coded := &group[l], &v.coded[l]
			coded.Codes, coded.Offset, coded.Step = c.summary.codesOf(channel), c.offset, c.step
			if channel > 0 {
				coded.Offset, coded.Step, _ = v.decoding(c.summary.scaleOf(channel), channel)
			}
		}
		return v.coded[:len(group)]
	})
	if s.method < runs {
		v.keogh.Reset()
		if s.method != reverseKeogh {
			v.keogh.MoveLanes(&v.points, of.shortest, v.envelopeFor(of.window, of.longest), v.Cost.Abs)
		}
		if s.method != keogh {
			v.keogh.MoveQuery(v.rows, &v.points, of.window, v.Cost.Abs)
		}
		for l := range group {
			v.raise(&group[l], float64(v.keogh.Sum(l)))
		}
		return
	}

	var columns [kernel.MaxLanes]int
	for l := range group {
		columns[l] = group[l].length >> s.level
	}
	x, y, weight := v.planar, &v.points, float64(int(1)<<s.level)
	if s.method == runs {
		x, y = v.ranges(s.level), &v.ranged
		kernel.Reduce(y, &v.points, 1<<s.level/of.pointsPerCode, columns[:len(group)])
	}
	abandon := v.sumAbove(group, limit, weight)
	live := v.batch.Run(v.Cost, x, y, coarse(of.window, s.level), abandon)
	for l := range group {
		c, sum := &group[l], abandon
		if live {
			sum = v.batch.Sum(l, columns[l])
		}
		v.raise(c, weight*float64(sum))
		if live && s.method == rounded && v.WholeWindow && of.window.Clip(v.length, c.length) == v.Window(c.length) {
			c.Upper = (v.Cost.Distance(float64(sum)/c.precision) + c.slack) * v.unit
		}
	}
}

// raise records that the rounded values cost at least sum.
func (v *vector) raise(c *Candidate, sum float64) {
	if sum > math.MaxFloat32 {
		sum = math.MaxFloat32
	}
	if lower := (v.Cost.Distance(sum*c.precision) - c.slack) * v.unit; lower > c.Lower {
		c.Lower = lower
	}
}

// sumAbove returns a sum that, times weight, puts every candidate above limit.
func (v *vector) sumAbove(group []Candidate, limit, weight float64) float32 {
	slack, precision := 0.0, 1.0
	for l := range group {
		slack, precision = max(slack, group[l].slack), min(precision, group[l].precision)
	}
	sum := float64(limit*v.perUnit) + slack
	if !v.Cost.Abs {
		sum *= sum
	}
	return float32(min(sum/precision/weight*(1+0x1p-20), math.MaxFloat32))
}
