package matcher

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/sdtw/sdtw/internal/matcher/catalog"
)

type metrics struct {
	hits, misses, pairs, bandCells, gridCells prometheus.Counter
}

func newMetrics(registry prometheus.Registerer, c *catalog.Catalog) metrics {
	with := promauto.With(registry)
	counter := func(name, help string) prometheus.Counter {
		return with.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	with.NewGaugeFunc(prometheus.GaugeOpts{Name: "sdtw_cache_bytes", Help: "Size of the series in the matcher's cache."},
		func() float64 { return float64(c.CachedBytes()) })
	with.NewGaugeFunc(prometheus.GaugeOpts{Name: "sdtw_summary_bytes", Help: "Size of the summaries of the collections that the matcher has searched."},
		func() float64 { return float64(c.SummaryBytes()) })
	return metrics{
		hits:      counter("sdtw_cache_hits_total", "Series that the matcher found in its cache."),
		misses:    counter("sdtw_cache_misses_total", "Series that the matcher read from the stream."),
		pairs:     counter("sdtw_pairs_total", "Pairs of series compared."),
		bandCells: counter("sdtw_band_cells_total", "Cells in the bands of the pairs compared."),
		gridCells: counter("sdtw_grid_cells_total", "Cells in the whole grids of the pairs compared."),
	}
}
