package extractor

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/messages"
)

// BenchmarkExtractStored is the work for each series, from the body that comes to the one that is stored.
func BenchmarkExtractStored(b *testing.B) {
	// So many that the processor cannot learn their branches.
	random, bodies := rand.New(rand.NewPCG(1, 2)), make([][]byte, 2000)
	for i := range bodies {
		values := reference.Walk(random, 256)
		for j, v := range values {
			values[j] = math.Round(v*1e6) / 1e6
		}
		body, err := (&messages.Series{ID: "a", Data: messages.NewData(values)}).Encode()
		bustest.Must(b, err)
		bodies[i] = body
	}
	e := newExtractor(b)
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		var in messages.Series
		bustest.Must(b, e.decode(&in, bodies[i%len(bodies)]))
		found, err := e.extract(b.Context(), &in, 1)
		bustest.Must(b, err)
		_, err = encode(found, bodies[i%len(bodies)])
		bustest.Must(b, err)
	}
}
