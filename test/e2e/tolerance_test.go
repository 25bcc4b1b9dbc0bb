package e2e

import (
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/messages"
)

func TestToleranceAndLowerBound(t *testing.T) {
	w := newWorld(t, 0)
	x, y := walk(3, 1500), walk(4, 1400)
	w.start().put(series("x", x), series("y", y))
	exact := reference.TwoRow(x, y)
	ask := func(options string) messages.Match {
		t.Helper()
		got := w.call(`{"query":{"id":"x"}` + options + `}`)
		if len(got.Matches) != 1 {
			t.Fatalf("%s: got %+v", options, got)
		}
		return got.Matches[0]
	}

	for options, most := range map[string]float64{
		``: 1.01, `,"tolerance":"0%"`: 1, `,"tolerance":"20%"`: 1.2, `,"band":"full"`: 1, `,"band":"salient","k":1,"tolerance":"2%"`: 1.02,
	} {
		m := ask(options)
		if m.LowerBound == nil || *m.LowerBound > exact || exact > m.Distance || m.Distance > most**m.LowerBound {
			t.Errorf("%s: got %+v, and exact DTW is %v", options, m, exact)
		}
	}
	if loose, tight := ask(`,"tolerance":"20%"`), ask(`,"tolerance":"0%"`); loose.Cells >= tight.Cells || loose.Exact || !tight.Exact {
		t.Errorf("20%% gives %+v, and 0%% gives %+v", loose, tight)
	}
	for _, options := range []string{`,"tolerance":"none"`, `,"band":"itakura"`} {
		if m := ask(options); m.LowerBound != nil || m.Exact || m.Distance < exact {
			t.Errorf("%s: got %+v", options, m)
		}
	}
	for _, options := range []string{`"tolerance":"1"`, `"tolerance":0.01`, `"tolerance":"1%","band":"full"`, `"tolerance":"none","k":1`} {
		wantError(t, w.call(`{"query":{"id":"x"},`+options+`}`).Error, messages.InvalidRequest, "tolerance")
	}
}
