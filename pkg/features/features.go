// Package features finds the salient features of a series, as in section 3.1 of
// Candan, Rossini, Sapino and Wang, "sDTW", VLDB 2012: keypoints of a Gaussian
// scale space, each with a scope and a descriptor of the gradients around it.
//
// Features come from the z-normalised series, so they do not depend on its
// units, and they have the same bits on every processor. That is why sums are
// plain loops here: gonum's add in an order that depends on the processor.
package features

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
)

// Feature is a peak, dip or bend of a series at one scale.
type Feature struct {
	// Position is the index of the feature's centre.
	Position int
	Channel  int
	// Scale is the sigma at which it was found, in samples.
	Scale float32
	// Amplitude is the mean of the z-normalised series over its scope.
	Amplitude float32
	// Strength is the magnitude of the difference of Gaussians there.
	Strength float32
	// Descriptor holds the rising and the falling gradient of each stretch
	// around it, from left to right, scaled to a length of 255.
	Descriptor []uint8
}

// Scope returns the first and last index within three sigma of the feature, in
// a series of the given length.
func (f *Feature) Scope(length int) (start, end int) {
	radius := int(math.Round(min(3*float64(f.Scale), float64(length))))
	return max(f.Position-radius, 0), min(f.Position+radius, length-1)
}

// Extract returns the features of all channels, in order of position. It takes
// time in proportion to their length.
func Extract(s Settings, channels ...[]float64) ([]Feature, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	if len(channels) == 0 || len(channels[0]) == 0 {
		return nil, errors.New("the series is empty")
	}
	var found []Feature
	for c, values := range channels {
		z, _, deviation := Normalize(values)
		switch {
		case len(values) != len(channels[0]):
			return nil, fmt.Errorf("channel %d has %d points but channel 0 has %d", c, len(values), len(channels[0]))
		case math.IsNaN(deviation) || math.IsInf(deviation, 0):
			return nil, fmt.Errorf("channel %d has a value or a range that is not finite", c)
		}
		found = appendChannel(found, s, c, z)
	}
	if s.Keep > 0 && len(found) > s.Keep {
		found = slices.Clone(lowest(found, s.Keep, func(f *Feature) uint32 { return descending(f.Strength) }))
	}
	return lowest(found, len(found), func(f *Feature) uint32 { return uint32(f.Position) }), nil
}

func appendChannel(found []Feature, s Settings, channel int, z []float64) []Feature {
	work := scratches.Get().(*scratch)
	defer work.release()
	space := newScaleSpace(s, z, work)
	points := space.keypoints(s, work)

	sums := work.take(len(z) + 1)
	sums[0] = 0
	for i, v := range z {
		sums[i+1] = sums[i] + v
	}
	descriptors := make([]uint8, len(points)*s.Bins)
	found = slices.Grow(found, len(points))
	for i, k := range points {
		stride := float64(int(1) << k.octave)
		f := Feature{
			Position:   round((float64(k.index) + k.offset) * stride),
			Channel:    channel,
			Scale:      float32(work.sigmas[k.level] * stride),
			Strength:   k.strength,
			Descriptor: descriptors[i*s.Bins:][:s.Bins:s.Bins],
		}
		start, end := f.Scope(len(z))
		f.Amplitude = float32((sums[end+1] - sums[start]) / float64(end+1-start))
		work.windows[k.level].describe(f.Descriptor, space.octaves[k.octave][k.level], k)
		found = append(found, f)
	}
	return found
}

// Check reports whether stored features could be those of a series of the given
// length and number of channels.
func Check(found []Feature, length, channels int) error {
	previous := 0
	for i, f := range found {
		switch {
		case f.Position < previous || f.Position >= length:
			return fmt.Errorf("feature %d is at %d: out of order, or outside the %d points", i, f.Position, length)
		case f.Channel < 0 || f.Channel >= channels:
			return fmt.Errorf("feature %d is in channel %d of %d", i, f.Channel, channels)
		case !(f.Scale > 0 && f.Strength >= 0 && f.Scale+f.Strength+float32(math.Abs(float64(f.Amplitude))) <= math.MaxFloat32):
			return fmt.Errorf("feature %d has scale %v, amplitude %v and strength %v", i, f.Scale, f.Amplitude, f.Strength)
		case len(f.Descriptor) > maxBins || len(f.Descriptor) != len(found[0].Descriptor):
			return fmt.Errorf("feature %d has a descriptor of %d bins", i, len(f.Descriptor))
		}
		squares := 0
		for _, v := range f.Descriptor {
			squares += int(v) * int(v)
		}
		// Rounding the bins can lengthen a descriptor, but not by this much.
		if squares > 300*300 {
			return fmt.Errorf("feature %d has a descriptor longer than 255", i)
		}
		previous = f.Position
	}
	return nil
}

// scratch lends the working arrays of one extraction. They come to 16 times the
// series, and allocating them afresh would take longer than filling them.
type scratch struct {
	// filters are those of the last extraction.
	filters
	arrays [][]float64
	lent   int
	points []keypoint
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

// take returns n values of any content.
func (s *scratch) take(n int) []float64 {
	if s.lent == len(s.arrays) {
		s.arrays = append(s.arrays, nil)
	}
	array := &s.arrays[s.lent]
	s.lent++
	if len(*array) < n {
		*array = make([]float64, n)
	}
	return (*array)[:n:n]
}

func (s *scratch) release() {
	s.lent = 0
	scratches.Put(s)
}
