// Package kernel holds the inner loops of DTW and of the scale space: generated
// assembly for AVX-512, AVX2 and NEON, and a plain Go twin. All do the same
// operations in the same order, so they give the same bits.
//
// Callers pass finite values and equal channel counts; the kernels trust them.
package kernel

import (
	"math"
	"slices"
	"unsafe"
)

//go:generate go run -C gen .

// Set is the kernels of one instruction set.
type Set struct {
	Name string
	// Lanes is how many cells one instruction fills.
	Lanes int
	// The assembly, which the Go twin leaves empty.
	variants               [10]variant
	blur                   func(*blurFrame)
	prefetch               func(*prefetchFrame)
	moments                func(*momentsFrame)
	keogh                  [2]func(*keoghFrame)
	project                [2]func(*projectFrame)
	double, single         laneKernels
	reduce                 func(*reduceFrame)
	clampLanes, clampQuery [2]func(*clampFrame)
}

// variant is the assembly for one cost, for one or many channels, and with or without a penalty.
type variant struct{ strip, maskedStrip func(*stripFrame) }

// Float is float64 for distances, or float32 for lower bounds, of which a vector holds twice as many.
type Float interface{ float32 | float64 }

// laneKernels is the assembly that exists for each Float.
type laneKernels struct {
	batches   []batchVariant
	skip      func(*skipFrame)
	transpose func(*transposeFrame)
	widen     func(*widenFrame)
}

func sizeOf[T Float]() int { return int(unsafe.Sizeof(T(0))) }

func kernelsOf[T Float](s *Set) *laneKernels {
	if sizeOf[T]() == 4 {
		return &s.single
	}
	return &s.double
}

// LanesOf is how many values of type T a vector holds.
func LanesOf[T Float](s *Set) int {
	if s.Lanes == 1 {
		return 1
	}
	return s.Lanes * 8 / sizeOf[T]()
}

var twin = Set{Name: "Go", Lanes: 1}

// Sets lists what this processor can run, fastest first.
func Sets() []*Set { return append(vectorSets(), &twin) }

// Twin is the plain Go set, whose strips have the fewest rows.
func Twin() *Set { return &twin }

// Height is the number of rows in a strip.
func (s *Set) Height() int { return depth * s.Lanes }

// Resize returns n elements, in buf's memory if it is large enough. Their
// contents are unspecified.
func Resize[T any](buf []T, n int) []T {
	if cap(buf) < n {
		return make([]T, n, n+n/8)
	}
	return buf[:n]
}

// Fill sets every element to v.
func Fill[T Float](s []T, v T) {
	const head = 16
	for i := range s[:min(head, len(s))] {
		s[i] = v
	}
	repeatHead(s, head)
}

// repeatHead fills s with copies of its first elements. It doubles them, since copies are vectorised.
func repeatHead[T Float](s []T, head int) {
	for done := head; done < len(s); done *= 2 {
		copy(s[done:], s[:done])
	}
}

var infinities32, infinities64 = slices.Repeat([]float32{float32(math.Inf(1))}, 512), slices.Repeat([]float64{math.Inf(1)}, 256)

// fillInfinity is Fill in fewer copies, which counts where a whole grid takes a hundred nanoseconds.
func fillInfinity[T Float](s []T) {
	from := unsafe.Slice((*T)(pointer(infinities64, 0)), len(infinities64))
	if sizeOf[T]() == 4 {
		from = unsafe.Slice((*T)(pointer(infinities32, 0)), len(infinities32))
	}
	repeatHead(s, copy(s, from))
}
