package kernel

import "unsafe"

type prefetchFrame struct {
	pointers             unsafe.Pointer
	count, offset, lines int
}

// Prefetcher brings memory into the processor's cache ahead of its use. The zero value is ready.
type Prefetcher struct{ frame prefetchFrame }

// Prefetch asks for so many cache lines, from offset bytes behind each pointer,
// and does not wait for them. A pointer may be nil.
func Prefetch[T any](p *Prefetcher, s *Set, pointers []*T, offset, lines int) {
	if s.prefetch != nil && len(pointers) > 0 {
		p.frame = prefetchFrame{unsafe.Pointer(&pointers[0]), len(pointers), offset, lines}
		s.prefetch(&p.frame)
	}
}
