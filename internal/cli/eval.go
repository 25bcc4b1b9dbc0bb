package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/sdtw/sdtw/internal/cli/eval"
	"github.com/sdtw/sdtw/internal/cli/plot"
	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/messages"
)

type evalCmd struct {
	Set   string `arg:"" help:"A file, a folder of files, or - for standard input. Classes are optional."`
	Test  string `placeholder:"SET2" help:"Also classify these series by their nearest in the first set, and print the error rate."`
	First int    `default:"100" placeholder:"N" help:"Compare all pairs of the first N series; 0 takes every series. The default is 100."`
	Sweep bool   `default:"true" negatable:"" help:"Also try the paper's bands with descriptors of 4 to 128 bins."`
	Tune  bool   `default:"true" negatable:"" help:"With classes, also choose the radius and the penalty that classify best, by leave-one-out."`
	outputFlags
	plotFlags
	// Each trial chooses its own band, and every distance is needed.
	Options messages.Options `group:"Distance" embed:"" set:"omit=band radius max-radius neighbours tau-a tau-s tau-t tau-d symmetric mirror path k max-distance min-score min-amplitude open-begin open-end selector"`
	scaleFlag
	inputFlags
	secondSetFlags
	Extraction convert.Extraction `group:"Extraction" embed:""`
	lengthFlag `group:"Extraction"`
}

func (c *evalCmd) Run(ctx context.Context, console *daemon.Console) error {
	if err := c.checkPlot(); err != nil {
		return err
	}
	study, err := c.study(ctx, console)
	if err != nil {
		return err
	}
	trials := eval.Trials(c.Sweep)
	bar := newProgress(console, len(trials)*study.Steps())
	defer bar.hide()
	study.Progress = func() { bar.add(1) }

	w := c.writer(console, evalColumns(c.Test != "", study.Series)...)
	var results []eval.Result
	err = study.Run(ctx, trials, func(r eval.Result) error {
		results = append(results, r)
		bar.makeRoom()
		c.row(w, r, study.Settings.Bins)
		return w.Flush()
	})
	if err != nil {
		return err
	}
	bar.hide()
	best, why := eval.Recommend(results)
	// In a table the verdict is part of the result; CSV and JSON hold rows alone.
	out := console.Err
	if c.Output == report.Table {
		out = console.Out
	}
	_, err = fmt.Fprintf(out, "Use %s: %s.\n", best.Flags(), why)
	if err == nil && c.Plot != "" {
		err = plot.Tradeoff(results).Save(c.Plot)
	}
	if err == nil && c.Tune && study.CanTune() {
		err = tune(ctx, console, study, out)
	}
	return err
}

// tune prints what leave-one-out chooses.
func tune(ctx context.Context, console *daemon.Console, study *eval.Study, out io.Writer) error {
	bar := newProgress(console, study.TuningSteps())
	study.Progress = func() { bar.add(1) }
	t, err := study.Tune(ctx)
	bar.hide()
	if err != nil {
		return err
	}
	var text strings.Builder
	held := fmt.Sprint("all ", t.HeldOut, " series")
	if t.HeldOut < len(study.Train) {
		held = fmt.Sprintf("%d of the %d series (--first 0 takes all)", t.HeldOut, len(study.Train))
	}
	fmt.Fprintf(&text, "Leave-one-out on %s, by the nearest neighbour:\n", held)
	line := func(what string, c eval.Choice) {
		fmt.Fprintf(&text, "  %s: %s", what, c.Flags)
		if c.Remark != "" {
			fmt.Fprintf(&text, " (%s)", c.Remark)
		}
		fmt.Fprintf(&text, " gets %d wrong, an error of %.4f", c.Wrong, float64(c.Wrong)/float64(t.HeldOut))
		if !math.IsNaN(c.TestError) {
			fmt.Fprintf(&text, ", and has a test error of %.4f", c.TestError)
		}
		text.WriteString(".\n")
	}
	line("Exact DTW", t.Plain)
	line("Best radius", t.Radius)
	if t.Penalty != nil {
		line("Best penalty", *t.Penalty)
	}
	fmt.Fprintf(&text, "To classify, use %s.\n", t.Best().Flags)
	_, err = io.WriteString(out, text.String())
	return err
}

func (c *evalCmd) study(ctx context.Context, console *daemon.Console) (*eval.Study, error) {
	s := &eval.Study{Settings: c.Extraction.Settings()}
	_, err := checkOptions(&c.Options)
	if err := cmp.Or(err, c.checkSecond(c.Test), c.checkScale(c.Options.Weights, c.Options.Normalize)); err != nil {
		return nil, err
	}
	if c.First < 0 || c.First == 1 {
		return nil, daemon.Misuse("--first must be 0, or 2 or more")
	}
	if s.Train, err = c.read(ctx, c.Set, console); err != nil {
		return nil, err
	}
	if err := c.scaleOver(s.Train, &c.Options, console); err != nil {
		return nil, err
	}
	if s.Options, err = convert.Options(c.Options); err != nil {
		return nil, err
	}
	const leastHeldOut = 1000 // each is compared with the whole set
	if c.First > 0 {
		s.HeldOut = max(c.First, leastHeldOut)
	}
	s.Series = s.Train
	if c.First > 0 && len(s.Train) > c.First {
		console.Note("comparing the first %d of %d series; --first changes that", c.First, len(s.Train))
		s.Series = s.Train[:c.First]
	}
	if c.Test != "" {
		if s.Test, err = c.readSecond(ctx, c.Test, c.secondSetFlags, console); err != nil {
			return nil, err
		}
	}
	return s, cmp.Or(c.checkLengths(s.Train...), c.checkLengths(s.Test...), s.Check())
}

// evalMeasures are the columns after the trial's own. All are fractions of 1.
var evalMeasures = []struct {
	name string
	// percent shows it so in a table.
	percent bool
	of      func(eval.Result) float64
}{
	{"top5", false, func(r eval.Result) float64 { return r.Top5 }},
	{"top10", false, func(r eval.Result) float64 { return r.Top10 }},
	{"error", true, func(r eval.Result) float64 { return r.Error }},
	{"class_error", true, func(r eval.Result) float64 { return r.ClassError }},
	{"knn5", false, func(r eval.Result) float64 { return r.KNN5 }},
	{"knn10", false, func(r eval.Result) float64 { return r.KNN10 }},
	{"cells", true, func(r eval.Result) float64 { return r.Cells }},
	{"matching", true, func(r eval.Result) float64 { return r.Matching }},
	{"dp", true, func(r eval.Result) float64 { return r.Filling }},
	{"time_gain", true, func(r eval.Result) float64 { return r.TimeGain }},
}

func evalColumns(test bool, series []dataset.Series) []report.Column {
	columns := []report.Column{{Name: "band", Width: len("sakoe-chiba")}, {Name: "radius", Right: true}, {Name: "bins", Right: true}}
	for _, m := range evalMeasures {
		width := len("0.000")
		if m.percent {
			width = len("10000.0%")
		}
		columns = append(columns, report.Column{Name: m.name, Width: width, Right: true})
	}
	if test {
		columns = append(columns, report.Column{Name: "test_error", Right: true})
	}
	return append(columns, report.Column{Name: "work", Width: len("10000.0%"), Right: true}, report.Column{Name: "worst", Width: len("10000.0%"), Right: true},
		idColumn("worst_query", series), idColumn("worst_target", series))
}

func (c *evalCmd) row(w *report.Writer, r eval.Result, defaultBins int) {
	measure := func(x float64, digits int, percent bool) {
		switch {
		case c.Output != report.Table || math.IsNaN(x):
			w.Float(x)
		case percent:
			w.Text(strconv.FormatFloat(100*x, 'f', 1, 64) + "%")
		default:
			w.Text(strconv.FormatFloat(x, 'f', digits, 64))
		}
	}
	w.Text(string(r.Band))
	w.Text(r.Radius)
	switch {
	case !r.Band.UsesFeatures():
		w.Float(math.NaN())
	case r.Bins == 0:
		w.Int(int64(defaultBins))
	default:
		w.Int(int64(r.Bins))
	}
	for _, m := range evalMeasures {
		measure(m.of(r), 3, m.percent)
	}
	if c.Test != "" {
		measure(r.TestError, 4, false)
	}
	measure(r.Work, 0, true)
	measure(r.Worst, 3, true)
	w.Text(r.WorstPair[0])
	w.Text(r.WorstPair[1])
}
