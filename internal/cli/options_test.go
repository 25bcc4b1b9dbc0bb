package cli_test

import (
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
)

// optionCases has a value for each option that changes a result, after the flags that it needs.
var optionCases = map[string]string{
	"cost": "--cost=abs", "normalize": "--normalize=z", "band": "--band=itakura", "k": "--k=1", "path": "--path", "mirror": "--mirror",
	"radius": "--band=sakoe-chiba --radius=1", "max-radius": "--band=ac-aw --max-radius=1", "neighbours": "--band=ac2-aw --neighbours=9",
	"tau-a": "--band=ac-aw --tau-a=0", "tau-s": "--band=ac-aw --tau-s=1", "tau-t": "--band=ac-aw --tau-t=0", "tau-d": "--band=ac-aw --tau-d=99",
	"symmetric": "--band=ac-aw --symmetric", "max-distance": "--max-distance=1e-9",
	"tolerance": "--band=salient --tolerance=none",
	"min-score": "--normalize=z --min-score=1", "selector": `--selector={__name__=~".*[12]"}`,
	"penalty": "--penalty=1", "weights": "--penalty=1 --weights=4", "open-begin": "--open-begin", "open-end": "--open-end", "per-point": "--per-point",
	"min-amplitude": "--min-amplitude=20",
}

var patternCases = map[string]string{
	"cost": "--cost=abs", "normalize": "--normalize=z", "max-distance": "--max-distance=1e-9", "stretch": "--stretch=1",
	"radius": "--normalize=z --radius=0", "min-amplitude": "--normalize=z --min-amplitude=1e9", "min-score": "--normalize=z --min-score=1",
	"step": "--step=2m", "penalty": "--penalty=1",
}

// Each field of the wire's options is a flag. A command that has the flag must act on it,
// through every layer down to the kernel.
func TestEveryOptionChangesWhatACommandGives(t *testing.T) {
	t.Parallel()
	set, shape := newSet(t, "A_TRAIN", 8, 200).path, humpFile(t)
	long := newSet(t, "B_TRAIN", 3, 1100).path
	options, pattern := reflect.TypeFor[messages.Options](), reflect.TypeFor[messages.Pattern]()
	alignCases := maps.Clone(optionCases)
	alignCases["mirror"] = "--target=A_TRAIN/4 --normalize=z --mirror" // a pair that is nearer upside down
	for _, c := range []struct {
		args  []string
		wire  reflect.Type
		cases map[string]string
	}{
		{[]string{"compare", set, "-o", "csv"}, options, optionCases},
		{[]string{"search", set, "--in", set, "-o", "csv"}, options, optionCases},
		{[]string{"plot", set}, options, optionCases},
		{[]string{"eval", set, "--no-sweep", "-o", "csv"}, options, optionCases},
		{[]string{"cluster", set, "-o", "csv"}, options, optionCases},
		{[]string{"average", set, "--rounds", "2", "-o", "csv"}, options, optionCases},
		{[]string{"align", set, "-o", "csv"}, options, alignCases},
		{[]string{"find", shape, "--in", set, "-o", "csv"}, pattern, patternCases},
	} {
		flags := flagsOf(t, "sdtw")["sdtw "+c.args[0]]
		for field := range c.wire.Fields() {
			name := strings.ReplaceAll(strings.Split(field.Tag.Get("json"), ",")[0], "_", "-")
			if !slices.ContainsFunc(flags, func(f *kong.Flag) bool { return f.Name == name }) {
				if c.args[0] == "search" {
					t.Errorf("the option %s has no flag of its name", name)
				}
				continue // the command omits it, and so refuses it
			}
			given := strings.Fields(c.cases[name])
			args := slices.Clone(c.args)
			if name == "tolerance" { // short series are exact under any
				args[1] = long
				if i := slices.Index(args, "--in"); i >= 0 {
					args[i+1] = long
				}
				if args[0] == "eval" {
					given = given[1:]
				}
			}
			if len(given) == 0 {
				t.Errorf("add a case for --%s of sdtw %s", name, c.args[0])
			} else if output(t, slices.Concat(args, given)) == output(t, slices.Concat(args, given[:len(given)-1])) {
				t.Errorf("sdtw %s ignores --%s", c.args[0], name)
			}
		}
	}
}

// output is what a command gives, less its timings.
func output(t *testing.T, args []string) string {
	switch args[0] {
	case "plot":
		path := filepath.Join(t.TempDir(), "pair.svg")
		succeed(t, append(args, "--out", path)...)
		picture, err := os.ReadFile(path)
		bustest.Must(t, err)
		return string(picture)
	case "eval":
		return regexp.MustCompile(`(?m)(,[^,\n]*){3}((,[^,\n]*){3})$`).ReplaceAllString(succeed(t, args...), "$2")
	}
	return succeed(t, args...)
}
