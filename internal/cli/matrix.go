package cli

import (
	"math"
	"slices"

	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/match"
)

// matrixFormat is the value of -o that only compare has.
const matrixFormat report.Format = "matrix"

// asymmetricBand reports whether the band of (x, y) may differ from that of (y, x).
func asymmetricBand(o messages.Options) bool {
	kind := band.Kind(o.Band)
	return kind != "" && kind != band.Salient && kind.UsesFeatures() && !o.Symmetric
}

// asymmetric reports whether the match of x with y may differ from that of y with x.
// A query is mirrored within its own range, which only z-scores have in common.
func asymmetric(o messages.Options) bool {
	return asymmetricBand(o) || o.OpenBegin || o.OpenEnd || o.Mirror && o.Normalize != string(match.Z)
}

// matrixPrinter writes CSV with a row for each query and a column for each target.
type matrixPrinter struct {
	matchJob
	console *daemon.Console
	w       *report.Writer
	places  map[string]int
	rows    int // printed so far
	// before has, where each pair is compared once, the start of each row still to come.
	before [][]float64
	// pairs counts the matches, and bounds those that are not exact.
	pairs, bounds int
}

func (j matchJob) matrixPrinter(console *daemon.Console) *matrixPrinter {
	columns := []report.Column{{Name: "id"}}
	for _, s := range j.targets {
		columns = append(columns, report.Column{Name: s.ID})
	}
	p := &matrixPrinter{matchJob: j, console: console, w: outputFlags{report.CSV}.writer(console, columns...), places: j.places()}
	if j.pairwise {
		p.before = make([][]float64, len(j.targets))
	}
	return p
}

func (p *matrixPrinter) print(query dataset.Series, result *messages.Result) error {
	row := slices.Repeat([]float64{math.NaN()}, len(p.targets))
	for _, m := range result.Matches {
		row[p.places[m.Target]] = m.Distance
		p.pairs++
		if !m.Exact {
			p.bounds++
		}
	}
	if p.pairwise || p.bothWays {
		row[p.rows] = 0
	}
	if p.pairwise {
		copy(row, p.before[p.rows])
		p.before[p.rows] = nil
		for t := p.rows + 1; t < len(row); t++ {
			p.before[t] = append(p.before[t], row[t])
		}
	}
	p.rows++
	p.w.Text(query.ID)
	for _, distance := range row {
		p.w.Float(distance)
	}
	return p.w.Flush()
}

func (p *matrixPrinter) finish() error {
	if p.pairwise {
		// The last series is no query, as its pairs are all known.
		if err := p.print(p.targets[p.rows], new(messages.Result)); err != nil {
			return err
		}
	}
	if p.bothWays {
		p.console.Note("with these options the matrix is not symmetric: a row is the query, and a column the target")
	}
	if p.bounds > 0 {
		p.console.Note("%d of the %d distances are upper bounds on the exact ones; --band full computes those.", p.bounds, p.pairs)
	}
	return nil
}
