package plot

import (
	"slices"
	"strings"
	"testing"
	"time"
)

func tickLabels(ticks []tick) string {
	var all []string
	for _, t := range ticks {
		all = append(all, t.label)
	}
	return strings.Join(all, "|")
}

func TestValueTicks(t *testing.T) {
	for want, values := range map[string][]float64{
		"0|0.1|0.2|0.3": {0, 0.3}, "-2G|-1G|0|1G": {-2e9, 1e9}, "6|6.5|7|7.5|8": {7}, "0|1e-09|2e-09|3e-09": {0, 3e-9},
		"1000.1|1000.2|1000.3|1000.4": {1000.1, 1000.4},
	} {
		if got := tickLabels(valueAxis(values).ticks(3)); got != want {
			t.Errorf("%v: got %s, want %s", values, got, want)
		}
	}
}

func TestTimeTicks(t *testing.T) {
	start := time.Date(2026, 1, 31, 22, 30, 0, 0, time.UTC)
	for span, want := range map[time.Duration]string{
		40 * time.Second: "22:30:00|22:30:15|22:30:30", 3 * time.Hour: "23:00|Feb 1|01:00", 3 * day: "Feb 1|Feb 2|Feb 3",
		80 * day: "Feb 2026|Mar 2026|Apr 2026", 1000 * day: "2027|2028",
	} {
		if got := tickLabels(timeTicks([]time.Time{start, start.Add(span)}, 3)); got != want {
			t.Errorf("%v: got %s, want %s", span, got, want)
		}
	}
	uneven := []time.Time{start, start.Add(time.Hour), start.Add(3 * time.Hour)}
	if got, want := timeTicks(uneven, 3), []tick{{0.5, "23:00"}, {1.25, "Feb 1"}, {1.75, "01:00"}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestRangesKeepSpikes(t *testing.T) {
	values := make([]float64, 100_003)
	values[777], values[778], values[100_002] = 5, -5, 1
	got := ranges(values, 500)
	if want := (extent{699.5, -5, 5}); len(got) != 500 || got[3] != want || got[499].greatest != 1 {
		t.Errorf("got %d runs, with %v and %v", len(got), got[3], got[len(got)-1])
	}
}
