package cli

import (
	"errors"
	"math"

	"github.com/sdtw/sdtw/internal/bridge"
	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/messages"
)

// outputFlags choose the form of the results.
type outputFlags struct {
	Output report.Format `short:"o" enum:"table,csv,json" default:"table" help:"Form of the results: table, csv or json (JSON Lines)."`
}

func (f outputFlags) writer(console *Console, columns ...report.Column) *report.Writer {
	return report.New(console.Out, isTerminal(console.Out), f.Output, columns...)
}

// measureFlags are the options that mean the same in every band.
type measureFlags struct {
	Cost      string `group:"Distance" placeholder:"KIND" help:"squared (the default) or abs."`
	Normalize string `group:"Distance" placeholder:"KIND" help:"none (the default), or z to ignore each series' level and scale."`
}

// distanceFlags are the options that decide a pair's distance.
type distanceFlags struct {
	measureFlags
	Band       string   `group:"Distance" placeholder:"NAME" help:"salient, full (exact), sakoe-chiba, itakura, fc-aw, ac-fw, ac-aw or ac2-aw. The default is salient, but full for search."`
	Radius     string   `group:"Distance" placeholder:"R" help:"Samples each side of the core (15), or a share of the longer series (5%). The lower bound of an adaptive width."`
	MaxRadius  string   `group:"Distance" placeholder:"R" help:"The upper bound of an adaptive width."`
	Neighbours int      `group:"Distance" placeholder:"N" help:"Intervals on each side over which ac2-aw averages."`
	TauA       *float64 `group:"Distance" placeholder:"X" help:"How far matched features may differ in amplitude."`
	TauS       *float64 `group:"Distance" placeholder:"X" help:"How far matched features may differ in scale."`
	TauT       *float64 `group:"Distance" placeholder:"X" help:"How far apart in time matched features may be."`
	TauD       *float64 `group:"Distance" placeholder:"X" help:"How far a feature's best match must beat its next."`
	Symmetric  bool     `group:"Distance" help:"Join the band of (x, y) with that of (y, x)."`
}

// optionFlags are a request's options, under their names on the wire.
type optionFlags struct {
	distanceFlags
	Mirror      bool     `group:"Distance" help:"Also try each query upside down, as for disk used against disk free."`
	Path        bool     `group:"Distance" help:"Also print the warp path."`
	MaxDistance *float64 `group:"Distance" placeholder:"X" help:"Print only distances at or under this."`
}

// options checks here what a matcher would, so that misuse shows before any work.
// bridge.Options turns the result into the library's options.
func (f *optionFlags) options(k *int) (messages.Options, error) {
	o := messages.Options{
		Cost: f.Cost, Normalize: f.Normalize, Band: f.Band, Radius: messages.Radius(f.Radius),
		MaxRadius: messages.Radius(f.MaxRadius), Neighbours: f.Neighbours,
		TauA: f.TauA, TauS: f.TauS, TauT: f.TauT, TauD: f.TauD,
		Symmetric: f.Symmetric, Mirror: f.Mirror, Path: f.Path, K: k, MaxDistance: f.MaxDistance,
	}
	for _, bound := range []*float64{o.TauA, o.TauS, o.TauT, o.TauD, o.MaxDistance} {
		if bound != nil {
			*bound = min(*bound, math.MaxFloat64) // JSON has no infinity
		}
	}
	if k != nil && *k < 1 {
		return o, misuse("-k must be at least 1")
	}
	_, err := bridge.Options(o)
	if refusal, ok := errors.AsType[*messages.Error](err); ok {
		return o, misuse("%s", refusal.Message)
	}
	return o, err
}
