package kernel

import (
	"slices"
	"unsafe"
)

// How Go's allocator lays out an object.
const (
	// A small object is rounded up to a size class, and a larger one to whole pages.
	maxSmallObject, pageSize = 32 << 10, 8 << 10
	// The smallest objects are packed into blocks, and one keeps its whole block alive.
	tinyBlock = 16
	// A small object with pointers has a header, if it is larger than maxHeaderless.
	headerSize, maxHeaderless = 8, 512
)

// sizeClasses[w] is the size class of an object of w 8-byte words. The classes
// are learned from the runtime, which rounds a new slice's capacity up to one.
var sizeClasses = func() (classes [maxSmallObject/8 + 1]uint16) {
	class := 0
	for w := 1; w < len(classes); w++ {
		if class < 8*w {
			class = cap(slices.Grow([]byte(nil), max(8*w, tinyBlock)))
		}
		classes[w] = uint16(class)
	}
	return classes
}()

func roundUp(bytes int) int {
	if bytes > maxSmallObject {
		return (bytes + pageSize - 1) / pageSize * pageSize
	}
	return int(sizeClasses[(bytes+7)/8])
}

// HeapSize is the bytes of heap that make([]T, n) takes, or new(T) for an n of 1.
func HeapSize[T any](n int) int {
	bytes := n * int(unsafe.Sizeof(*new(T)))
	if bytes > maxHeaderless && bytes <= maxSmallObject-headerSize {
		bytes += headerSize
	}
	return roundUp(bytes)
}

// FlatSize is HeapSize for a T without pointers, which needs no header.
func FlatSize[T any](n int) int { return roundUp(n * int(unsafe.Sizeof(*new(T)))) }
