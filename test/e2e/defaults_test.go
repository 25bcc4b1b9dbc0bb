package e2e

import (
	"slices"
	"testing"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/extractor"
	"github.com/sdtw/sdtw/internal/matcher"
	"github.com/sdtw/sdtw/messages"
)

func TestZeroConfigsHaveTheDefaultLimits(t *testing.T) {
	w := newWorld(t, 0)
	w.extractor, w.matcher = extractor.Config{}, matcher.Config{Policy: bus.Policy{Workers: 1}}
	w.start().put(series("a", []float64{1}))
	if got := w.call(`{"query":{"values":[3]}}`); len(got.Matches) != 1 || got.Matches[0].Distance != 2 {
		t.Errorf("got %+v", got)
	}
	wide := slices.Repeat([][]float64{{1}}, 4097)
	_, err := w.client.Put(w.ctx, series("wide", wide...))
	wantError(t, err, messages.TooLarge, "limit of 4096; --max-channels")
	_, err = w.client.Compare(w.ctx, messages.Compare{Query: inline(wide...)})
	wantError(t, err, messages.TooLarge, "limit of 4096; --max-channels")
}
