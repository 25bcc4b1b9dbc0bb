package kernel

import (
	"math"
	"slices"
	"unsafe"
)

const (
	// MaxLanes is the most lanes of any set and type.
	MaxLanes = 2 * maxLanes
	// CodeBlock is the number of codes that the widest kernel reads at once.
	CodeBlock = 2 * MaxLanes
	// laneMargin is the room on each side for the columns that a batch's slanted passes read.
	laneMargin = 6
)

// Lanes holds several series, one in each lane of a vector: by column, then channel, then
// lane. A column may hold two vectors for each channel, which are the lows and the highs of ranges.
type Lanes[T Float] struct {
	set *Set
	// vectors is the number in a column.
	lanes, columns, channels, vectors int
	values                            []T
	// The kernels' arguments are here so that a call allocates nothing.
	frame    transposeFrame
	reducing reduceFrame
}

// transposeFrame is the argument of a transposing kernel. read and stride are in bytes.
type transposeFrame struct {
	sources              [MaxLanes]unsafe.Pointer
	offsets, steps       [MaxLanes]float32
	out                  unsafe.Pointer
	blocks, read, stride int
}

func (y *Lanes[T]) reset(s *Set, columns, channels, vectors int) {
	y.set, y.lanes, y.columns, y.channels, y.vectors = s, LanesOf[T](s), columns, channels, vectors
	// A kernel may write a whole block past the last column.
	y.values = Resize(y.values, y.at(columns+CodeBlock))
}

// fillMargins gives the columns outside the grid an infinite cost.
func (y *Lanes[T]) fillMargins() {
	fillInfinity(y.values[:y.at(0)])
	fillInfinity(y.values[y.at(y.columns):y.at(y.columns+laneMargin)])
}

func (y *Lanes[T]) at(column int) int { return (laneMargin + column) * y.vectors * y.lanes }
func (y *Lanes[T]) ranges() bool      { return y.vectors > y.channels }

// Range returns that of the first channel in one column of a lane.
func (y *Lanes[T]) Range(lane, column int) (low, high T) {
	at := y.at(column) + lane
	return y.values[at], y.values[at+y.lanes]
}

// Transpose makes y the targets: at least one, at most a vector's worth, and of any lengths.
// Spare lanes repeat the first.
func Transpose(y *Lanes[float64], s *Set, targets [][][]float64) {
	shortest, longest, channels := math.MaxInt, 0, len(targets[0])
	for _, t := range targets {
		shortest, longest = min(shortest, len(t[0])), max(longest, len(t[0]))
	}
	y.reset(s, longest, channels, channels)
	f, stride := &y.frame, channels*y.lanes
	for c := range channels {
		out, done := y.values[y.at(0)+c*y.lanes:], 0
		if blocks := shortest / y.lanes; s.double.transpose != nil && blocks > 0 {
			for l := range y.lanes {
				f.sources[l] = pointer(orFirst(targets, l)[c], 0)
			}
			f.out, f.blocks, f.read, f.stride = pointer(out, 0), blocks, 0, 8*stride
			s.double.transpose(f)
			clear(f.sources[:]) // a pooled Lanes must not keep the series alive
			done = blocks * y.lanes
		}
		for l := range y.lanes {
			values := orFirst(targets, l)[c]
			for j := done; j < longest; j++ {
				out[j*stride+l] = values[min(j, len(values)-1)]
			}
		}
	}
	y.fillMargins()
}

func orFirst(targets [][][]float64, lane int) [][]float64 {
	if lane < len(targets) {
		return targets[lane]
	}
	return targets[0]
}

// Codes is one channel of a series for each lane, in 16 bits.
type Codes struct {
	frame   transposeFrame
	lengths [MaxLanes]int
}

// Set gives a lane the values offset + step*code. There must be a whole number
// of CodeBlocks, which a series makes up by repeating its last code.
func (c *Codes) Set(lane int, codes []uint16, offset, step float32) {
	c.frame.sources[lane], c.lengths[lane] = unsafe.Pointer(unsafe.SliceData(codes)), len(codes)
	c.frame.offsets[lane], c.frame.steps[lane] = offset, step
}

// Decode makes y the first so many values of count series. channel(c) returns channel c of
// them all. A shorter series repeats its last value, and spare lanes the first series.
func Decode(y *Lanes[float32], s *Set, count, columns, channels int, channel func(c int) *Codes) {
	y.reset(s, columns, channels, channels)
	for c := range channels {
		channel(c).decode(y, y.values[y.at(0)+c*y.lanes:], channels*y.lanes, count, columns)
	}
	y.fillMargins()
}

// DecodeRanges is Decode for one channel whose codes are the low and the high of each column.
func DecodeRanges(y *Lanes[float32], s *Set, count, columns int, c *Codes) {
	y.reset(s, columns, 1, 2)
	c.decode(y, y.values[y.at(0):], y.lanes, count, 2*columns)
	y.fillMargins()
}

func (c *Codes) decode(y *Lanes[float32], out []float32, stride, count, length int) {
	f, done := &c.frame, 0
	for l := count; l < y.lanes; l++ {
		f.sources[l], f.offsets[l], f.steps[l], c.lengths[l] = f.sources[0], f.offsets[0], f.steps[0], c.lengths[0]
	}
	if transpose := y.set.single.transpose; transpose != nil {
		done = min(length, slices.Min(c.lengths[:count]))
		f.out, f.blocks, f.read, f.stride = pointer(out, 0), (done+2*y.lanes-1)/(2*y.lanes), 0, 4*stride
		transpose(f)
	}
	for l := 0; l < y.lanes && done < length; l++ {
		codes := unsafe.Slice((*uint16)(f.sources[l]), c.lengths[l])
		for j := done; j < length; j++ {
			out[j*stride+l] = float32(float32(codes[min(j, len(codes)-1)])*f.steps[l]) + f.offsets[l]
		}
	}
}

type reduceFrame struct {
	values, out       *float32
	runs, run, stride int
}

// Reduce makes y the range of each run of columns of from. Lane l has runs[l] of them, and its last
// takes in all the columns that remain. Those must hold nothing new beyond one further run.
func Reduce(y, from *Lanes[float32], run int, runs []int) {
	columns, lanes := (from.columns+run-1)/run, from.lanes
	y.reset(from.set, columns, from.channels, 2*from.channels)
	whole, stride := from.columns/run, from.channels*lanes
	for c := range from.channels {
		values, out := from.values[from.at(0)+c*lanes:], y.values[y.at(0)+2*c*lanes:]
		reduce(y, values, out, whole, run, stride)
		reduce(y, values[whole*run*stride:], out[2*whole*stride:], columns-whole, from.columns-whole*run, stride)
		for l, count := range runs {
			if count < columns {
				last, next := out[2*(count-1)*stride+l:], out[2*count*stride+l:]
				last[0], last[lanes] = min(last[0], next[0]), max(last[lanes], next[lanes])
			}
		}
	}
	y.columns = slices.Max(runs)
	y.fillMargins()
}

func reduce(y *Lanes[float32], values, out []float32, runs, run, stride int) {
	if runs == 0 {
		return
	}
	if y.set.reduce != nil {
		y.reducing = reduceFrame{&values[0], &out[0], runs, run, 4 * stride}
		y.set.reduce(&y.reducing)
		return
	}
	for k := range runs {
		low, high := values[k*run*stride], values[k*run*stride]
		for j := k*run + 1; j < (k+1)*run; j++ {
			low, high = min(low, values[j*stride]), max(high, values[j*stride])
		}
		out[2*k*stride], out[2*k*stride+1] = low, high
	}
}
