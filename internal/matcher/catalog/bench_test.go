package catalog

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/features"
	"github.com/sdtw/sdtw/pkg/match"
)

// BenchmarkSummarizeStored is the work for each series before a collection's first search.
func BenchmarkSummarizeStored(b *testing.B) {
	const length = 256
	random, bodies := rand.New(rand.NewPCG(1, 2)), make([][]byte, 200)
	for i := range bodies {
		values := reference.Walk(random, length)
		for j, v := range values {
			values[j] = math.Round(v*1e6) / 1e6
		}
		series, err := match.Prepare(values)
		bustest.Must(b, err)
		stored := convert.Extract(&messages.Series{ID: "a"}, 1, series, features.Default())
		bodies[i], err = stored.Encode()
		bustest.Must(b, err)
	}
	c, e := &Catalog{config: Config{Settings: features.Default()}}, &Entry{Length: length, Channels: 1}
	var summaries match.Collection
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		bustest.Must(b, summaries.PutSummary("a", c.decode(e, bodies[i%len(bodies)]).Series))
	}
}
