package bounds

import (
	"math"

	"github.com/sdtw/sdtw/internal/kernel"
)

// Query is the side of a search that all its pairs share.
type Query struct {
	// Channels holds z-scores if Z is set, and the targets' z-scores are then used too.
	Channels [][]float64
	Z        bool
	Cost     kernel.Cost
	// Factors, unless nil, is what each channel of a target is multiplied by, as those of the query have been.
	Factors []float64
	// PerPoint is as in dtw.Options. MinAmplitude leaves out a target with a smaller range in every channel.
	PerPoint     bool
	MinAmplitude float64
	// Window holds the band of a target of that length, and is clipped to its grid.
	// WholeWindow says that the band is all of it.
	Window      func(length int) kernel.Window
	WholeWindow bool
}

// query is a Query in float32. Its values, and the targets', are measured from its centre and in a unit
// near its range, so that a large level or an extreme magnitude takes none of their precision.
type query struct {
	Query
	length, pointsPerCode int
	// paired is for the latest length of a target.
	paired        pairing
	centres       []float64
	unit, perUnit float64
	// inUnits is Cost with its penalty in those units.
	inUnits kernel.Cost
	// ownError is the most that a value is off by, in units, before a target's rounding.
	ownError float64
	// planar holds one channel after another, and rows all the channels of one point after another.
	planar, rows []float32
	outlined     []float32
	// runs[k] is empty, or the ranges of runs of 1<<k points.
	runs    [32][]float32
	sliding kernel.Envelope[float32]
	// envelope is for targets of up to enveloped points in that window.
	envelope       kernel.Envelope[float32]
	enveloped      int
	envelopeWindow kernel.Window
	meanEnvelope   kernel.Envelope[float32]
	meansFor       int
}

func (q *query) reset(from Query) {
	n, channels := len(from.Channels[0]), len(from.Channels)
	q.Query, q.length, q.centres, q.enveloped, q.meansFor = from, n, q.centres[:0], 0, 0
	q.pointsPerCode, q.paired.length = pointsPerCode(n, channels), 0
	var span, level float64
	for _, values := range q.Channels {
		low, high := extremes(values)
		q.centres = append(q.centres, (low+high)/2)
		span, level = max(span, high-low), max(level, -low, high)
	}
	if span == 0 {
		span = level
	}
	_, exponent := math.Frexp(span)
	q.unit = math.Ldexp(1, max(exponent, -500))
	q.perUnit = 1 / q.unit
	if q.inUnits = q.Cost; !q.Cost.Abs {
		q.inUnits.Penalty *= q.perUnit
	}
	q.inUnits.Penalty = min(q.inUnits.Penalty*q.perUnit, math.MaxFloat32)
	// The second term covers the squares that underflow in the distance itself.
	q.ownError = 0x1p-23 + float64(0x1p-536*q.perUnit)

	q.planar, q.rows = kernel.Resize(q.planar, n*channels), kernel.Resize(q.rows, n*channels)
	for c, values := range q.Channels {
		planar, rows, centre, perUnit := q.planar[c*n:][:n], q.rows[c:], q.centres[c], q.perUnit
		for i, v := range values[:n] {
			planar[i] = float32((v - centre) * perUnit)
			rows[i*channels] = planar[i]
		}
	}
	for k := range q.runs {
		q.runs[k] = q.runs[k][:0]
	}
	q.outlined = q.outlined[:0]
}

func (q *query) outline() []float32 {
	if len(q.outlined) == 0 {
		q.outlined = q.appendRanges(q.outlined, 0, outlineRuns, q.length/outlineRuns, func(k int) int { return outlineStart(k, q.length) })
	}
	return q.outlined
}

// pairing is what follows from the length of a target.
type pairing struct {
	length, pointsPerCode int
	window, outlineWindow kernel.Window
	// terms is how much a distance can change if each difference changes by 1.
	terms float64
	// Adding in float32 raises a sum by less than multiplying it by precision lowers it.
	precision float64
	// divisor turns a distance into one per point, if that is wanted.
	divisor float64
}

// pairing returns what holds until the next call.
func (q *query) pairing(length int) *pairing {
	if length != q.paired.length {
		q.pair(length)
	}
	return &q.paired
}

func (q *query) pair(m int) {
	n, channels, p := q.length, len(q.Channels), &q.paired
	p.length, p.pointsPerCode, p.window = m, pointsPerCode(m, channels), q.Window(m)
	p.outlineWindow = outlineWindow(p.window, n, m)
	// A path has fewer than n+m cells, and along one path a distance obeys the triangle inequality.
	p.terms = q.Cost.Distance(float64(n+m) * float64(channels))
	// No stage adds up more terms than the two series have codes.
	added := float64(float64(n/q.pointsPerCode+m/p.pointsPerCode+kernel.CodeBlock) * float64(channels))
	if q.Cost.Penalty > 0 {
		added *= 2
	}
	p.precision, p.divisor = max(1-float64(added*0x1p-23), 0), 1
	if q.PerPoint {
		p.divisor = q.Cost.Distance(float64(n + m))
	}
}

// appendRanges appends the low and the high of count runs of a channel. Each has from least to twice least points.
func (q *query) appendRanges(ranges []float32, channel, count, least int, start func(run int) int) []float32 {
	e, from := &q.sliding, 0
	e.Within(kernels, q.planar[channel*q.length:][:q.length], 1, kernel.Window{Above: least - 1}, q.length)
	for k := 1; k <= count; k++ {
		end := q.length
		if k < count {
			end = start(k)
		}
		low, high := e.Lower[from], e.Upper[from]
		if end-least > from {
			low, high = min(low, e.Lower[end-least]), max(high, e.Upper[end-least])
		}
		ranges, from = append(ranges, low, high), end
	}
	return ranges
}

// ranges returns those of the runs of 1<<level points. The last run takes in the remainder.
func (q *query) ranges(level int) []float32 {
	if len(q.runs[level]) == 0 {
		for c := range q.Channels {
			q.runs[level] = q.appendRanges(q.runs[level], c, q.length>>level, 1<<level, func(k int) int { return k << level })
		}
	}
	return q.runs[level]
}

// envelopeFor returns the range of the points that w lets each column of a target meet.
func (q *query) envelopeFor(w kernel.Window, columns int) *kernel.Envelope[float32] {
	if w != q.envelopeWindow || columns > q.enveloped {
		q.envelope.Within(kernels, q.rows, len(q.Channels), kernel.Window{Below: w.Above, Above: w.Below}, columns)
		q.envelopeWindow, q.enveloped = w, columns
	}
	return &q.envelope
}

// meanEnvelopeFor returns the means of the first channel's envelope, over the segments of a target of that length.
func (q *query) meanEnvelopeFor(length int) *kernel.Envelope[float32] {
	means := &q.meanEnvelope
	if length == q.meansFor {
		return means
	}
	e, segment, channels := q.envelopeFor(q.pairing(length).window, length), segmentLength(length), len(q.Channels)
	q.meansFor, means.Lower, means.Upper = length, means.Lower[:0], means.Upper[:0]
	for k := range length / segment {
		var lower, upper float64
		for j := k * segment; j < (k+1)*segment; j++ {
			lower, upper = lower+float64(e.Lower[j*channels]), upper+float64(e.Upper[j*channels])
		}
		means.Lower, means.Upper = append(means.Lower, float32(lower/float64(segment))), append(means.Upper, float32(upper/float64(segment)))
	}
	return means
}

// decoding returns what turns the codes of a target's channel into the query's units, and the most that
// a difference from the query is then off by.
func (q *query) decoding(s *scale, channel int) (offset, step float32, off float64) {
	low, span := s.low, s.span
	if q.Z {
		low, span = float64(s.zLow), float64(s.zSpan)
	}
	var level float64 // at which multiplying a value by its factor rounds
	if channel < len(q.Factors) {
		low, span = float64(low*q.Factors[channel]), float64(span*q.Factors[channel])
		level = math.Abs(low) * q.perUnit
	}
	low, span = (low-q.centres[channel])*q.perUnit, span*q.perUnit
	largest := float64(math.Abs(low)) + float64(span)
	if largest > 0x1p100 { // too near the end of float32
		return 0, 0, math.Inf(1)
	}
	// Half a step is from rounding to a code. The rest is ample for the arithmetic, that of z-scores too.
	return float32(low), float32(span * (1.0 / maxCode)), float64(span*(0.6/maxCode)) + float64(largest*0x1p-22) + float64(level*0x1p-50) + q.ownError
}
