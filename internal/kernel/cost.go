package kernel

import "math"

// Cost says what a warp path costs. Channels add their costs up.
type Cost struct {
	// Abs takes the magnitude of a difference, not its square.
	Abs bool
	// Excess takes max(0, a+b) for the difference. On the channels (low, -high)
	// against (-high, low) that is the gap between two intervals. It takes no Penalty.
	Excess bool
	// With OpenBegin a path may start at any cell of the first row, and with OpenEnd stop at any of the last.
	OpenBegin, OpenEnd bool
	// Penalty is added for each step that is not diagonal.
	Penalty float64
}

// Of is the cost of pairing two values.
func (c Cost) Of(a, b float64) float64 {
	if c.Excess {
		return costOf(c.Abs, max(0, a+b))
	}
	return costOf(c.Abs, a-b)
}

// Distance turns a summed cost into a distance.
func (c Cost) Distance(sum float64) float64 {
	if c.Abs {
		return sum
	}
	return math.Sqrt(sum)
}

// Open reports whether a path may miss a corner.
func (c Cost) Open() bool { return c.OpenBegin || c.OpenEnd }

// costOf is the cost of a difference. It converts its product so that the compiler
// cannot fuse it with a later sum, which would change the last bit.
func costOf[T Float](abs bool, d T) T {
	if abs {
		return T(math.Abs(float64(d)))
	}
	return T(d * d) //nolint:unconvert // see above
}

// The place of a kernel in a table of them is a sum of these. Gaps have only absVariant.
const absVariant, channelsVariant, penaltyVariant, gapsVariant = 1, 2, 4, 8

func (c Cost) variant(channels int) (i int) {
	if c.Abs {
		i = absVariant
	}
	if c.Excess {
		return i + gapsVariant
	}
	if channels > 1 {
		i += channelsVariant
	}
	if c.Penalty > 0 {
		i += penaltyVariant
	}
	return i
}

// Flat reports whether a range is at most two units of the last place. That is the
// rounding of a constant, which normalising must not magnify into a shape.
func Flat(low, high float64) bool {
	magnitude := max(-low, high)
	return high-low <= 2*(math.Nextafter(magnitude, math.MaxFloat64)-magnitude)
}
