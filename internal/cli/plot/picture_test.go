package plot

import (
	"bytes"
	"errors"
	"fmt"
	"image/png"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/plot/vg/draw"

	"github.com/sdtw/sdtw/internal/cli/eval"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/match"
)

// allOf draws every picture that shows series.
func allOf(t *testing.T, x, y dataset.Series, n match.Normalization) []Picture {
	heat := NewHeatMap([]dataset.Series{x, y}, nil)
	heat.Add(0, 1, math.Abs(x.Channels[0][0]), true, false)
	last := len(y.Channels[0]) - 1
	return []Picture{
		pair(t, x, y, match.Options{Normalize: n}, 0), pair(t, x, y, match.Options{Normalize: n, Band: band.ACAW}, 0.5), heat.Picture(),
		must(Neighbours([]Ranking{{x, []Neighbour{{y, 1, 2, true, true}}, 1}}, 1, n)),
		must(Occurrences([]Finding{{x, y, []Occurrence{{match.Occurrence{Start: last, End: last}, 1}}}}, n)),
	}
}

func TestIDsStayText(t *testing.T) {
	for id, want := range map[string]string{
		`<script>&"</text>`: `<script>&"</text>`,
		`$\frac{a$ %s ]]>`:  `$\frac{a$ %s ]]>`,
		"a\x00\x1b\n\u202e": `a\x00\x1b\n\u202e`,
		"\xff\ufffe温度":      "\ufffd\\ufffe温度",
		`<svg "data:image/`: `<svg "data:image/`,
	} {
		x := one(id, 1, 2)
		x.Class = id
		for _, pic := range allOf(t, x, one("y", 3, 1), match.None) {
			says(t, pic, want)
		}
	}
	if got := must(newPage(true)).printable("é温"); got != `é\u6e29` {
		t.Errorf("a PNG shows %s", got)
	}
}

func TestLongIDsKeepTheirEnds(t *testing.T) {
	p := must(newPage(false))
	got := p.fit("start"+strings.Repeat("x", 1000)+"end", labelText, 100)
	if width := p.width(got, labelText); !strings.HasPrefix(got, "start") || !strings.HasSuffix(got, "end") || width > 100 || width < 85 {
		t.Errorf("got %q, %v wide", got, width)
	}
}

func TestAwkwardSeries(t *testing.T) {
	gappy := one("gappy", 1, 2, 3)
	gappy.Times = []time.Time{time.Unix(0, 0), time.Unix(0, 1), time.Unix(1e11, 0)}
	late := one("late", math.NaN(), 2)
	late.Times = gappy.Times[:2]
	for _, y := range []dataset.Series{
		one("point", 5), one("constant", 7, 7, 7), one("zeros", 0, 0), one("huge", 1e100, 1e100, 1e100, -1e100),
		one("tiny", 5e-324, 0), one("close", 1e15, 1e15+0.125), one("fine", 1, 1+2e-12), gappy, late,
	} {
		x := y
		if y.ID == "late" {
			x = gappy
		}
		for _, pic := range slices.Concat(allOf(t, x, y, match.None), allOf(t, peaks("x", 50, 0), y, match.Z)) {
			says(t, pic, y.ID)
		}
	}
}

// The root package of gonum/plot would register this format.
func TestStartUpLoadsNoPDFWriter(t *testing.T) {
	if formats := draw.Formats(); slices.Contains(formats, "pdf") {
		t.Errorf("got %v", formats)
	}
}

func TestSave(t *testing.T) {
	dir := t.TempDir()
	for i, pic := range allOf(t, one("x", 1), peaks("y", 30, 0), match.None) {
		path := filepath.Join(dir, fmt.Sprint(i, ".PNG"))
		if err := errors.Join(Check(path), pic.Save(path)); err != nil {
			t.Fatal(err)
		}
		if config := must(png.DecodeConfig(bytes.NewReader(must(os.ReadFile(path))))); config.Width != 1350 {
			t.Errorf("%s is %d pixels wide", pic.title, config.Width)
		}
	}
}

func TestCheckChangesNothing(t *testing.T) {
	dir := t.TempDir()
	old := filepath.Join(dir, "old.svg")
	if err := os.WriteFile(old, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]error{"old.svg": nil, "new.png": nil, "a.pdf": ErrFormat, "svg": ErrFormat, "absent/a.svg": fs.ErrNotExist} {
		if err := Check(filepath.Join(dir, name)); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", name, err, want)
		}
	}
	if left := must(os.ReadDir(dir)); len(left) != 1 || string(must(os.ReadFile(old))) != "old" {
		t.Errorf("left %v", left)
	}
}

func TestPairAgreesWithCompare(t *testing.T) {
	x, y := peaks("x", 1200, 0), peaks("y", 1100, 0.1)
	distance := func(o match.Options) string {
		m := must(match.Compare(t.Context(), must(match.Prepare(x.Channels...)), must(match.Prepare(y.Channels...)), o))
		return distanceText(m.Distance, m.Exact, 6)
	}
	for _, o := range []match.Options{{}, {Band: band.SakoeChiba, Cost: "abs"}, {Band: band.AC2AW, Normalize: match.Z}} {
		exact := distance(match.Options{Band: band.Full, Cost: o.Cost, Normalize: o.Normalize})
		says(t, pair(t, x, y, o, 0), "Distance "+distance(o)+", an upper bound; exact DTW gives "+exact+".", "its path", "exact path")
	}
	says(t, pair(t, x, y, match.Options{Band: band.Full}, 0), "Distance "+distance(match.Options{Band: band.Full})+", exact.", "no features")
}

func TestPairSaysWhatIsMissing(t *testing.T) {
	x, y := peaks("x", 1200, 0), peaks("y", 1100, 0.1)
	says(t, pair(t, x, y, match.Options{}, 1e6), "Distance ~", "The exact path is left out", "matches kept")
	says(t, pair(t, x, y, match.Options{}, 10), "The distance and the path are left out", "path of 2:1 averages")
	x, y = peaks("x", 100, 0), peaks("y", 90, 0.1)
	x.Channels, y.Channels = slices.Repeat(x.Channels, 7), slices.Repeat(y.Channels, 7)
	says(t, pair(t, x, y, match.Options{}, 0), "gave way to the full grid", "The first 6 of 7 channels", "channel 6")
}

func TestLongPairStaysSmall(t *testing.T) {
	if size := len(must(pair(t, peaks("x", 100_000, 0), peaks("y", 100_000, 0.1), match.Options{}, 2e9).encode(false))); size > 300_000 {
		t.Errorf("the SVG has %d bytes", size)
	}
}

func TestOccurrencesCountGapsAndShowTimes(t *testing.T) {
	in := one("in", math.NaN(), 0, 1, 5, 1, 0)
	found := []Occurrence{{match.Occurrence{Start: 2, End: 5, Distance: 1.5}, 3}}
	in.Offset = 100
	says(t, must(Occurrences([]Finding{{one("shape", 1, 5), in, found}}, match.None)), "3. at 102 distance 1.5, 4 points")
	for i := range 6 {
		in.Times = append(in.Times, time.Date(2026, 3, 1, 9+i, 0, 0, 0, time.UTC))
	}
	says(t, must(Occurrences([]Finding{{one("shape", 1, 5), in, found}}, match.None)), "3. at 2026-03-01 11:00", "12:00 12:30")
	says(t, must(Occurrences([]Finding{{one("shape", 1, 5), in, nil}}, match.None)), "Nothing matched")
}

func TestNeighboursMarkBoundsAndOmissions(t *testing.T) {
	rankings := []Ranking{{one("q", 1, 2), []Neighbour{{one("near", 1), 1, 2.5, false, false}}, 11}, {Query: one("alone", 1)}}
	says(t, must(Neighbours(rankings, 9, match.None)),
		"1. near distance ~2.5", boundNote, "2 of 9 queries", "10 of 11 neighbours", "alone No neighbour")
}

func TestTradeoff(t *testing.T) {
	says(t, Tradeoff([]eval.Result{
		{Trial: eval.Trial{Band: band.Full}},
		{Trial: eval.Trial{Band: band.SakoeChiba, Radius: "5%"}, Top5: 1, Error: 0.01, TimeGain: 0.9},
		{Trial: eval.Trial{Band: band.ACAW, Bins: 4}, Error: 50, TimeGain: -30},
		{Trial: eval.Trial{Band: band.FCAW}, Error: math.Inf(1)},
	}), "Use --band sakoe-chiba --radius 5%", "1 trial has no finite", "sakoe-chiba 5%", "-900%", "90%", "with other --bins")
}
