package bounds

import (
	"unsafe"

	"github.com/sdtw/sdtw/internal/kernel"
)

// prefetchCodes is for large searches, in which the codes are far apart in memory. Once a few
// lines have been read, the processor fetches the rest by itself.
func (f *Filter) prefetchCodes(targets []target) {
	f.wanted = f.wanted[:0]
	for i := range targets {
		f.wanted = append(f.wanted, &targets[i].summary.codes[0])
	}
	kernel.Prefetch(&f.prefetcher, kernels, f.wanted, 0, min(ceilDiv(f.length, kernel.CodeBlock), 8))
}

// Prefetch asks for the cache line behind each pointer, which a later call of Add will need.
func Prefetch[T any](f *Filter, pointers []*T) {
	kernel.Prefetch(&f.prefetcher, kernels, pointers, 0, 1)
}

// Expect is Prefetch for so many summaries, of which any may be nil.
func (f *Filter) Expect(count int, summary func(i int) *Summary) {
	f.expected = f.expected[:0]
	for i := range count {
		f.expected = append(f.expected, summary(i))
	}
	from := unsafe.Offsetof(Summary{}.scale)
	if f.meansFor > 0 { // the means are in use, and not the outline
		from = 0
	}
	kernel.Prefetch(&f.prefetcher, kernels, f.expected, int(from), 2)
}
