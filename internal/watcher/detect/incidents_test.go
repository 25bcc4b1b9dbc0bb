package detect_test

import (
	"context"
	"maps"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/internal/testutil/shared"
	"github.com/sdtw/sdtw/internal/watcher/detect"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

func scored(shape []float64, minScore float64) messages.Pattern {
	return messages.Pattern{ID: "p", Values: shape, Step: messages.Duration(time.Minute), Normalize: "z", Stretch: 2, MinScore: &minScore}
}

// timeline is the detections in a series, and the minute of the sample that brought each out.
type timeline struct {
	whole, provisional     []messages.Detection
	wholeAt, provisionalAt []int
}

func watchOver(t *testing.T, p messages.Pattern, values []float64) (l timeline) {
	e := newEngine(t, p)
	for i := range len(values) + 1 {
		if i < len(values) {
			e.send("m", i, values[i])
		} else {
			e.wait(6)
		}
		for _, d := range e.Output().Detections {
			if d.Provisional {
				l.provisional, l.provisionalAt = append(l.provisional, d), append(l.provisionalAt, i)
			} else {
				l.whole, l.wholeAt = append(l.whole, d), append(l.wholeAt, i)
			}
		}
	}
	return l
}

func bestScore(t *testing.T, shape []float64, in []dataset.Series) (best float64) {
	p := scored(shape, -1)
	compiled, err := detect.Compile(&p)
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range in {
		prepared, _ := match.Prepare(s.Channels...)
		found, err := compiled.Find(context.Background(), prepared)
		if err != nil {
			t.Fatal(err)
		}
		score, _ := compiled.Score(found[0])
		best = max(best, score)
	}
	return best
}

// The threshold is just over the best score in the clean series. With -v this prints the manual's figures.
func TestPlantedIncidentsAreCaughtAtEverySpeed(t *testing.T) {
	t.Parallel()
	type tally struct{ copies, caught, early int }
	byDuration := map[float64]tally{}
	for _, name := range []string{"burst", "outage", "surge"} {
		planted := reference.ReadPlanted(t, name)
		p := scored(planted.Shape, math.Nextafter(bestScore(t, planted.Shape, planted.Clean), 2))
		p.Early = 0.6
		var unconfirmed, points, extra int
		for _, s := range planted.Clean {
			l := watchOver(t, p, s.Channels[0])
			if unconfirmed, points = unconfirmed+len(l.provisional), points+len(s.Channels[0]); len(l.whole) > 0 {
				t.Errorf("%s: false alarms in %s: %v", name, s.ID, l.whole)
			}
		}
		for _, s := range planted.Hosts {
			l := watchOver(t, p, s.Channels[0])
			for i, d := range l.whole {
				if late := l.wholeAt[i] - minute(d.End); late > len(p.Values)/10 {
					t.Errorf("%s: %v came %d points after its end", name, d, late)
				}
			}
			extra += len(l.whole)
			for _, c := range planted.Copies {
				if c.Host != s.ID {
					continue
				}
				n := byDuration[c.Duration]
				if n.copies++; slices.ContainsFunc(l.whole, overlaps(c.Start, c.End)) {
					n.caught, extra = n.caught+1, extra-1
				}
				if i := slices.IndexFunc(l.provisional, overlaps(c.Start, c.End)); i >= 0 && l.provisionalAt[i] < c.End {
					n.early++
				}
				byDuration[c.Duration] = n
			}
		}
		t.Logf("%s: min_score %.4f; %d further detections; %d provisional ones in %d clean points", name, *p.MinScore, extra, unconfirmed, points)
	}
	for _, duration := range slices.Sorted(maps.Keys(byDuration)) {
		n := byDuration[duration]
		if t.Logf("duration %v: %+v", duration, n); 100*n.caught < 95*n.copies || 100*n.early < 80*n.copies {
			t.Errorf("duration %v: too few", duration)
		}
	}
}

func TestOccurrencesInARowAreAllReported(t *testing.T) {
	read := func(name string) []float64 {
		set, err := dataset.Read(shared.Path(t, "inputs", "questions", "watcher-chain", name), dataset.Options{})
		if err != nil {
			t.Fatal(err)
		}
		return set.Series[0].Channels[0]
	}
	bumps, strides := watchOver(t, pattern("p", read("bump.txt"), 2), read("bumps.txt")), watchOver(t, pattern("p", read("stride.txt"), 6), read("walk.txt"))
	if t.Log(len(strides.whole), "strides"); len(bumps.whole) != 6 || len(strides.whole) < 49 || len(strides.whole) > 50 {
		t.Errorf("%d of 6 bumps and %d of 50 strides", len(bumps.whole), len(strides.whole))
	}
}

func TestAProvisionalDetectionComesFirstAndNeedNotBeConfirmed(t *testing.T) {
	wave := func(points int, level, scale float64) (values []float64) {
		for i := range points {
			values = append(values, level+scale*math.Sin(2*math.Pi*float64(i)/float64(points-1)))
		}
		return values
	}
	p := scored(wave(40, 0, 1), 0.99)
	p.Early = 0.6
	quiet, slower := slices.Repeat([]float64{500}, 100), wave(60, 500, 30)
	l := watchOver(t, p, slices.Concat(quiet, slower, quiet, slower[:38], slices.Repeat(slower[37:38], 100)))
	if len(l.whole) != 1 || len(l.provisional) != 2 {
		t.Fatalf("got %+v", l)
	}
	if d := l.whole[0]; l.provisionalAt[0] > 140 || !overlaps(minute(d.Start), minute(d.End))(l.provisional[0]) || l.wholeAt[0] > 159+4 || *d.Score < 0.99 {
		t.Errorf("got %+v", l)
	}
}

func TestEarlyIsRefusedWhereItCannotWork(t *testing.T) {
	for early, values := range map[float64][]float64{0.2: spike, 0.99: spike, 1.5: spike, -0.5: spike, 0.5: {1, 1, 1, 1, 2, 3}} {
		p := scored(values, 0.9)
		p.Early = early
		if _, err := detect.Compile(&p); err == nil {
			t.Errorf("early %v of %v was taken", early, values)
		}
	}
}
