package cli

import (
	"cmp"
	"errors"
	"io"
	"math"
	"os"
	"reflect"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
	"golang.org/x/term"

	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/match"
)

// outputFlags choose the form of the results.
type outputFlags struct {
	Output report.Format `short:"o" enum:"table,csv,json" default:"table" help:"Form of the results: table, csv or json (JSON Lines)."`
}

func (f outputFlags) writer(console *daemon.Console, columns ...report.Column) *report.Writer {
	w := report.New(console.Out, isTerminal(console.Out), f.Output, columns...)
	if file, ok := console.Out.(*os.File); ok {
		// Only a terminal has a size.
		if width, _, err := term.GetSize(int(file.Fd())); err == nil {
			w.Fit(width)
		}
	}
	return w
}

// The flags for a distance are the fields of messages.Options, and those for a pattern
// the fields of messages.Pattern. A new field thus becomes a flag of each command that
// embeds its type, unless the command lists it in the tag set:"omit=NAME NAME".

// patternFlags lacks the method Validate, which kong would call before there are values.
type patternFlags messages.Pattern

func omitFlags(k *kong.Kong) error {
	for _, command := range k.Model.Leaves(false) {
		command.Flags = slices.DeleteFunc(command.Flags, func(f *kong.Flag) bool {
			return slices.Contains(strings.Fields(f.Tag.Vars["omit"]), f.Name)
		})
	}
	return nil
}

// radiusMapper takes a radius as it is typed. kong would otherwise read it as JSON.
var radiusMapper = kong.TypeMapper(reflect.TypeFor[messages.Radius](), kong.MapperFunc(func(ctx *kong.DecodeContext, target reflect.Value) error {
	var text string
	err := ctx.Scan.PopValueInto("radius", &text)
	target.SetString(text)
	return err
}))

// checkOptions checks here what a matcher would, so that misuse shows before any work.
// It makes the options fit to send, and returns them as the library takes them.
func checkOptions(o *messages.Options) (match.Options, error) {
	finite(o)
	if o.K != nil && *o.K < 1 {
		return match.Options{}, daemon.Misuse("-k must be at least 1")
	}
	if _, err := parseSelector(o.Selector); err != nil {
		return match.Options{}, err
	}
	options, err := convert.Options(*o)
	return options, asMisuse(err)
}

// checkExactOptions is checkOptions for a command whose band is full by default.
func checkExactOptions(o *messages.Options, command string) (match.Options, error) {
	if o.Band == "" && o.Radius != "" {
		return match.Options{}, daemon.Misuse("%s is exact unless --band names another band, so --radius needs one", command)
	}
	o.Band = cmp.Or(o.Band, string(band.Full))
	return checkOptions(o)
}

// finite lowers each infinite bound to the greatest number, since JSON has no infinity.
func finite[T messages.Options | messages.Pattern](message *T) {
	for _, field := range reflect.ValueOf(message).Elem().Fields() {
		if bound, ok := reflect.TypeAssert[*float64](field); ok && bound != nil {
			*bound = min(*bound, math.MaxFloat64)
		}
	}
}

// asMisuse blames the command line for a refusal of options.
func asMisuse(err error) error {
	if refusal, ok := errors.AsType[*messages.Error](err); ok && refusal.Code == messages.InvalidRequest {
		return daemon.Misuse("%s", refusal.Message)
	}
	return err
}

func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}
