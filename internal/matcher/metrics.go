package matcher

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/sdtw/sdtw/internal/matcher/catalog"
	"github.com/sdtw/sdtw/internal/matcher/share"
)

type metrics struct {
	hits, misses, pairs, bandCells, gridCells prometheus.Counter
	parts                                     *prometheus.CounterVec
}

func (m metrics) countPart(by share.By) { m.parts.WithLabelValues(string(by)).Inc() }

func newMetrics(registry prometheus.Registerer, c *catalog.Catalog, g *share.Group) metrics {
	with := promauto.With(registry)
	counter := func(name, help string) prometheus.Counter {
		return with.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	with.NewGaugeFunc(prometheus.GaugeOpts{Name: "sdtw_cache_bytes", Help: "Size of the series in the matcher's cache."},
		func() float64 { return float64(c.CachedBytes()) })
	with.NewGaugeFunc(prometheus.GaugeOpts{Name: "sdtw_summary_bytes", Help: "Size of the summaries that the matcher keeps."},
		func() float64 { return float64(c.SummaryBytes()) })
	with.NewGaugeFunc(prometheus.GaugeOpts{Name: "sdtw_share_matchers", Help: "Matchers that this one shares large collections with, itself included."},
		func() float64 { return float64(g.Status().Matchers) })
	with.NewGaugeFunc(prometheus.GaugeOpts{Name: "sdtw_share_ratio", Help: "This matcher's share of a large collection, from 0 to 1."},
		func() float64 { return g.Status().Ratio })
	parts := with.NewCounterVec(prometheus.CounterOpts{
		Name: "sdtw_shares_total", Help: "Parts of the requests that this matcher divided: its own, those that a peer answered, and those that one did not.",
	}, []string{"by"})
	for _, by := range []share.By{share.Self, share.Peer, share.Takeover} {
		parts.WithLabelValues(string(by))
	}
	return metrics{
		parts:     parts,
		hits:      counter("sdtw_cache_hits_total", "Series that the matcher found in its cache."),
		misses:    counter("sdtw_cache_misses_total", "Series that the matcher read from the stream."),
		pairs:     counter("sdtw_pairs_total", "Pairs of series compared."),
		bandCells: counter("sdtw_band_cells_total", "Cells in the bands of the pairs compared."),
		gridCells: counter("sdtw_grid_cells_total", "Cells in the whole grids of the pairs compared."),
	}
}
