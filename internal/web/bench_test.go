package web_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

// timeDrag sets took to the milliseconds from the release of the button to the frame after the marks and the small charts are drawn.
const timeDrag = `(window.took = 0, addEventListener('pointerup', ({timeStamp}) => {
	const observer = new MutationObserver(() => {
		const cards = [...document.querySelectorAll('#matches .card')];
		if (!cards.length || !cards.every((card) => card.querySelector('path'))) return;
		observer.disconnect();
		requestAnimationFrame(() => setTimeout(() => (window.took = performance.now() - timeStamp)));
	});
	observer.observe(document.getElementById('matches'), {childList: true, subtree: true});
}, {once: true}), true)`

const benchSeries, benchPoints, incidentAt = 100, 10_000, 4000

// benchFile has series in which each point keeps a share of the last. With a length, every tenth series, and
// each of the first five, has an incident of two peaks: those five at incidentAt, and the others elsewhere and at other speeds.
func benchFile(b *testing.B, memory, length float64) string {
	random, columns := rand.New(rand.NewPCG(1, 2)), make([][]float64, benchSeries)
	var table strings.Builder
	table.WriteString("time")
	for i := range columns {
		fmt.Fprintf(&table, ",host-%d", i)
		at, lasts, noise := float64(incidentAt), length, 0.0
		if i >= 5 {
			at, lasts = 8000*random.Float64(), length*(0.7+0.8*random.Float64())
		}
		for point := range benchPoints {
			noise = memory*noise + random.NormFloat64()
			value := noise
			if length > 0 && (i < 5 || i%10 == 0) {
				peak := func(centre float64) float64 { return math.Exp(-math.Pow(((float64(point)-at)/lasts-centre)*10, 2)) }
				value += 20*peak(0.3) + 12*peak(0.65)
			}
			columns[i] = append(columns[i], value)
		}
	}
	for point := range benchPoints {
		table.WriteString("\n" + time.Date(2026, 1, 1, 0, point, 0, 0, time.UTC).Format(time.RFC3339))
		for _, values := range columns {
			fmt.Fprintf(&table, ",%.3f", values[point])
		}
	}
	return write(b, "metrics.csv", table.String())
}

// BenchmarkDrag drags over a different stretch each time, with the page's default options.
func BenchmarkDrag(b *testing.B) {
	for _, data := range []struct {
		name              string
		memory, incidents float64
	}{{"incidents", 0.8, 1}, {"walks", 1, 0}, {"noise", 0.8, 0}} {
		for _, length := range []float64{100, 300, 1000} {
			b.Run(fmt.Sprint(data.name, "/", length), func(b *testing.B) {
				tab, random := newBrowser(b), rand.New(rand.NewPCG(3, 4))
				tab.open(start(b, "web", benchFile(b, data.memory, data.incidents*length)).url)
				tab.shows(chart(5)+" svg", "")
				var times []float64
				for b.Loop() {
					from := 100 + 8500*random.Float64()
					if data.incidents > 0 {
						from = incidentAt + length*(random.Float64()-0.5)/10
					}
					eval[bool](tab, timeDrag)
					tab.drag(chart(1+len(times)%5), from/benchPoints, (from+length)/benchPoints)
					times = append(times, eval[float64](tab, "new Promise((done) => setInterval(() => took && done(took), 50))"))
					if data.incidents > 0 {
						tab.shows("#match-count", "matches in")
					}
					eval[bool](tab, "(document.getElementById('clear').click(), true)")
				}
				slices.Sort(times)
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(times[len(times)/2], "median-ms")
				b.ReportMetric(times[len(times)-1], "worst-ms")
			})
		}
	}
}
