package eval

import (
	"math"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/pkg/band"
)

func TestAdaptiveCoreBeatsSakoeChibaOnTrace(t *testing.T) {
	results := run(t, Study{Series: reference.UCR(t, "Trace_TRAIN")[:60]},
		Trial{Band: band.SakoeChiba, Radius: "10%"}, Trial{Band: band.ACFW, Radius: "10%"})
	fixed, adaptive := results[1], results[2]
	for _, r := range results[1:] {
		t.Logf("%-12s error %6.1f%%, top-5 %.3f, cells %.1f%%", r.Band, 100*r.Error, r.Top5, 100*r.Cells)
	}
	if adaptive.Error > 0.25 || adaptive.Cells > 0.25 || adaptive.Top5 <= fixed.Top5 {
		t.Error("the adaptive core falls short")
	}
}

func TestSalientIsNearExact(t *testing.T) {
	sets := []string{"GunPoint", "Trace", "FiftyWords", "OSULeaf", "Lightning2", "Worms", "Haptics", "InlineSkate", "Mallat", "ACSF1", "HouseTwenty"}
	smooth := map[string]bool{"Haptics": true, "InlineSkate": true, "Mallat": true}
	var excess, top5 float64
	for _, name := range sets {
		study := Study{Series: reference.UCR(t, name+"_TRAIN")[:40]}
		proved := run(t, study, Trial{Band: band.Salient})[1]
		study.Options.Tolerance = band.NoTolerance
		r := run(t, study, Trial{Band: band.Salient})[1]
		for _, r := range []Result{proved, r} {
			t.Logf("%-12s %-4s error %.2f%%, worst %.2f%%, top-5 %.3f, cells %.1f%%", name, r.Tolerance, 100*r.Error, 100*r.Worst, r.Top5, 100*r.Cells)
		}
		if proved.Worst > 0.01 || smooth[name] && proved.Cells > 0.4 {
			t.Errorf("%s falls short with the default tolerance", name)
		}
		if r.Error > 0.08 || r.Top5 < 0.93 || smooth[name] && r.Cells > 0.15 {
			t.Errorf("%s falls short", name)
		}
		excess, top5 = excess+r.Error/float64(len(sets)), top5+r.Top5/float64(len(sets))
	}
	t.Logf("mean error %.2f%%, top-5 %.3f", 100*excess, top5)
	if excess > 0.02 || top5 < 0.975 {
		t.Error("the mean falls short")
	}
}

// The rates are the UCR archive's, from its column "DTW (w=100)".
func TestSearchReproducesTheArchive(t *testing.T) {
	for name, want := range map[string]float64{
		"GunPoint": 0.0933, "Trace": 0, "FiftyWords": 0.3099, "OSULeaf": 0.4091, "Lightning2": 0.1311, "Worms": 0.4156,
	} {
		train := reference.UCR(t, name+"_TRAIN")
		if got := run(t, Study{Series: train[:2], Train: train, Test: reference.UCR(t, name+"_TEST")})[0].TestError; math.Abs(got-want) > 0.00005 {
			t.Errorf("%s: got %.4f, want %.4f", name, got, want)
		}
	}
}
