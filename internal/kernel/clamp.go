package kernel

// Keogh sums LB_Keogh for one series in each lane: what it costs to move each point
// of one side to the nearest value within the other side's envelope.
type Keogh struct {
	frame    clampFrame
	envelope Envelope[float32]
}

type clampFrame struct {
	values, lower, upper *float32
	count                int
	sums                 [MaxLanes]float32
}

// Reset makes every sum 0.
func (k *Keogh) Reset() { clear(k.frame.sums[:]) }

// Sum is what the moves have cost a lane since Reset.
func (k *Keogh) Sum(lane int) float32 { return k.frame.sums[lane] }

// MoveLanes moves the first columns of y into e, which has a range for each channel of each column.
func (k *Keogh) MoveLanes(y *Lanes[float32], columns int, e *Envelope[float32], abs bool) {
	k.clamp(y.set.clampLanes, abs, y.values[y.at(0):], e, columns*y.channels, true)
}

// MoveQuery adds the cost of moving x into the envelope of y within w. x holds all the channels
// of one row after another. After MoveLanes, this makes the sum LB_Improved (Lemire, 2009).
func (k *Keogh) MoveQuery(x []float32, y *Lanes[float32], w Window, abs bool) {
	k.envelope.Within(y.set, y.values[y.at(0):y.at(y.columns)], y.channels*y.lanes, w, len(x)/y.channels)
	k.clamp(y.set.clampQuery, abs, x, &k.envelope, len(x), false)
}

func (k *Keogh) clamp(kernels [2]func(*clampFrame), abs bool, values []float32, e *Envelope[float32], count int, move bool) {
	f, lower, upper := &k.frame, e.Lower[:count], e.Upper[:count]
	if kernel := kernels[Cost{Abs: abs}.variant(1)]; kernel != nil {
		f.values, f.lower, f.upper, f.count = &values[0], &lower[0], &upper[0], count
		kernel(f)
		return
	}
	for i, v := range values[:count] {
		nearest := min(max(v, lower[i]), upper[i])
		f.sums[0] += costOf(abs, v-nearest)
		if move {
			values[i] = nearest
		}
	}
}
