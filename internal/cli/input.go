package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/dataset/promql"
	"github.com/sdtw/sdtw/internal/dataset/text"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/match"
)

// promqlPrefix marks a SET that is a query in place of a path.
const promqlPrefix = "promql:"

// inputFlags say how to read a SET.
type inputFlags struct {
	Files dataset.Options `group:"Input" embed:""`

	From string `group:"Input" placeholder:"TIME" help:"Take the first set from this time on: 2026-01-31T14:00:00Z, now-2h, or an offset where there are no times."`
	To   string `group:"Input" placeholder:"TIME" help:"Take the first set up to this time, inclusive."`

	Prometheus       string        `group:"Input" placeholder:"URL" env:"SDTW_PROMETHEUS" help:"The server for a set given as promql:QUERY. Its range defaults to the last hour."`
	PrometheusToken  string        `group:"Input" placeholder:"TOKEN" env:"SDTW_PROMETHEUS_TOKEN" type:"secret" help:"A bearer token for that server."`
	PrometheusHeader []string      `group:"Input" placeholder:"'NAME: VALUE'" sep:"none" help:"A header for that server, such as Mimir's X-Scope-OrgID. May be repeated."`
	PrometheusStep   time.Duration `group:"Input" placeholder:"D" help:"The step of a PromQL query. The default is 1m, and finer for a range under 45 minutes."`

	// second is set while the second set is read.
	second    *secondSetFlags
	stdinRead bool
	now       time.Time
	// firstStep is the step that was chosen for the first query.
	firstStep time.Duration
}

// secondSetFlags give a second SET its own range, and its own flags for files.
type secondSetFlags struct {
	InFrom   string          `group:"Input, for the second set alone" placeholder:"TIME" help:"Take the second set from this time on. A PromQL query defaults to the first set's range."`
	InTo     string          `group:"Input, for the second set alone" placeholder:"TIME" help:"Take the second set up to this time, inclusive."`
	InDetect bool            `group:"Input, for the second set alone" help:"Leave the flags for files to the first set, and detect the second's form."`
	InFiles  dataset.Options `group:"Input, for the second set alone" embed:"" prefix:"in-"`
}

// read reads a command's first SET.
func (f *inputFlags) read(ctx context.Context, name string, console *daemon.Console) ([]dataset.Series, error) {
	return f.readRange(ctx, name, f.From, f.To, console)
}

func (f *inputFlags) readSecond(ctx context.Context, name string, r secondSetFlags, console *daemon.Console) ([]dataset.Series, error) {
	if strings.HasPrefix(name, promqlPrefix) && r.InFrom == "" && r.InTo == "" {
		r.InFrom, r.InTo = f.From, f.To
	}
	f.second = &r
	defer func() { f.second = nil }()
	return f.readRange(ctx, name, r.InFrom, r.InTo, console)
}

// checkSecond is for a command whose second set is optional.
func (r secondSetFlags) checkSecond(name string) error {
	if name == "" && r != (secondSetFlags{}) {
		return daemon.Misuse("--in-from and the other flags for a second set need one")
	}
	return nil
}

// options returns those for the second set's files, given the first's.
func (r secondSetFlags) options(first dataset.Options) dataset.Options {
	if r.InDetect {
		first = dataset.Options{MaxMiB: first.MaxMiB, KeepHoles: first.KeepHoles}
	}
	return first.With(r.InFiles)
}

func (f *inputFlags) parseRange(fromText, toText string) (from, to dataset.Instant, err error) {
	if f.now.IsZero() {
		f.now = time.Now().Truncate(time.Second)
	}
	from, fromErr := dataset.ParseInstant(fromText, f.now)
	to, toErr := dataset.ParseInstant(toText, f.now)
	if err := cmp.Or(fromErr, toErr); err != nil {
		return from, to, daemon.Misuse("%w", err)
	}
	return from, to, nil
}

// readUncut prints the reader's notes. The range is only that of a query.
func (f *inputFlags) readUncut(ctx context.Context, name string, from, to dataset.Instant, console *daemon.Console) ([]dataset.Series, error) {
	set, err := f.readSet(ctx, name, from, to, console)
	return set.Series, err
}

func (f *inputFlags) readSet(ctx context.Context, name string, from, to dataset.Instant, console *daemon.Console) (set dataset.Set, err error) {
	o := f.Files
	if f.second != nil {
		o = f.second.options(o)
	}
	if err := o.Check(); err != nil {
		return set, daemon.Misuse("%w", err)
	}
	if expr, isQuery := strings.CutPrefix(name, promqlPrefix); isQuery {
		if set, err = f.query(ctx, expr, from, to, console); err == nil {
			set, err = dataset.Adjust(set, "the query", o)
		}
	} else {
		set, err = f.file(ctx, name, o, console)
	}
	if err != nil {
		return dataset.Set{}, f.adviseOneSet(err)
	}
	for _, note := range set.Notes {
		console.Note("%s", note)
	}
	return set, nil
}

// adviseOneSet says how to give the flag that a refusal names to only one of two sets.
func (f *inputFlags) adviseOneSet(err error) error {
	named := regexp.MustCompile(` --([a-z-]+)`).FindStringSubmatch(err.Error())
	if named == nil || named[1] == "max-input-mib" || strings.HasPrefix(named[1], "prometheus") {
		return err
	}
	flag := named[1]
	given := slices.ContainsFunc(f.Files.Flags(), func(arg string) bool { return strings.HasPrefix(arg, "--"+flag) })
	switch {
	case f.second == nil && given:
		return fmt.Errorf("%w (with two sets, --in-%s is for the second alone)", err, flag)
	case f.second == nil:
		return err
	case given && !f.second.InDetect:
		return fmt.Errorf("%w (with --in-detect, --%s is for the first set alone)", err, flag)
	}
	return fmt.Errorf("%w (for this set alone, write --in-%s)", err, flag)
}

func (f *inputFlags) readRange(ctx context.Context, name, fromText, toText string, console *daemon.Console) ([]dataset.Series, error) {
	from, to, err := f.parseRange(fromText, toText)
	if err != nil {
		return nil, err
	}
	set, err := f.readUncut(ctx, name, from, to, console)
	if err != nil {
		return nil, err
	}
	return f.usable(name, set, from, to, console)
}

// usable cuts a set to a range, and refuses a series that the services would. It leaves out one that is
// mostly gaps, as exports and queries often catch a short-lived series; and from a query, any other too.
func (f *inputFlags) usable(name string, set []dataset.Series, from, to dataset.Instant, console *daemon.Console) ([]dataset.Series, error) {
	const advice, mostNotes = "--fill linear or --fill hold closes any number of gaps", 10
	var gappy []error
	usable := set[:0]
	for _, s := range set {
		s, err := s.Cut(from, to)
		sparse := false
		if err == nil {
			err = f.checkValues(s.Channels)
			sparse = err != nil && !slices.ContainsFunc(s.Channels, isOutOfRange)
		}
		switch {
		case err == nil:
			usable = append(usable, s)
		case strings.HasPrefix(name, promqlPrefix):
			console.Note("left out %s: %v", s.ID, err)
		case sparse:
			gappy = append(gappy, fmt.Errorf("series %q: %w", s.ID, err))
		default:
			return nil, fmt.Errorf("%s: series %q: %w", name, s.ID, err)
		}
	}
	switch {
	case len(usable) == 0 && gappy != nil:
		return nil, f.adviseOneSet(fmt.Errorf("%s: %w; %s", name, gappy[0], advice))
	case len(usable) == 0:
		return nil, errors.New("the query gives no usable series")
	}
	for _, err := range gappy[:min(len(gappy), mostNotes)] {
		console.Note("%s: left out %v; %s", name, err, advice)
	}
	if len(gappy) > mostNotes {
		console.Note("%s: left out %d more series of mostly gaps", name, len(gappy)-mostNotes)
	}
	return usable, nil
}

func isOutOfRange(values []float64) bool {
	return slices.ContainsFunc(values, func(v float64) bool { return math.Abs(v) > dtw.MaxMagnitude })
}

func (f *inputFlags) checkValues(channels [][]float64) error {
	if f.Files.KeepHoles && len(channels) == 1 && slices.ContainsFunc(channels[0], math.IsNaN) {
		if known := slices.DeleteFunc(slices.Clone(channels[0]), math.IsNaN); len(known) > 0 {
			channels = [][]float64{known}
		}
	}
	_, err := match.Prepare(channels...)
	return convert.Error(err)
}

func (f *inputFlags) file(ctx context.Context, path string, o dataset.Options, console *daemon.Console) (dataset.Set, error) {
	if path == "-" {
		if f.stdinRead {
			return dataset.Set{}, daemon.Misuse("standard input can be only one of the sets")
		}
		f.stdinRead = true
	}
	o.Stdin = console.In
	defer limitGarbage(cmp.Or(o.MaxMiB, text.DefaultMiB))()
	return readUnlessCancelled(ctx, path, o)
}

var limitingGarbage sync.Mutex

// limitGarbage has garbage collected before the process grows by so many MiB, until the function that it
// returns is called. Otherwise a reader that holds just under its limit would take twice that.
func limitGarbage(mib int) (end func()) {
	if !limitingGarbage.TryLock() {
		return func() {}
	}
	var now runtime.MemStats
	runtime.ReadMemStats(&now)
	before := debug.SetMemoryLimit(-1)
	debug.SetMemoryLimit(min(before, int64(now.HeapAlloc+now.Sys-now.HeapSys)+int64(max(mib, 16))<<20))
	return func() {
		debug.SetMemoryLimit(before)
		limitingGarbage.Unlock()
	}
}

func (f *inputFlags) query(ctx context.Context, expr string, from, to dataset.Instant, console *daemon.Console) (dataset.Set, error) {
	if f.Prometheus == "" {
		return dataset.Set{}, daemon.Misuse("a PromQL query needs --prometheus")
	}
	end := to.Time(f.now)
	start := from.Time(end.Add(-time.Hour))
	chosen := f.PrometheusStep == 0 && f.firstStep == 0
	q := promql.Query{
		Server: f.Prometheus, Token: f.PrometheusToken, Headers: f.PrometheusHeader, Expr: expr,
		From: start, To: end, Step: f.queryStep(end.Sub(start), console),
	}
	set, err := promql.Read(ctx, q)
	if err != nil || !chosen || q.Step == promql.DefaultStep {
		return set, err
	}
	if f.firstStep, err = promql.ScrapeStep(ctx, q, set.Series); err != nil {
		console.Note("%v", err)
	}
	if f.firstStep == q.Step {
		return set, nil
	}
	console.Note("its samples are %v apart, so that is the step instead", f.firstStep)
	q.Step = f.firstStep
	return promql.Read(ctx, q)
}

// queryStep suits the first query's step to its range. A later query keeps that step
// where it can, so that the two sets are comparable point by point.
func (f *inputFlags) queryStep(span time.Duration, console *daemon.Console) time.Duration {
	if f.PrometheusStep != 0 {
		return f.PrometheusStep
	}
	if f.firstStep == 0 {
		f.firstStep = promql.StepFor(span)
		if f.firstStep != promql.DefaultStep && span > 0 {
			console.Note("a range of %v is read at a step of %v; --prometheus-step sets another", span, f.firstStep)
		}
		return f.firstStep
	}
	step := promql.Coarsen(f.firstStep, span)
	if step != f.firstStep {
		console.Note("a range of %v is read at a step of %v, and the first set at %v; --prometheus-step sets one for both", span, step, f.firstStep)
	}
	return step
}

// readUnlessCancelled leaves the read behind when ctx ends, since one of standard input cannot be interrupted.
func readUnlessCancelled(ctx context.Context, path string, o dataset.Options) (dataset.Set, error) {
	var set dataset.Set
	done := make(chan error, 1)
	go func() {
		var err error
		set, err = dataset.Read(path, o)
		done <- err
	}()
	select {
	case err := <-done:
		return set, err
	case <-ctx.Done():
		return dataset.Set{}, ctx.Err()
	}
}
