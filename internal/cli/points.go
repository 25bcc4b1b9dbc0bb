package cli

import (
	"time"

	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/history"
	"github.com/sdtw/sdtw/internal/sample"
)

// defaultMaxGap is that of the flag.
const defaultMaxGap = 10

var errNoCounter = daemon.Misuse("--rate finds no counter: no name matches --counters, or the values keep falling a little; --counters '.*' takes any name")

// pointFlags say how samples become points. A watcher has flags of the same names, but always takes rates.
type pointFlags struct {
	MaxGap   int                 `group:"Input" default:"10" placeholder:"N" help:"Most steps between two samples that are joined by a line. Nothing is matched in a longer hole."`
	Rate     bool                `group:"Input" help:"Take counters as rates, as a watcher does."`
	Counters sample.CounterNames `group:"Input" embed:""`
}

func (f *pointFlags) checkPoints() error {
	if f.MaxGap < 1 {
		return daemon.Misuse("--max-gap is %d: it must be at least 1", f.MaxGap)
	}
	if _, err := f.Counters.Compile(); err != nil {
		return daemon.Misuse("%w", err)
	}
	return nil
}

// isCounter takes flags that have been checked.
func (f *pointFlags) isCounter() func(name string) bool {
	isCounter, _ := f.Counters.Compile()
	return isCounter
}

// averageFlag is for a command that takes shapes.
type averageFlag struct {
	Average int `placeholder:"N" help:"For series without times: make each point the mean of this many, as a longer --step does for those with times."`
}

// newShape says where a step has changed the number of points.
func (f averageFlag) newShape(s history.Source, step time.Duration, byTime bool, console *daemon.Console) (history.Shape, error) {
	made, err := history.NewShape(s, step, byTime)
	if err == nil && f.Average != 0 {
		err = asMisuse(made.Average(f.Average))
	}
	if samples := len(s.Times); err == nil && byTime && samples > 0 && made.Step > 0 && s.Kind == sample.Gauge && made.Len() != samples {
		console.Note("%s: %d samples make %d points, %v apart", s.ID, samples, made.Len(), made.Step)
	}
	return made, err
}
