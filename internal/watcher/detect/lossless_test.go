package detect_test

import (
	"bytes"
	"encoding/gob"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/resample"
	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/internal/watcher/detect"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

func minute(t time.Time) int { return int(t.Unix() / 60) }

func overlaps(start, end int) func(messages.Detection) bool {
	return func(d messages.Detection) bool { return minute(d.Start) <= end && start <= minute(d.End) }
}

// withTakeovers sends the values, some followed by a pause or a stale marker. Now and then another
// engine takes over from an older checkpoint, and must find again just what was found since.
func withTakeovers(t *testing.T, r *rand.Rand, p messages.Pattern, values []float64) (found []messages.Detection) {
	e := newEngine(t, p)
	pauses := r.Perm(len(values))
	step := func(i int) []messages.Detection {
		e.send("m", i, values[i])
		switch pauses[i] {
		case 0, 1:
			e.wait(100)
		case 2, 3:
			e.Add(sample.Sample{Key: "m", Time: int64(i)*int64(time.Minute) + int64(40*time.Second), Kind: sample.Stale})
		}
		return e.Output().Detections
	}
	var checkpoint bytes.Buffer
	var next, known int
	for i := range values {
		if i == 0 || r.IntN(25) == 0 {
			checkpoint.Reset()
			e.must(e.Save(gob.NewEncoder(&checkpoint)))
			next, known = i, len(found)
		}
		if found = append(found, step(i)...); r.IntN(20) > 0 {
			continue
		}
		var err error
		e.Engine, err = detect.Load(gob.NewDecoder(bytes.NewReader(checkpoint.Bytes())), settings)
		e.must(err)
		again := slices.Clone(found[:known])
		for j := next; j <= i; j++ {
			again = append(again, step(j)...)
		}
		if len(found) != len(again) || len(found) > 0 && !reflect.DeepEqual(found, again) {
			t.Fatalf("a takeover found %v in place of %v", again[known:], found[known:])
		}
	}
	e.wait(1000)
	return append(found, e.Output().Detections...)
}

func TestEveryStretchWithinTheThresholdOverlapsADetection(t *testing.T) {
	const m = 12
	within := 0
	for trial := range 80 {
		r := rand.New(rand.NewPCG(7, uint64(trial)))
		values, shape := reference.Walk(r, 300), reference.Walk(r, m)
		p := pattern("p", values[100:100+m], 3+3*r.Float64())
		lengths := []int{6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24}
		distance := func(window []float64) float64 {
			return reference.Distance([][]float64{p.Values}, [][]float64{window}, false, func(_, _ int) bool { return true })
		}
		if trial%2 == 0 {
			slices.Sort(shape)
			p, lengths = pattern("p", shape, 0.5+r.Float64()), []int{m / 2, m, 2 * m}
			p.Normalize, p.Stretch, p.Radius = "z", 2, "2"
			distance = func(window []float64) float64 { return reference.Scaled(shape, window, 2) }
		}
		if trial%3 > 0 {
			p.MaxDelay = messages.Radius(strconv.Itoa(r.IntN(m)))
		}
		found := withTakeovers(t, r, p, values)
		for i, d := range found {
			if d.Distance > *p.MaxDistance || i > 0 && !d.Start.After(found[i-1].End) {
				t.Fatalf("trial %d: %v is over the threshold, or overlaps the one before", trial, d)
			}
		}
		for _, n := range lengths {
			for start := range len(values) - n + 1 {
				if distance(values[start:start+n]) > *p.MaxDistance-1e-9 {
					continue
				}
				if within++; !slices.ContainsFunc(found, overlaps(start, start+n-1)) {
					t.Fatalf("trial %d: the %d points from %d on were lost", trial, n, start)
				}
			}
		}
	}
	if within < 5000 {
		t.Errorf("only %d stretches were within the threshold", within)
	}
}

// With no threshold to speak of and a pattern of one point, every point is a detection.
func TestRunsHaveThePointsThatTheEngineMakes(t *testing.T) {
	r := rand.New(rand.NewPCG(8, 8))
	p := pattern("p", []float64{0}, 1e6)
	p.Stretch = 1
	e := newEngine(t, p)
	var readings []resample.Reading
	for i, at := 0, int64(0); i < 2000; i++ {
		at += 1 + int64(math.Pow(r.Float64(), 9)*float64(15*time.Minute))
		readings = append(readings, resample.Reading{Time: at, Value: r.Float64(), Kind: sample.Gauge})
		e.Add(sample.Sample{Key: "m", Time: at, Value: readings[i].Value, Kind: sample.Gauge})
	}
	e.wait(60)
	runs, found := resample.Runs(slices.Values(readings), time.Minute, settings.MaxGap), e.Output().Detections
	for _, run := range runs {
		for i, v := range run.Values {
			if len(found) == 0 || !found[0].Start.Equal(run.Grid.Time(i)) || math.Abs(found[0].Distance-v) > 1e-12 {
				t.Fatalf("the engine made no point of %v at %v", v, run.Grid.Time(i))
			}
			found = found[1:]
		}
	}
	if len(found) > 0 || len(runs) < 20 {
		t.Errorf("%d runs leave %d points over", len(runs), len(found))
	}
}

func TestOnlyANewOptionRaisesARecordsFormat(t *testing.T) {
	for want, patterns := range map[int][]messages.Pattern{
		1: {{Stretch: 3}, {Normalize: string(match.Z), Radius: "3"}},
		2: {{Normalize: string(match.Z), Stretch: 2}, {MinScore: new(0.0)}, {MaxDelay: "0"}, {Early: 0.5}},
		3: {{Penalty: 0.5}, {Penalty: 1, Early: 0.5}},
	} {
		for _, p := range patterns {
			data, _ := detect.Record{Pattern: p}.Encode()
			if r, err := detect.DecodeRecord(data); err != nil || r.Format != want {
				t.Errorf("%s has format %d, want %d: %v", data, r.Format, want, err)
			}
		}
	}
}
