package bounds

import (
	"math"

	"github.com/sdtw/sdtw/internal/kernel"
)

// entry is a target on its way through the stages. It is small and has no pointer, since it is moved often.
type entry struct {
	// sum is the greatest bound so far on the summed cost of the rounded values.
	sum float32
	// slack is the most that rounding the values changes the distance, in the query's units.
	slack        float32
	slot, length int32
}

// target is the rest of an entry. offset and step decode its first channel.
type target struct {
	summary      *Summary
	index        int
	offset, step float32
}

// vector works out the bounds of one target in each lane.
type vector struct {
	query
	// targets is indexed by slot.
	targets        []target
	codes          kernel.Codes
	points, ranged kernel.Lanes[float32]
	batch          kernel.Batch[float32]
	keogh          kernel.Keogh
}

// run raises the sums of a group. It may stop, and report false, once they must all be above abandon.
func (v *vector) run(s *stage, group []entry, of shape, abandon float32) (finished bool) {
	if s.method == outlines {
		if of.shortest == of.longest && v.narrow(of) {
			v.runMeans(group, of.longest)
		} else if v.length >= outlineRuns {
			v.runOutlines(group, of)
		}
		return true
	}
	kernel.Decode(&v.points, kernels, len(group), codeCount(of.longest, of.pointsPerCode), len(v.Channels), func(channel int) *kernel.Codes {
		for l := range group {
			t := &v.targets[group[l].slot]
			offset, step := t.offset, t.step
			if channel > 0 {
				offset, step, _ = v.decoding(t.summary.scaleOf(channel), channel)
			}
			v.codes.Set(l, t.summary.codesOf(channel), offset, step)
		}
		return &v.codes
	})
	if s.method < runs {
		v.runKeogh(s.method, group, of)
		return true
	}

	var columns [kernel.MaxLanes]int
	for l := range group {
		columns[l] = int(group[l].length) >> s.level
	}
	x, y, cost, weight := v.planar, &v.points, v.inUnits, float32(int(1)<<s.level)
	if s.method == runs {
		x, y, cost = v.ranges(s.level), &v.ranged, v.gapCost()
		kernel.Reduce(y, &v.points, 1<<s.level/of.pointsPerCode, columns[:len(group)])
	}
	if !v.batch.Run(cost, x, y, coarse(of.window, s.level), abandon/weight) {
		return false
	}
	for l := range group {
		sum := float32(weight * v.batch.Sum(l, columns[l]))
		if s.method == runs {
			sum += v.corners(group[l], x[:2*(v.length>>s.level)], l, columns[l])
		}
		group[l].raise(sum)
	}
	return true
}

// gapCost is that of a grid of runs. It has no penalty, since a diagonal path may cross the runs in a zigzag.
func (v *vector) gapCost() kernel.Cost {
	cost := v.Cost
	cost.Penalty = 0
	return cost
}

// runMeans is LB_Keogh on means. The cost of leaving a range is convex, so the points of a
// segment cost at least as much as their mean would, against the mean of their ranges.
func (v *vector) runMeans(group []entry, length int) {
	for l := range group {
		t := &v.targets[group[l].slot]
		v.codes.Set(l, t.summary.means[:], t.offset, t.step)
	}
	e := v.meanEnvelopeFor(length)
	kernel.Decode(&v.points, kernels, len(group), len(e.Lower), 1, func(int) *kernel.Codes { return &v.codes })
	v.keogh.Reset()
	v.keogh.MoveLanes(&v.points, len(e.Lower), e, v.Cost.Abs)
	weight := float32(segmentLength(length))
	for l := range group {
		group[l].raise(weight * v.keogh.Sum(l))
	}
}

func (v *vector) runOutlines(group []entry, of shape) {
	for l := range group {
		t := &v.targets[group[l].slot]
		v.codes.Set(l, t.summary.outline[:], t.offset, t.step)
	}
	kernel.DecodeRanges(&v.ranged, kernels, len(group), outlineRuns, &v.codes)
	v.batch.Run(v.gapCost(), v.outline(), &v.ranged, of.outlineWindow, float32(math.Inf(1)))
	for l := range group {
		// No run of either series is shorter. The conversion may round up, which precision covers.
		if shortestRun := min(v.length, int(group[l].length)) / outlineRuns; shortestRun > 0 {
			group[l].raise(float32(float32(shortestRun)*v.batch.Sum(l, outlineRuns)) + v.corners(group[l], v.outlined, l, outlineRuns))
		}
	}
}

// corners is what the first channel's corner cells, unless their end is open, cost beyond the gaps of their runs.
// x is the query's ranges in that channel, and the target's are in a lane of v.ranged.
func (v *vector) corners(e entry, x []float32, lane, columns int) (sum float32) {
	t := &v.targets[e.slot]
	beyondGap := func(point float32, code uint16, own []float32, column int) float32 {
		low, high := v.ranged.Range(lane, column)
		// The bits of floats order like integers, but for two negative ones.
		gap := math.Float32frombits(uint32(max(int32(math.Float32bits(own[0]-high)), int32(math.Float32bits(low-own[1])), 0)))
		difference := point - (float32(float32(code)*t.step) + t.offset)
		if v.Cost.Abs {
			return float32(math.Abs(float64(difference))) - gap
		}
		return float32(difference*difference) - float32(gap*gap)
	}
	if !v.Cost.OpenBegin {
		sum = beyondGap(v.planar[0], t.summary.first, x, 0)
	}
	if !v.Cost.OpenEnd {
		sum += beyondGap(v.planar[v.length-1], t.summary.last, x[len(x)-2:], columns-1)
	}
	return sum
}

func (v *vector) runKeogh(m method, group []entry, of shape) {
	v.keogh.Reset()
	if m != reverseKeogh {
		v.keogh.MoveLanes(&v.points, of.shortest, v.envelopeFor(of.window, of.longest), v.Cost.Abs)
	}
	if m != keogh {
		v.keogh.MoveQuery(v.rows, &v.points, of.window, v.Cost.Abs)
	}
	for l := range group {
		group[l].raise(v.keogh.Sum(l))
	}
}

// raise takes a sum that has overflowed for the greatest float32. Sums are never negative, so
// their bits order like integers, whose maximum needs no branch.
func (e *entry) raise(sum float32) {
	const greatest = 0x7f7fffff
	e.sum = math.Float32frombits(max(math.Float32bits(e.sum), min(math.Float32bits(sum), greatest)))
}

// threshold tells which sums put a target of one length beyond a limit on distance.
type threshold struct {
	limit, perPrecision float64
	abs                 bool
}

func (q *query) threshold(limit float64, length int) threshold {
	p := q.pairing(length)
	return threshold{limit * p.divisor * q.perUnit, 1 / p.precision, q.Cost.Abs}
}

// greatest is the greatest sum that is within the limit.
func (t *threshold) greatest(slack float32) float64 {
	sum := t.limit + float64(slack)
	if !t.abs {
		sum *= sum
	}
	return sum * t.perPrecision
}

// ownsWindow reports whether the window of a vector is just the band of this entry.
func (v *vector) ownsWindow(e entry, of shape) bool {
	return v.WholeWindow && of.window.Clip(v.length, int(e.length)) == v.pairing(int(e.length)).window
}

// candidate turns an entry into distances. roundedDTW says that its sum is that of the best path in the band.
func (v *vector) candidate(e entry, roundedDTW bool) Candidate {
	p := v.pairing(int(e.length))
	sum, slack, precision := float64(e.sum), float64(e.slack), p.precision
	c := Candidate{Index: v.targets[e.slot].index, Length: int(e.length), Upper: math.Inf(1)}
	c.Lower = max(v.Cost.Distance(sum*precision)-slack, 0) * v.unit / p.divisor
	if roundedDTW && e.sum < math.MaxFloat32 && precision > 0 {
		c.Upper = (v.Cost.Distance(sum/precision) + slack) * v.unit / p.divisor
	}
	return c
}
