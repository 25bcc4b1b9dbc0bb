package web_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

// timeDrag sets took to the milliseconds from the release of the button to the frame that has the marks and the small charts.
const timeDrag = `(window.took = 0, addEventListener('pointerup', ({timeStamp}) => {
	const look = () => {
		const cards = all('#matches .card');
		if (cards.length && cards.every((card) => card.querySelector('path')) && all('.mark.selected').length) {
			requestAnimationFrame(() => (window.took = performance.now() - timeStamp));
		} else requestAnimationFrame(look);
	};
	requestAnimationFrame(look);
}, {once: true}), true)`

// BenchmarkDrag drags over a different stretch each time, among 100 series of 10,000 points, with the page's default options.
func BenchmarkDrag(b *testing.B) {
	const series, points = 100, 10_000
	// Each point keeps this much of the last. Noise is the hard case, as bounds rule out little in it.
	for _, data := range []struct {
		name   string
		memory float64
	}{{"walks", 1}, {"noisy", 0.8}} {
		random, values := rand.New(rand.NewPCG(1, 2)), make([]float64, series)
		var table strings.Builder
		table.WriteString("time")
		for i := range series {
			fmt.Fprintf(&table, ",host-%d", i)
		}
		for minute := range points {
			table.WriteString("\n" + time.Date(2026, 1, 1, 0, minute, 0, 0, time.UTC).Format(time.RFC3339))
			for i := range values {
				values[i] = data.memory*values[i] + random.NormFloat64()
				fmt.Fprintf(&table, ",%.3f", values[i])
			}
		}
		file := write(b, "metrics.csv", table.String())
		for _, length := range []float64{100, 300, 1000} {
			b.Run(fmt.Sprint(data.name, "/", length), func(b *testing.B) {
				tab := newBrowser(b)
				tab.open(start(b, "web", file).url)
				tab.shows(chart(5)+" svg", "")
				var times []float64
				for b.Loop() {
					from := 0.85 * random.Float64()
					eval[bool](tab, timeDrag)
					tab.drag(chart(1+len(times)%5), from+0.01, from+0.01+length/points)
					times = append(times, eval[float64](tab, "new Promise((done) => setInterval(() => took && done(took), 50))"))
					tab.click("#clear")
				}
				slices.Sort(times)
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(times[len(times)/2], "median-ms")
				b.ReportMetric(times[len(times)-1], "worst-ms")
			})
		}
	}
}
