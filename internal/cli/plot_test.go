package cli_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

const plotTable = "a,b,c\n1,1,9\n5,2,9\n1,5,9\n1,1,8\n"

// drawn runs a command that ends in the flag for a picture, and returns its
// output and the picture's text.
func drawn(t *testing.T, args ...string) (out, text string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "picture.svg")
	out = succeed(t, append(args, path)...)
	svg, err := os.ReadFile(path)
	bustest.Must(t, err)
	return out, strings.Join(strings.Fields(regexp.MustCompile(`<[^>]*>`).ReplaceAllString(string(svg), " ")), " ")
}

func TestPlotChoosesThePair(t *testing.T) {
	t.Parallel()
	set, other := write(t, "set.csv", plotTable), write(t, "other.csv", plotTable)
	for args, want := range map[string]string{
		"":                           "a against b Distance 1, exact.",
		"--query b":                  "b against a",
		"--target a":                 "b against a",
		"--query c --target c":       "c against c Distance 0,",
		"--target c --cost abs":      "a against c Distance 27,",
		other:                        "set.csv: a against other.csv: a",
		other + " --target b --to 2": "a against b",
	} {
		if _, text := drawn(t, append(strings.Fields("plot "+set+" "+args), "--out")...); !strings.HasPrefix(text, want) {
			t.Errorf("%s: got %.80s, want %s", args, text, want)
		}
	}
	out := filepath.Join(t.TempDir(), "picture.svg")
	for args, status := range map[string]int{
		set + " --query z": 1, write(t, "lone.csv", "1\n2\n"): 1, set + " --band wide": 2, set + " --max-path-cells=-1": 2, set + " --path": 2,
	} {
		o := sdtw(t, "", strings.Fields("plot --out "+out+" "+args)...)
		if _, err := os.Stat(out); o.status != status || err == nil {
			t.Errorf("%s: got %+v, and a file: %v", args, o, err == nil)
		}
	}
}

func TestPlotFlagDrawsTheResults(t *testing.T) {
	t.Parallel()
	set, shape := write(t, "set.csv", plotTable), write(t, "shape.csv", "2\n5\n")
	_, url := serve(t)
	succeed(t, "put", set, "--nats", url, "--collection", "hosts")
	for args, want := range map[string]string{
		"compare " + set + " --cost abs":                                   "0 1 27 1 0 26 27 26 0 a (1) b (1) c (2)",
		"compare " + set + " --max-distance 2":                             "2 pairs are over --max-distance",
		"compare " + shape + " " + set + " --cost abs":                     "9 5 18 shape a b c",
		"search " + shape + " --in " + set + " --cost abs":                 "shape 1. b distance 5",
		"search " + shape + " --collection hosts --cost abs --nats " + url: "2. a distance 9",
		"find " + shape + " --in " + set + " -k 1":                         "1. at 1 distance 0, 2 points",
		"find " + shape + " --in " + set + " --in-from 3 --max-distance 0": "Nothing matched",
	} {
		out, text := drawn(t, append(strings.Fields(args), "--plot")...)
		if !strings.Contains(text, want) {
			t.Errorf("%s: want %q in %s", args, want, text)
		}
		if plain := succeed(t, strings.Fields(args)...); out != plain {
			t.Errorf("%s: --plot changed the output to\n%s", args, out)
		}
	}
	if _, text := drawn(t, "eval", set, "--no-sweep", "--plot"); !strings.Contains(text, "Error against time gain Use --band") {
		t.Errorf("eval: got %s", text)
	}
}

func TestBadPictureFailsBeforeTheWork(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for _, command := range []string{"plot x --out", "compare x --plot", "search x --in x --plot", "find x --in x --plot", "eval x --plot"} {
		for name, status := range map[string]int{"picture.pdf": 2, filepath.Join("absent", "picture.png"): 1} {
			if o := sdtw(t, "", append(strings.Fields(command), filepath.Join(dir, name))...); o.status != status || !strings.Contains(o.err, name) {
				t.Errorf("%s %s: got %+v", command, name, o)
			}
		}
	}
}

func TestPlotOfACollectionHasItsTimes(t *testing.T) {
	t.Parallel()
	_, url := serve(t)
	succeed(t, "put", write(t, "dip.csv", "time,dip\n2026-03-01T09:00:00Z,\n2026-03-01T10:00:00Z,5\n2026-03-01T11:00:00Z,1\n2026-03-01T12:00:00Z,5\n"), "--nats", url)
	_, text := drawn(t, "search", write(t, "peak.csv", "1\n5\n1\n"), "--collection=default", "--mirror", "--nats", url, "--plot")
	if !strings.Contains(text, "distance 0, mirrored, from 2026-03-01 10:00") {
		t.Errorf("got %s", text)
	}
}
