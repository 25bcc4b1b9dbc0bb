package dtw

import (
	"errors"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/sdtw/sdtw/internal/heap"
)

// MaxMagnitude is the limit on values. It keeps every summed cost finite.
const MaxMagnitude = 1e100

// maxLength keeps rows and columns within 32 bits.
const maxLength = 1 << 30

// Series is one or more channels of equal length, checked once so that the
// kernels can trust them. It is safe for concurrent use.
type Series struct {
	channels     [][]float64
	lastEnvelope atomic.Pointer[envelope]
}

// NewSeries refuses empty or uneven channels, NaN, and magnitudes above 1e100.
// It keeps the slices, which must not change afterwards.
func NewSeries(channels ...[]float64) (*Series, error) {
	if len(channels) == 0 || len(channels[0]) == 0 {
		return nil, errors.New("the series is empty")
	}
	if len(channels[0]) > maxLength {
		return nil, fmt.Errorf("the series has %d points, more than %d", len(channels[0]), maxLength)
	}
	for c, values := range channels {
		if len(values) != len(channels[0]) {
			return nil, fmt.Errorf("channel %d has %d points but channel 0 has %d", c, len(values), len(channels[0]))
		}
		for i, v := range values {
			if !(math.Abs(v) <= MaxMagnitude) {
				return nil, fmt.Errorf("point %d is %v: values must be finite and at most %g in magnitude", i, v, MaxMagnitude)
			}
		}
	}
	return &Series{channels: channels}, nil
}

// Len is the number of points in each channel.
func (s *Series) Len() int {
	if s == nil || len(s.channels) == 0 {
		return 0
	}
	return len(s.channels[0])
}

// Channels returns the values, which the caller must not change.
func (s *Series) Channels() [][]float64 { return s.channels }

// Size is the bytes of heap that the series holds now: its channels, each taken
// to be an allocation of its capacity, and the envelope that LowerBounds keeps.
func (s *Series) Size() int {
	size := heap.Size[Series](1) + heap.Size[[]float64](cap(s.channels))
	for _, values := range s.channels {
		size += heap.FlatSize[float64](cap(values))
	}
	if e := s.lastEnvelope.Load(); e != nil {
		size += heap.Size[envelope](1) + heap.FlatSize[float64](cap(e.values))
	}
	return size
}

func checkPair(x, y *Series) error {
	if x.Len() == 0 || y.Len() == 0 {
		return errors.New("a series is empty")
	}
	if len(x.channels) != len(y.channels) {
		return fmt.Errorf("one series has %d channels and the other %d", len(x.channels), len(y.channels))
	}
	return nil
}
