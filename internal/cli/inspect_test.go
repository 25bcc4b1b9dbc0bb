package cli_test

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

// printedFlags returns the arguments that inspect prints.
func printedFlags(t *testing.T, output string) (args []string) {
	t.Helper()
	_, line, found := strings.Cut(output, "\nflags: ")
	if !found {
		t.Fatalf("no flags in %s", output)
	}
	for _, word := range regexp.MustCompile(`'[^']*'|\S+`).FindAllString(line, -1) {
		args = append(args, strings.Trim(word, "'"))
	}
	return args
}

// Each file must give the right distances from its ref.csv: as it is, with the flags that settle it, and with those of inspect.
func TestTablesOfOtherTools(t *testing.T) {
	t.Parallel()
	var cases []struct {
		Name, File string
		Flags      []string
		SettledBy  []string `json:"settled_by"`
		Distances  []float64
	}
	list, err := os.ReadFile(filepath.Join("testdata", "files", "cases.json"))
	bustest.Must(t, err)
	bustest.Must(t, json.Unmarshal(list, &cases))
	if len(cases) == 0 {
		t.Fatal("no cases")
	}
	for _, c := range cases {
		t.Run(c.Name, func(t *testing.T) {
			dir := filepath.Join("testdata", "files", c.Name)
			file := filepath.Join(dir, c.File)
			printed := printedFlags(t, succeed(t, append([]string{"inspect", file}, c.Flags...)...))
			for _, flags := range slices.CompactFunc([][]string{c.Flags, slices.Concat(c.Flags, c.SettledBy), printed}, slices.Equal) {
				args := []string{"search", filepath.Join(dir, "ref.csv"), "--in", file, "-k", "99", "-o", "csv"}
				for _, flag := range flags {
					args = append(args, strings.Replace(flag, "--", "--in-", 1))
				}
				out := succeed(t, args...)
				header, _, _ := strings.Cut(out, "\n")
				pairs, _ := parse(t, out, header)
				if !slices.EqualFunc(pairs, c.Distances, func(p pair, want float64) bool { return math.Abs(p.distance-want) < 1e-9 }) {
					t.Errorf("%v: got %v, want %v", flags, pairs, c.Distances)
				}
			}
		})
	}
}

func TestInspect(t *testing.T) {
	t.Parallel()
	file := write(t, "a.csv", "Export\ndate,cpu load,state\n2026-01-01,3,ok\n2026-01-02,-9999,ok\n2026-01-03,1,ok\n")
	o := sdtw(t, "", "inspect", file, "--gap-value", "-9999", "--gap-value", "off", "-o", "csv")
	const rows = "id,points,channels,gaps,first,last,min,max,start,end,class\ncpu load,3,1,1,3,1,1,3,2026-01-01T00:00:00Z,2026-01-03T00:00:00Z,\n"
	const flags = "flags: --skip-rows 1 --header-rows 1 --time-column date --id-column none --columns 'cpu load' --gap-value=-9999 --gap-value off\n"
	if o.out != rows || !strings.HasSuffix(o.err, flags) {
		t.Errorf("got %+v", o)
	}
	bustest.Must(t, os.WriteFile(filepath.Join(filepath.Dir(file), "b.json"), []byte("[1,2]"), 0o600))
	if out := succeed(t, "inspect", filepath.Dir(file)); !strings.Contains(out, "a.csv: --skip-rows 1") || !strings.Contains(out, "b.json: none") {
		t.Errorf("got %s", out)
	}
}

func TestFlagsForOneOfTwoSets(t *testing.T) {
	t.Parallel()
	wide, lone := write(t, "wide.csv", "t,a,b\n1,1,4\n2,1,4\n"), write(t, "lone.csv", "v\n1\n1\n")
	bare := write(t, "bare.csv", "1,1\n2,2\n")
	for _, c := range []struct {
		args   []string
		status int
		want   string
	}{
		{[]string{wide, wide, "--columns", "a"}, 0, "\na,a,0,"},
		{[]string{wide, wide, "--columns", "a", "--in-columns", "b"}, 0, "\na,b,4.24"},
		{[]string{wide, lone, "--columns", "b", "--in-detect"}, 0, "\nb,v,4.24"},
		{[]string{wide, wide, "--channels"}, 0, "\nwide,wide,0,"},
		{[]string{wide, lone, "--columns", "b"}, 1, "with --in-detect, --columns is for the first set alone"},
		{[]string{lone, wide, "--columns", "b"}, 1, "--in-columns is for the second alone"},
		{[]string{lone, bare}, 1, "write --in-layout"},
		{[]string{lone, wide, "--in-fill", "x"}, 2, "linear or hold"},
		{[]string{lone, wide, "--columns", "--channels"}, 2, "expected a value"},
	} {
		if o := sdtw(t, "", slices.Concat([]string{"compare", "-o", "csv"}, c.args)...); o.status != c.status || !strings.Contains(o.out+o.err, c.want) {
			t.Errorf("%v: got %+v", c.args[2:], o)
		}
	}
}

func TestRelatedTakesFlagsForItsSecondSet(t *testing.T) {
	t.Parallel()
	file := write(t, "a.csv", "a\n1\n5\n2\n4\n3\n7\n1\n0\n")
	if o := sdtw(t, "", "related", file, "--in", file, "--in-columns", "b"); !strings.Contains(o.err, `there is no column "b"`) {
		t.Errorf("got %+v", o)
	}
}

func TestSeriesOfMostlyGaps(t *testing.T) {
	t.Parallel()
	file := write(t, "a.csv", "a,b\n1,1\n2,\n3,\n4,\n5,5\n")
	for flags, want := range map[string]struct{ out, err string }{
		"":                        {"\na,5,", `left out series "b"`},
		"--columns b":             {"", "more than half; --fill linear or --fill hold"},
		"--columns b --fill hold": {"\nb,5,1,0,", ""},
	} {
		o := sdtw(t, "", append([]string{"inspect", file, "-o", "csv"}, strings.Fields(flags)...)...)
		if (o.status == 0) != (want.out != "") || !strings.Contains(o.out, want.out) || !strings.Contains(o.err, want.err) {
			t.Errorf("%s: got %+v", flags, o)
		}
	}
}

func TestLocalLimits(t *testing.T) {
	t.Parallel()
	short, long := write(t, "short.txt", "1\n2\n"), write(t, "long.txt", strings.Repeat("1\n", 4_000_001))
	for _, c := range []struct {
		args   []string
		status int
		want   string
	}{
		{[]string{short, long}, 1, `sdtw: series "long": too_large: 4000001 points is over the limit of 4000000; --max-points raises it` + "\n"},
		{[]string{short, short, "--max-points", "1"}, 1, `sdtw: series "short": too_large: 2 points is over the limit of 1; --max-points raises it` + "\n"},
		{[]string{short, short, "--max-points", "2"}, 0, ""},
		{[]string{short, short, "--max-points", "0"}, 0, ""},
		{[]string{short, long, "--max-input-mib", "1"}, 1, "sdtw: " + long + ": the content is larger than the limit of 1 MiB; raise --max-input-mib\n"},
	} {
		if o := sdtw(t, "", append([]string{"compare"}, c.args...)...); o.status != c.status || o.err != c.want {
			t.Errorf("%v: got %+v", c.args[2:], o)
		}
	}
}

func TestEvalAndPlotTakeTheFlagsOfCompare(t *testing.T) {
	t.Parallel()
	file := write(t, "a.csv", "a,b\n1,3\n2,4\n")
	for _, c := range []struct {
		args []string
		want string
	}{
		{[]string{"eval", file, "--max-points", "1"}, "--max-points raises it"},
		{[]string{"plot", file, "--max-points", "1", "--out", filepath.Join(t.TempDir(), "a.svg")}, "--max-points raises it"},
		{[]string{"eval", file, "--test", file, "--in-columns", "c"}, `there is no column "c"`},
		{[]string{"eval", file, "--in-columns", "a"}, "for a second set need one"},
	} {
		if o := sdtw(t, "", c.args...); o.status == 0 || !strings.Contains(o.err, c.want) {
			t.Errorf("%v: got %+v", c.args, o)
		}
	}
}
