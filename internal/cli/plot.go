package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/sdtw/sdtw/internal/cli/plot"
	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

type plotCmd struct {
	Set          string           `arg:"" help:"A file, a folder of files, - for standard input, or promql:QUERY. Alone, its first two series are drawn."`
	Set2         string           `arg:"" name:"set2" optional:"" help:"Take the target from this set."`
	Out          string           `required:"" placeholder:"FILE" help:"The picture to write: a name that ends in .svg or .png."`
	Query        string           `placeholder:"ID" help:"The series to draw from the first set, in place of its first."`
	Target       string           `placeholder:"ID" help:"The series to draw it against."`
	MaxPathCells float64          `default:"2e10" placeholder:"N" help:"Leave out a path whose band or grid has more cells, over all channels. The default is 2e10, and 0 is no limit."`
	Options      messages.Options `group:"Distance" embed:"" set:"omit=mirror path k max-distance min-score min-amplitude selector"`
	scaleFlag
	inputFlags
	secondSetFlags
	Extraction convert.Extraction `group:"Extraction" embed:""`
	lengthFlag `group:"Extraction"`
}

func (c *plotCmd) Run(ctx context.Context, console *daemon.Console) error {
	if err := c.checkSecond(c.Set2); err != nil {
		return err
	}
	if !(c.MaxPathCells >= 0) {
		return daemon.Misuse("--max-path-cells must be 0 or more")
	}
	options, err := checkOptions(&c.Options)
	if err != nil {
		return err
	}
	if err := cmp.Or(checkPicture(c.Out), c.checkScale(c.Options.Weights, c.Options.Normalize)); err != nil {
		return err
	}
	x, y, err := c.pair(ctx, console)
	if err == nil {
		err = cmp.Or(c.checkLengths(x, y), c.scaleOver([]dataset.Series{x, y}, &c.Options, console))
	}
	if err != nil {
		return err
	}
	options.Weights = (*match.Weights)(c.Options.Weights)
	picture, err := plot.Pair(ctx, x, y, plot.PairOptions{Match: options, Settings: c.Extraction.Settings(), MaxCells: c.MaxPathCells})
	if err != nil {
		return err
	}
	return picture.Save(c.Out)
}

func (c *plotCmd) pair(ctx context.Context, console *daemon.Console) (x, y dataset.Series, err error) {
	var only string
	if c.Set2 != "" {
		only = c.Query
	}
	queries, err := c.readQuery(ctx, c.Set, only, console)
	if err != nil {
		return x, y, err
	}
	// Within one set, a series is drawn against itself only where both flags name it.
	targets, targetSet, besidesTarget := queries, c.Set, c.Target
	if c.Set2 != "" {
		targetSet, besidesTarget = c.Set2, ""
		if targets, err = c.readTarget(ctx, c.Set2, c.Target, c.secondSetFlags, console); err != nil {
			return x, y, err
		}
	}
	if x, err = choose(queries, c.Query, besidesTarget); err != nil {
		return x, y, fmt.Errorf("%s: %w", c.Set, err)
	}
	var besidesQuery string
	if c.Set2 == "" {
		besidesQuery = x.ID
	}
	if y, err = choose(targets, c.Target, besidesQuery); err != nil {
		return x, y, fmt.Errorf("%s: %w", targetSet, err)
	}
	if x.ID == y.ID && c.Set2 != "" {
		x.ID, y.ID = filepath.Base(c.Set)+": "+x.ID, filepath.Base(c.Set2)+": "+y.ID
	}
	return x, y, sameChannels([]dataset.Series{x}, []dataset.Series{y})
}

// choose returns the series with an id, or without one the first besides another.
func choose(set []dataset.Series, id, besides string) (dataset.Series, error) {
	i := slices.IndexFunc(set, func(s dataset.Series) bool { return s.ID == id || id == "" && s.ID != besides })
	switch {
	case i >= 0:
		return set[i], nil
	case id != "":
		return dataset.Series{}, fmt.Errorf("no series has the id %q; the first is %q", id, set[0].ID)
	}
	return dataset.Series{}, errors.New("it has only one series; give a second set to pair it with")
}

// plotFlags ask a command for a picture of its results.
type plotFlags struct {
	Plot string `placeholder:"FILE" help:"Also draw the results, to a name that ends in .svg or .png."`
}

func (f plotFlags) checkPlot() error {
	if f.Plot == "" {
		return nil
	}
	return checkPicture(f.Plot)
}

// checkPicture fails before the work, where saving would fail after it.
func checkPicture(path string) error {
	err := plot.Check(path)
	if errors.Is(err, plot.ErrFormat) {
		return daemon.Misuse("%w", err)
	}
	return err
}
