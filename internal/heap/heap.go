// Package heap tells how much memory an allocation takes, for the Size methods of the library.
package heap

import (
	"slices"
	"unsafe"
)

// Go's allocator rounds a small object up to a size class, and a larger one to whole pages.
const (
	maxSmallObject, pageSize  = 32 << 10, 8 << 10
	tinyBlock                 = 16     // a smaller object keeps a whole block alive
	headerSize, maxHeaderless = 8, 512 // a larger small object has a header, if it has pointers
)

// sizeClasses[w] is the size class of an object of w 8-byte words. The classes
// are learned from the runtime, which rounds a new slice's capacity up to one.
var sizeClasses = func() (classes [maxSmallObject/8 + 1]uint16) {
	for w := 1; w < len(classes); w++ {
		classes[w] = classes[w-1]
		if int(classes[w]) < 8*w {
			classes[w] = uint16(cap(slices.Grow([]byte(nil), max(8*w, tinyBlock))))
		}
	}
	return classes
}()

// FlatSize is the bytes of heap that make([]T, n) takes, for a T without pointers.
func FlatSize[T any](n int) int {
	bytes := n * int(unsafe.Sizeof(*new(T)))
	if bytes > maxSmallObject {
		return (bytes + pageSize - 1) / pageSize * pageSize
	}
	return int(sizeClasses[(bytes+7)/8])
}

// Size is FlatSize for a T with pointers. For new(T), n is 1.
func Size[T any](n int) int {
	bytes := n * int(unsafe.Sizeof(*new(T)))
	if bytes > maxHeaderless && bytes <= maxSmallObject-headerSize {
		bytes += headerSize
	}
	return FlatSize[byte](bytes)
}
