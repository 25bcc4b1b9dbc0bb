package main

import (
	"fmt"
	"math/rand/v2"
	"time"
)

const minutes = 1000

// A knot is a level at a minute. Levels are hundredths of a percent: whole
// numbers give the same file on every processor, which floats do not promise.
type knot struct{ minute, level int }

// A metric runs straight from knot to knot, from minute 0 to the end.
type metric struct {
	name  string
	knots []knot
}

var metrics = []metric{
	{"synthetic-web-1-cpu", incident(150, 12)},
	{"synthetic-web-2-cpu", incident(420, 18)},
	{"synthetic-api-1-memory", leak(80, 700)},
	{"synthetic-api-2-memory", leak(340, 880)},
	{"synthetic-db-1-cpu", []knot{{0, 4000}, {minutes, 4000}}},
}

// incident is a spike, a partial recovery, a second peak and a slow return,
// over 20 beats of the given number of minutes.
func incident(start, beat int) []knot {
	const idle = 2000
	knots := []knot{{0, idle}}
	for _, k := range []knot{{0, idle}, {2, 9200}, {5, 8800}, {8, 4500}, {11, 7200}, {14, 3500}, {20, idle}} {
		knots = append(knots, knot{start + k.minute*beat, k.level})
	}
	return append(knots, knot{minutes, idle})
}

// leak climbs until a restart frees the memory.
func leak(start, restart int) []knot {
	const base = 3000
	return []knot{{0, base}, {start, base}, {restart, 8500}, {restart + 5, base}, {minutes, base}}
}

func (m metric) level(minute int) int {
	i := 1
	for m.knots[i].minute <= minute {
		i++
	}
	from, to := m.knots[i-1], m.knots[i]
	return from.level + (to.level-from.level)*(minute-from.minute)/(to.minute-from.minute)
}

func metricsCSV() []byte {
	out := []byte("time")
	for _, m := range metrics {
		out = fmt.Appendf(out, ",%s", m.name)
	}
	random := rand.NewPCG(1, 2)
	noise := make([]int, len(metrics))
	start := time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC)
	for minute := range minutes {
		out = fmt.Appendf(out, "\n%s", start.Add(time.Duration(minute)*time.Minute).Format(time.RFC3339))
		for i, m := range metrics {
			// Noise remembers half of its last value, as a measured load does.
			noise[i] = noise[i]/2 + int(random.Uint64()%121) - 60
			tenths := (m.level(minute) + noise[i]) / 10
			out = fmt.Appendf(out, ",%d.%d", tenths/10, tenths%10)
		}
	}
	return append(out, '\n')
}
