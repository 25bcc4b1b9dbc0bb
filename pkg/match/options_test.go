package match_test

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
	"github.com/sdtw/sdtw/pkg/match"
)

// These tests fail if an option is dropped between this package and the kernels.
// Each field has a case that sets it. On every route through the package, that
// must change the answer, to the one that band and dtw give when called directly.

// optionCase sets one field of match.Options or of band.Thresholds.
type optionCase struct {
	set func(o *match.Options, f *fixture)
	// bands lists those that take the option; nil stands for a band of each sort.
	bands []band.Kind
	// normalize is what the option needs.
	normalize match.Normalization
	// sameBand says that the option has no bearing on the band, and so on Explain.
	sameBand bool
	// sameResult says that it changes no result, and so needs a test of its own.
	sameResult bool
}

var onlyACAW = []band.Kind{band.ACAW}

var optionCases = map[string]optionCase{
	"Cost":         {set: func(o *match.Options, _ *fixture) { o.Cost = dtw.Abs }},
	"Band":         {set: func(o *match.Options, _ *fixture) { o.Band = band.Itakura }},
	"Radius":       {set: func(o *match.Options, _ *fixture) { o.Radius = band.Samples(3) }, bands: []band.Kind{band.SakoeChiba, band.ACFW, band.Salient}},
	"MaxRadius":    {set: func(o *match.Options, _ *fixture) { o.MaxRadius = band.Samples(1) }, bands: onlyACAW},
	"Neighbours":   {set: func(o *match.Options, _ *fixture) { o.Neighbours = 4 }, bands: []band.Kind{band.AC2AW}},
	"Thresholds":   {set: func(o *match.Options, _ *fixture) { o.Thresholds = &band.Thresholds{Scale: 1, Dominance: 1} }, bands: onlyACAW},
	"Symmetric":    {set: func(o *match.Options, _ *fixture) { o.Symmetric = true }, bands: onlyACAW},
	"Tolerance":    {set: func(o *match.Options, _ *fixture) { o.Tolerance = band.NoTolerance }, bands: []band.Kind{band.Salient}},
	"Normalize":    {set: func(o *match.Options, _ *fixture) { o.Normalize = match.Z }},
	"Mirror":       {set: func(o *match.Options, _ *fixture) { o.Mirror = true }},
	"Path":         {set: func(o *match.Options, _ *fixture) { o.Path = true }, sameBand: true},
	"K":            {set: func(o *match.Options, _ *fixture) { o.K = 2 }},
	"MaxDistance":  {set: func(o *match.Options, f *fixture) { o.MaxDistance = f.limitFor(*o, 2) }},
	"MinScore":     {set: func(o *match.Options, f *fixture) { o.MinScore = f.directSearch(*o).bestScore() }, normalize: match.Z},
	"Penalty":      {set: func(o *match.Options, _ *fixture) { o.Penalty = 3 }, sameBand: true},
	"Weights":      {set: func(o *match.Options, _ *fixture) { o.Weights = &match.Weights{4} }, sameBand: true},
	"OpenBegin":    {set: func(o *match.Options, _ *fixture) { o.OpenBegin = true }},
	"OpenEnd":      {set: func(o *match.Options, _ *fixture) { o.OpenEnd = true }},
	"PerPoint":     {set: func(o *match.Options, _ *fixture) { o.PerPoint = true }, sameBand: true},
	"MinAmplitude": {set: func(o *match.Options, f *fixture) { o.MinAmplitude = f.greatestAmplitude() }},
	// See TestWorkersReachTheKernel.
	"Workers": {set: func(o *match.Options, _ *fixture) { o.Workers = 3 }, sameResult: true},
}

var thresholdCases = map[string]func(*band.Thresholds){
	"Amplitude": func(t *band.Thresholds) { t.Amplitude = 0.05 },
	"Scale":     func(t *band.Thresholds) { t.Scale = 1 },
	"Shift":     func(t *band.Thresholds) { t.Shift = 0.01 },
	"Dominance": func(t *band.Thresholds) { t.Dominance = 5 },
}

// route is one way through the package.
type route struct {
	name string
	// choose sets the options that select the route, unless the case has set them.
	choose func(o *match.Options, f *fixture)
	// call is the way under test, and direct gives the answer that it should.
	call, direct func(f *fixture, o match.Options) outcome
	// refuses lists the options that are an error on this route.
	refuses []string
	// bandOnly says that it fills no band. large is for exact grids so large that
	// they are pruned, and never batched.
	bandOnly, large bool
}

var routes = []route{
	{name: "Compare", call: (*fixture).compareEach, direct: (*fixture).directSearch, refuses: []string{"K", "MaxDistance", "MinScore", "MinAmplitude"}},
	{name: "Compare on a large grid", call: (*fixture).compareEach, direct: (*fixture).directSearch, refuses: []string{"K", "MaxDistance", "MinScore", "MinAmplitude"}, large: true},
	// In band.Full, this is the batch kernel.
	{name: "Search of all", call: (*fixture).search, direct: (*fixture).directSearch},
	{name: "Search with K", call: (*fixture).search, direct: (*fixture).directSearch, choose: func(o *match.Options, _ *fixture) { o.K = cmp.Or(o.K, 4) }},
	{name: "Search with MaxDistance", call: (*fixture).search, direct: (*fixture).directSearch, choose: func(o *match.Options, f *fixture) {
		o.MaxDistance = cmp.Or(o.MaxDistance, f.limitFor(*o, 4))
	}},
	{name: "Search with Path", call: (*fixture).search, direct: (*fixture).directSearch, choose: func(o *match.Options, _ *fixture) { o.Path = true }},
	{name: "Search with Mirror", call: (*fixture).search, direct: (*fixture).directSearch, choose: func(o *match.Options, _ *fixture) { o.Mirror = true }},
	{name: "Explain", call: (*fixture).explain, direct: (*fixture).directExplain, refuses: []string{"K", "MaxDistance", "MinScore", "MinAmplitude", "Mirror"}, bandOnly: true},
}

// eachField runs check on the case of each field of T, and fails for a field without one.
func eachField[T, Case any](t *testing.T, cases map[string]Case, table string, check func(t *testing.T, field string, c Case)) {
	for field := range reflect.TypeFor[T]().Fields() {
		t.Run(field.Name, func(t *testing.T) {
			c, ok := cases[field.Name]
			if !ok {
				t.Fatalf("%v has a new field. Add %q to %s in pkg/match/options_test.go, with a value that changes the answer.", reflect.TypeFor[T](), field.Name, table)
			}
			check(t, field.Name, c)
		})
	}
}

// copyByName returns a To with the fields of from that it has too. It is how the
// tests convert options without the code that they are testing.
func copyByName[To, From any](from From) (to To) {
	for field, value := range reflect.ValueOf(&to).Elem().Fields() {
		if source := reflect.ValueOf(from).FieldByName(field.Name); source.IsValid() {
			value.Set(source)
		}
	}
	return to
}

func directBandOptions(o match.Options) band.Options {
	b := copyByName[band.Options](o)
	b.Kind = o.Band
	return b
}

func TestOptionsOfBandAndDTWAreDeclaredHere(t *testing.T) {
	for _, lower := range []reflect.Type{reflect.TypeFor[band.Options](), reflect.TypeFor[dtw.Options]()} {
		for field := range lower.Fields() {
			if _, ok := reflect.TypeFor[match.Options]().FieldByName(field.Name); !ok && field.Name != "Kind" {
				t.Errorf("%v has a new field. Add %s to match.Options, and pass it on in BandOptions or DTWOptions.", lower, field.Name)
			}
		}
	}
}

func TestEveryOptionReachesTheKernel(t *testing.T) {
	eachField[match.Options](t, optionCases, "optionCases", checkRoutes)
}

func TestEveryThresholdReachesTheBand(t *testing.T) {
	eachField[band.Thresholds](t, thresholdCases, "thresholdCases", func(t *testing.T, field string, set func(*band.Thresholds)) {
		thresholds := band.DefaultThresholds()
		set(&thresholds)
		checkRoutes(t, field, optionCase{set: func(o *match.Options, _ *fixture) { o.Thresholds = &thresholds }, bands: onlyACAW})
	})
}

func checkRoutes(t *testing.T, field string, c optionCase) {
	bands := c.bands
	if bands == nil {
		bands = []band.Kind{band.Full, band.ACAW, band.Salient}
	}
	for _, r := range routes {
		tried, changed := false, false
		for _, kind := range bands {
			if r.large && kind != band.Full {
				continue
			}
			f := newFixture(t, kind, r.large)
			without, with := match.Options{Band: kind, Normalize: c.normalize}, match.Options{Band: kind, Normalize: c.normalize}
			c.set(&with, f)
			if slices.Contains(r.refuses, field) {
				if err := r.call(f, with).err; !errors.Is(err, match.ErrInvalidOptions) {
					t.Errorf("%s should refuse %s, but its error is %v", r.name, field, err)
				}
				continue
			}
			if r.choose != nil {
				r.choose(&without, f)
				r.choose(&with, f)
			}
			if !reflect.DeepEqual(with.BandOptions(), directBandOptions(with)) || !reflect.DeepEqual(with.DTWOptions(), copyByName[dtw.Options](with)) {
				t.Fatalf("BandOptions or DTWOptions drops a field of %+v", with)
			}
			got, want := r.call(f, with), r.direct(f, with)
			if got.err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%s in band %s drops %s: its answer is not that of band and dtw (error: %v)", r.name, kind, field, got.err)
			}
			// Where the route itself sets the field, there is nothing to compare.
			if !reflect.DeepEqual(with, without) {
				tried, changed = true, changed || !reflect.DeepEqual(want, r.direct(f, without))
			}
		}
		if exempt := c.sameResult || c.sameBand && r.bandOnly; tried && !changed && !exempt {
			t.Errorf("%s changes nothing in %s. Either band or dtw ignores it, or its case needs another value, or directSearch must apply it.", field, r.name)
		}
	}
}

// fixture is a query with its targets.
type fixture struct {
	t       *testing.T
	query   *match.Series
	targets []*match.Series
}

// newFixture returns warped copies of one walk, of which the first is upside down.
func newFixture(t *testing.T, kind band.Kind, large bool) *fixture {
	length, count := 150, 9
	switch {
	case large:
		length, count = 4100, 1
	case kind == band.Salient:
		length, count = 1100, 5 // or it would give way to band.Full
	}
	r := rand.New(rand.NewPCG(1, 2))
	walk := reference.Walk(r, length)
	f := &fixture{t: t, query: prepare(t, walk)}
	for i := range count {
		values := reference.Warp(r, walk, 0.5)
		if i == 0 {
			values = upsideDown(values)
		}
		f.targets = append(f.targets, prepare(t, values))
	}
	return f
}

func upsideDown(values []float64) (turned []float64) {
	low, high := slices.Min(values), slices.Max(values)
	for _, v := range values {
		turned = append(turned, max(high-(v-low), low))
	}
	return turned
}

// outcome is all that a route returns.
type outcome struct {
	matches []match.Match
	band    band.Result
	pairs   []band.Pair
	err     error
}

func (out outcome) bestScore() *float64 {
	return slices.MaxFunc(out.matches, func(a, b match.Match) int { return cmp.Compare(*a.Score, *b.Score) }).Score
}

func (f *fixture) search(o match.Options) (out outcome) {
	out.matches, out.err = match.Search(f.t.Context(), f.query, f.targets, o)
	return out
}

func (f *fixture) compareEach(o match.Options) (out outcome) {
	for i, target := range f.targets {
		m, err := match.Compare(f.t.Context(), f.query, target, o)
		m.Index = i
		out.matches, out.err = append(out.matches, m), cmp.Or(out.err, err)
	}
	return out
}

func (f *fixture) explain(o match.Options) (out outcome) {
	out.band, out.pairs, out.err = match.Explain(f.t.Context(), f.query, f.targets[len(f.targets)-1], o)
	return out
}

func (f *fixture) must(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

// directSeries prepares values as this package should.
func (f *fixture) directSeries(raw []float64, o match.Options) (*dtw.Series, *band.Series) {
	compared := raw
	if o.Normalize == match.Z {
		compared, _, _ = features.Normalize(raw)
	}
	if o.Weights != nil {
		compared = floats.ScaleTo(make([]float64, len(raw)), math.Sqrt((*o.Weights)[0]), compared)
	}
	values, err := dtw.NewSeries(compared)
	f.must(err)
	return values, band.NewSeries(values, func() []features.Feature {
		found, err := features.Extract(features.Default(), raw)
		f.must(err)
		return found
	})
}

func (f *fixture) directExplain(o match.Options) (out outcome) {
	_, x := f.directSeries(f.query.Channels()[0], o)
	_, y := f.directSeries(f.targets[len(f.targets)-1].Channels()[0], o)
	out.band, out.err = band.Build(f.t.Context(), x, y, directBandOptions(o))
	f.must(out.err)
	out.pairs, out.err = band.Pairs(f.t.Context(), x, y, directBandOptions(o))
	return out
}

func (f *fixture) directCompare(query []float64, target int, o match.Options) match.Match {
	x, xBand := f.directSeries(query, o)
	y, yBand := f.directSeries(f.targets[target].Channels()[0], o)
	built, err := band.Build(f.t.Context(), xBand, yBand, directBandOptions(o))
	f.must(err)
	m := match.Match{Index: target, Exact: built.Band.Cells() == int64(x.Len()*y.Len()), Band: built.Kind, Cells: built.Cells}
	if o.Path {
		m.Distance, m.Path, err = dtw.Path(f.t.Context(), x, y, built.Band, copyByName[dtw.Options](o))
	} else {
		m.Distance, err = dtw.Distance(f.t.Context(), x, y, built.Band, copyByName[dtw.Options](o))
	}
	f.must(err)
	if o.OpenBegin || o.OpenEnd {
		_, path, _ := dtw.Path(f.t.Context(), x, y, built.Band, copyByName[dtw.Options](o))
		m.Start, m.End = path[0][1], path[len(path)-1][1]
	}
	if m.Exact {
		m.LowerBound = m.Distance
	} else {
		proof, err := band.Measure(f.t.Context(), xBand, yBand, directBandOptions(o), dtw.Options{PerPoint: o.PerPoint})
		f.must(err)
		m.LowerBound, m.Exact = proof.LowerBound, proof.Filled && proof.LowerBound == m.Distance
	}
	if o.Normalize == match.Z && o.Cost != dtw.Abs {
		m.Score = new(1 - float64(m.Distance*m.Distance)/float64(x.Len()+y.Len()))
	}
	return m
}

// directSearch is Search without its shortcuts: one pair at a time, straight from
// band and dtw. It applies the options that neither of those has.
func (f *fixture) directSearch(o match.Options) (out outcome) {
	query, limit := f.query.Channels()[0], math.Inf(1)
	if o.MaxDistance != nil {
		limit, o.MaxDistance = *o.MaxDistance, nil
	}
	for target := range f.targets {
		m := f.directCompare(query, target, o)
		if o.Mirror {
			mirrored := f.directCompare(upsideDown(query), target, o)
			lower := min(m.LowerBound, mirrored.LowerBound)
			if mirrored.Distance < m.Distance {
				m, m.Mirrored = mirrored, true
			}
			m.LowerBound, m.Exact = lower, m.Exact && lower == m.Distance
		}
		if f.amplitude(target) >= o.MinAmplitude && m.Distance <= limit && (o.MinScore == nil || *m.Score >= *o.MinScore) {
			out.matches = append(out.matches, m)
		}
	}
	if o.K > 0 {
		slices.SortStableFunc(out.matches, func(a, b match.Match) int { return cmp.Compare(a.Distance, b.Distance) })
		out.matches = out.matches[:min(o.K, len(out.matches))]
	}
	return out
}

func (f *fixture) amplitude(target int) float64 {
	values := f.targets[target].Channels()[0]
	return slices.Max(values) - slices.Min(values)
}

func (f *fixture) greatestAmplitude() (most float64) {
	for target := range f.targets {
		most = max(most, f.amplitude(target))
	}
	return most
}

// limitFor returns the MaxDistance that keeps count targets.
func (f *fixture) limitFor(o match.Options, count int) *float64 {
	o.K, o.Path, o.MinScore, o.MinAmplitude = count, false, nil, 0
	matches := f.directSearch(o).matches
	return &matches[len(matches)-1].Distance
}

// goroutineCounter is a context that notes which goroutines check it.
type goroutineCounter struct {
	context.Context
	mu   sync.Mutex
	seen map[string]bool
}

func (c *goroutineCounter) Err() error {
	var stack [32]byte // it starts "goroutine 7 [running]:"
	id, _, _ := strings.Cut(string(stack[:runtime.Stack(stack[:], false)]), "[")
	c.mu.Lock()
	defer c.mu.Unlock()
	c.seen[id] = true
	return c.Context.Err()
}

func TestWorkersReachTheKernel(t *testing.T) {
	// The grid is large and wide enough for its strips to be filled in parallel, and noise keeps it from being pruned.
	r := rand.New(rand.NewPCG(1, 2))
	noise := len(shapes) - 1
	x, y := prepare(t, draw(r, noise, 1700, 1, 1)...), prepare(t, draw(r, noise, 10_000, 1, 1)...)
	for _, o := range []match.Options{{}, {K: 1}, {MaxDistance: new(1e9)}, {Path: true}, {Mirror: true}} {
		for _, workers := range []int{1, 2} {
			o.Band, o.Workers = band.Full, workers
			ctx := &goroutineCounter{Context: t.Context(), seen: map[string]bool{}}
			if _, err := match.Search(ctx, x, []*match.Series{y}, o); err != nil {
				t.Fatal(err)
			}
			if parallel := len(ctx.seen) > 1; parallel != (workers > 1) {
				t.Errorf("%+v ran on %d goroutines", o, len(ctx.seen))
			}
		}
	}
}

// findCase sets one field of match.FindOptions.
type findCase struct {
	set func(o *match.FindOptions)
	// only names the normalisation that takes the option, unless both do.
	only match.Normalization
	// findOnly says that the option is not for a Detector, and detectorOnly that it is not for Find.
	findOnly, detectorOnly bool
}

var findCases = map[string]findCase{
	"Cost":         {set: func(o *match.FindOptions) { o.Cost = dtw.Abs }},
	"Normalize":    {set: func(o *match.FindOptions) { o.Normalize = match.Z }, only: match.None},
	"MaxDistance":  {set: func(o *match.FindOptions) { o.MaxDistance = new(2.5) }},
	"K":            {set: func(o *match.FindOptions) { o.K = 1 }, findOnly: true},
	"Stretch":      {set: func(o *match.FindOptions) { o.Stretch = 1 }, only: match.None},
	"Radius":       {set: func(o *match.FindOptions) { o.Radius = band.Samples(0) }, only: match.Z},
	"MinAmplitude": {set: func(o *match.FindOptions) { o.MinAmplitude = 8 }, only: match.Z},
	"MinScore":     {set: func(o *match.FindOptions) { o.MinScore = new(0.9) }, only: match.Z},
	"MaxDelay":     {set: func(o *match.FindOptions) { o.MaxDelay = new(0) }, detectorOnly: true},
	"Penalty":      {set: func(o *match.FindOptions) { o.Penalty = 2 }},
	"Weights":      {set: func(o *match.FindOptions) { o.Weights = &match.Weights{3} }},
}

func TestEveryFindOptionReachesTheKernel(t *testing.T) {
	values := reference.Walk(rand.New(rand.NewPCG(1, 2)), 600)
	shape, series := prepare(t, values[200:230]), prepare(t, values)
	run := func(t *testing.T, route string, o match.FindOptions) (found []match.Occurrence) {
		pattern, err := match.NewPattern(shape, o)
		if err != nil {
			t.Fatal(err)
		}
		if route == "Find" {
			found, err = pattern.Find(t.Context(), series)
			if err != nil {
				t.Fatal(err)
			}
			return found
		}
		return stream(pattern, values)
	}

	eachField[match.FindOptions](t, findCases, "findCases", func(t *testing.T, field string, c findCase) {
		for _, normalize := range []match.Normalization{match.None, match.Z} {
			for _, route := range []string{"Find", "Detector"} {
				if c.only != "" && c.only != normalize || c.findOnly && route != "Find" || c.detectorOnly && route == "Find" {
					continue
				}
				without, with := match.FindOptions{Normalize: normalize}, match.FindOptions{Normalize: normalize}
				c.set(&with)
				found := run(t, route, with)
				if len(found) == 0 || slices.Equal(found, run(t, route, without)) {
					t.Errorf("%s with normalize %s drops %s, or its case needs another value: it found %v", route, normalize, field, found)
				}
				// Each distance is that of a comparison with the same options.
				o := copyByName[match.Options](with)
				o.Band = band.Full
				if with.Normalize == match.Z {
					o.Band = band.SakoeChiba
				}
				for _, occurrence := range found {
					stretch := prepare(t, values[occurrence.Start:occurrence.End+1])
					if matches := search(t, shape, []*match.Series{stretch}, o); len(matches) != 1 || matches[0].Distance != occurrence.Distance {
						t.Errorf("%s with normalize %s drops %s: it found %+v, but Search gives %+v", route, normalize, field, occurrence, matches)
					}
				}
			}
		}
	})
}
