package cli_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/reference"
)

// cellsOf parses CSV, with its header.
func cellsOf(t *testing.T, text string) [][]string {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	bustest.Must(t, err)
	return rows
}

func numberIn(t *testing.T, cell string) float64 {
	t.Helper()
	x, err := strconv.ParseFloat(cell, 64)
	bustest.Must(t, err)
	return x
}

func closeTo(got, want float64) bool { return math.Abs(got-want) <= 1e-9*max(1, math.Abs(want)) }

// Three spikes, two ramps, and one that is neither.
const sixHosts = "a,r1,b,odd,c,r2\n0,9,0,5,0,9\n9,7,0,0,0,8\n0,4,8,30,10,4\n0,0,0,30,1,1\n"

func TestCluster(t *testing.T) {
	t.Parallel()
	picture := filepath.Join(t.TempDir(), "groups.svg")
	o := sdtw(t, sixHosts, "cluster", "-", "--cost", "abs", "-o", "csv", "--plot", picture)
	var got []string
	for _, row := range cellsOf(t, o.out) {
		got = append(got, strings.Join(slices.Delete(row, 4, 5), ","))
	}
	want := regexp.MustCompile(`^id,cluster,medoid,distance,outlier a,1,a,0,false r1,2,r(1,0|2,2),false b,1,a,1,false odd,3,odd,0,true c,1,a,3,false r2,2,r(1,2|2,0),false$`)
	if !want.MatchString(strings.Join(got, " ")) || !containsAll(o.err, "chose k = 3 by silhouette", "total cost 6,", "1 series fits no group: odd") {
		t.Errorf("got %+v", o)
	}
	if svg, err := os.ReadFile(picture); err != nil || !containsAll(string(svg), "6 series in 3 groups", "3. odd", "1 fits no group") {
		t.Errorf("the picture lacks its groups (%v)", err)
	}
	for _, c := range []struct{ input, args, note string }{
		{"a,b,c\n1,1,1\n2,2,2\n", "", "all the same"},
		{"a,b,c\n1,1,5\n2,2,7\n", "-k 3", "only 2 different series"},
		{"a,b\n1,5\n2,7\n", "", "two series have no silhouette"},
		{"a,b,c,d\n0.1,1.3,70,0.007\n0.2,2.3,140,0.014\n0.7,7.3,490,0.049\n", "--normalize z", "all the same"},
		{sixHosts, "--sample 4", "sample of 4 of the 6 series"},
		{sixHosts, "--max-k 2", "--max-k tries more"},
		{"x\t0\t9\t0\nx\t0\t8\t0\ny\t5\t5\t5\ny\t5\t6\t5\n", "--layout ucr", "adjusted Rand index 1.000"},
	} {
		if o := sdtw(t, c.input, append([]string{"cluster", "-"}, strings.Fields(c.args)...)...); o.status != 0 || !strings.Contains(o.err, c.note) {
			t.Errorf("%q %s: got %+v", c.input, c.args, o)
		}
	}
	if o := sdtw(t, "", "cluster", "--help"); !strings.Contains(o.out, "The number of groups") {
		t.Errorf("got %+v", o)
	}
}

// The paper's bands are joined both ways, so the order of the file has no say.
func TestClusterHasTheDistancesOfCompare(t *testing.T) {
	t.Parallel()
	s := newSet(t, "A_TRAIN", 12, 150)
	for _, flags := range [][]string{{"--band", "full"}, {"--band", "ac-aw"}} {
		matrix := cellsOf(t, succeed(t, append([]string{"compare", s.path, "-o", "matrix", "--symmetric"}, flags...)...))
		rows := cellsOf(t, succeed(t, append([]string{"cluster", s.path, "-k", "3", "--sample", "8", "-o", "csv"}, flags...)...))[1:]
		for i, row := range rows {
			for _, other := range rows {
				d := numberIn(t, matrix[1+i][slices.Index(matrix[0], other[2])])
				if own := numberIn(t, row[3]); d < own || other[2] == row[2] && d != own {
					t.Errorf("%v: %v is %v from %s", flags, row, d, other[2])
				}
			}
		}
	}
}

func TestMatrix(t *testing.T) {
	t.Parallel()
	s, other := newSet(t, "A_TRAIN", 5, 40), newSet(t, "B_TRAIN", 2, 30)
	for _, targets := range []set{s, other} {
		args := slices.Compact([]string{"compare", s.path, targets.path, "-o", "matrix"})
		rows := cellsOf(t, succeed(t, args...))
		if len(rows) != 6 || !slices.Equal(rows[0], append([]string{"id"}, targets.ids...)) {
			t.Fatalf("got %v", rows)
		}
		for i, row := range rows[1:] {
			for j, want := range s.against(i, targets, 0) {
				if row[0] != want.query || !closeTo(numberIn(t, row[1+j]), want.distance) {
					t.Errorf("got %v, want %v", row, want)
				}
			}
		}
	}
	for _, c := range []struct{ input, args, want, note string }{
		{"a,\"b,c\",d\n0,1,9\n0,1,9\n", "--max-distance 3", "id,a,\"b,c\",d\na,0,2,\n\"b,c\",2,0,\nd,,,0\n", ""},
		{"a,b\n0,0\n1,1\n,5\n", "--open-end", "id,a,b\na,0,0\nb,4,0\n", "not symmetric"},
		{"a,b,c\n0,3,0\n1,3,2\n", "--min-amplitude 1", "id,a,c\na,0,1\nc,1,0\n", "leaves out 1"},
		{"a,b\n0,3\n1,0\n1,0\n", "--mirror", "id,a,b\na,0,2\nb,4,0\n", "not symmetric"},
	} {
		o := sdtw(t, c.input, append([]string{"compare", "-", "-o", "matrix", "--cost", "abs"}, strings.Fields(c.args)...)...)
		if o.out != c.want || !strings.Contains(o.err, c.note) {
			t.Errorf("%s: got %+v", c.args, o)
		}
	}
}

func TestAverage(t *testing.T) {
	t.Parallel()
	const spikes = `{"id":"a","values":[null,0,10,0,0]}` + "\n" + `{"id":"b","values":[0,0,11,0]}` + "\n" + `{"id":"c","values":[0,0,0,18,0]}`
	// The first channel's spike moves, and the weights let it lead.
	const twoClocks = `{"id":"a","channels":[[0,8,0,0],[0,8,0,0]]}` + "\n" + `{"id":"b","channels":[[0,0,8,0],[0,0,0,8]]}`
	for _, c := range []struct{ input, args, want string }{
		{spikes, "", "average\n0\n0\n13\n0\n"},
		{spikes, "--cost abs --id peak", "peak\n0\n0\n11\n0\n"},
		{spikes, `--selector {__name__="c"}`, "average\n0\n0\n0\n18\n0\n"},
		{"a,b\n0,2\n0,2\n4,6\n4,6\n", "--length 2", "average\n1\n5\n"},
		{"a,b\n0,0\n8,0\n0,8\n0,0\n", "--penalty 100", "average\n0\n4\n4\n0\n"},
		{twoClocks, "--weights 1,0.001", "average/1,average/2\n0,0\n8,4\n0,4\n0,4\n"},
		{"a,b\n1,500\n3,900\n", "--normalize z", "average\n-1\n1\n"},
		{`{"id":"a","channels":[[0,4],[10,20]]}` + "\n" + `{"id":"b","channels":[[2,6],[10,40]]}`, "", "average/1,average/2\n1,10\n5,30\n"},
	} {
		if o := sdtw(t, c.input, append([]string{"average", "-", "-o", "csv"}, strings.Fields(c.args)...)...); o.out != c.want {
			t.Errorf("%s: got %+v", c.args, o)
		}
	}
}

func TestMoreRoundsNeverRaiseTheInertia(t *testing.T) {
	t.Parallel()
	s := newSet(t, "A_TRAIN", 7, 50)
	inertia := func(values []float64) (sum float64) {
		for _, one := range s.values {
			sum += math.Pow(reference.TwoRow(values, one), 2)
		}
		return sum
	}
	least := math.Inf(1)
	for _, one := range s.values {
		least = min(least, inertia(one))
	}
	for _, rounds := range []string{"1", "2", "3", "100"} {
		o := sdtw(t, "", "average", s.path, "--rounds", rounds, "-o", "csv")
		var values []float64
		for _, row := range cellsOf(t, o.out)[1:] {
			values = append(values, numberIn(t, row[0]))
		}
		got := inertia(values)
		if got >= least || !strings.Contains(o.err, fmt.Sprintf("inertia %.6g;", got)) || strings.Contains(o.err, "still improving") == (rounds == "100") {
			t.Errorf("%s rounds give %v, after %v: %s", rounds, got, least, o.err)
		}
		least = got
	}
}

func TestADeploymentGroupsAlikeAndTakesTheAverageAsAPattern(t *testing.T) {
	t.Parallel()
	_, url := serve(t)
	s := newSet(t, "A_TRAIN", 9, 60)
	for _, args := range [][]string{{"cluster", s.path, "--sample", "6"}, {"average", s.path}, {"align", s.path}, {"compare", s.path, "-o", "matrix"}} {
		if here, there := succeed(t, args...), succeed(t, append(args, "--nats", url)...); here != there {
			t.Errorf("%v gives %s in a deployment, and %s without", args, there, here)
		}
	}
	if status := succeed(t, "status", "--nats", url); strings.Contains(status, "tmp-") {
		t.Errorf("a collection is left: %s", status)
	}
	const incidents = "time,a,b\n2026-01-31 10:00,0,0\n2026-01-31 10:05,8,0\n2026-01-31 10:10,0,10\n2026-01-31 10:15,0,0\n"
	for format, flags := range map[string][]string{"json": nil, "csv": {"--step", "5m"}, "table": {"--step", "5m"}} {
		average := sdtw(t, incidents, "average", "-", "--id", format, "-o", format)
		if o := sdtw(t, average.out, append([]string{"watch", "add", "-", "--max-distance", "1", "--nats", url}, flags...)...); o.status != 0 {
			t.Errorf("%s: %+v from %+v", format, o, average)
		}
	}
	if listed := succeed(t, "watch", "ls", "-o", "json", "--nats", url); strings.Count(listed, `"5m0s"`) != 3 || strings.Count(listed, ",9,") != 3 {
		t.Errorf("got %s", listed)
	}
}

func TestAlignHasTheTimesDespiteGapsAndCuts(t *testing.T) {
	t.Parallel()
	const file = "time,a,b\n2026-01-31 10:00,7,\n2026-01-31 10:01,,\n2026-01-31 10:02,0,\n2026-01-31 10:03,5,1\n2026-01-31 10:04,0,1\n2026-01-31 10:05,,6\n2026-01-31 10:06,,1\n"
	o := sdtw(t, file, "align", "-", "--from", "2026-01-31T10:01", "--cost", "abs", "-o", "csv")
	const want = `query_index,target_index,query_value,target_value,query_time,target_time,lag_seconds
2,3,0,1,2026-01-31T10:02:00Z,2026-01-31T10:03:00Z,60
2,4,0,1,2026-01-31T10:02:00Z,2026-01-31T10:04:00Z,120
3,5,5,6,2026-01-31T10:03:00Z,2026-01-31T10:05:00Z,120
4,6,0,1,2026-01-31T10:04:00Z,2026-01-31T10:06:00Z,120
`
	if o.out != want || !strings.Contains(o.err, "from a to b is 4") {
		t.Errorf("got %+v", o)
	}
	const channels = `{"id":"a","channels":[[0,4],[10,20]]}` + "\n" + `{"id":"b","channels":[[2,6],[1,4]]}`
	o = sdtw(t, channels, "align", "-", "--query", "b", "--normalize", "z", "-o", "csv")
	if o.out != "query_index,target_index,query_value_1,query_value_2,target_value_1,target_value_2\n0,0,2,1,0,10\n1,1,6,4,4,20\n" {
		t.Errorf("got %+v", o)
	}
}

func TestAlignNotesAFlatQuery(t *testing.T) {
	t.Parallel()
	if o := sdtw(t, "a,b\n3,1\n3,5\n3,2\n", "align", "-", "--normalize", "z"); !strings.Contains(o.err, `"a" is constant`) {
		t.Errorf("got %+v", o)
	}
}

func TestOpenEndsCompareBothWaysAndAlignAPart(t *testing.T) {
	t.Parallel()
	const file = "a,b\n,9\n1,1\n2,2\n,7\n"
	if rows := cellsOf(t, sdtw(t, file, "compare", "-", "--open-end", "-o", "csv").out); len(rows) != 3 || rows[1][0] != "a" || rows[2][0] != "b" {
		t.Errorf("got %v", rows)
	}
	if o := sdtw(t, file, "align", "-", "--open-begin", "--open-end", "-o", "csv"); !strings.HasSuffix(o.out, "target_value\n1,1,1,1\n2,2,2,2\n") {
		t.Errorf("got %+v", o)
	}
}

func TestScaledChannelsAreThePrintedWeights(t *testing.T) {
	t.Parallel()
	const file = `{"id":"a","channels":[[0,1,0,0],[0,0,900,0]]}` + "\n" + `{"id":"b","channels":[[0,0,1,0],[0,800,0,0]]}` + "\n" + `{"id":"c","channels":[[1,0,0,1],[0,0,850,0]]}`
	for _, command := range []string{"compare", "cluster", "average", "align", "eval"} {
		scaled := sdtw(t, file, command, "-", "--scale-channels")
		weights := regexp.MustCompile(`--weights (\S+)`).FindStringSubmatch(scaled.err)
		if scaled.status != 0 || weights == nil {
			t.Fatalf("%s: got %+v", command, scaled)
		}
		if typed := sdtw(t, file, command, "-", "--weights", weights[1]); command != "eval" && typed.out != scaled.out { // eval has timings
			t.Errorf("%s: got %+v, but %+v with its weights", command, scaled, typed)
		}
	}
}

func TestChannelsAreScaledOverTheSelectedTargets(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "set.jsonl")
	const set = `{"id":"a","labels":{"k":"x"},"channels":[[1,2],[1,3]]}
{"id":"b","labels":{"k":"y"},"channels":[[1,2],[1000,3000]]}`
	if err := os.WriteFile(file, []byte(set), 0o600); err != nil {
		t.Fatal(err)
	}
	if o := sdtw(t, "", "search", file, "--in", file, "--selector", `{k="x"}`, "--scale-channels"); !strings.Contains(o.err, "--weights 4,1\n") {
		t.Errorf("got %+v", o)
	}
}

func TestGroupCommandsRefuse(t *testing.T) {
	t.Parallel()
	for args, c := range map[string]struct {
		status int
		word   string
	}{
		"cluster - -k 7": {1, "only 6 series"}, "cluster - -k 0": {2, "-k"}, "cluster - -k 2 --max-k 3": {2, "--max-k"},
		"cluster - --max-k 1": {2, "--max-k"}, "cluster - -k 4 --sample 3": {2, "--sample"}, "cluster - --radius 2": {2, "--band"},
		`cluster - --selector {__name__="a"}`: {1, "only one series"}, "cluster - --mirror": {2, "--mirror"}, "cluster - -o matrix": {2, "--output"},
		"average - --length 0": {2, "--length"}, "average - --rounds 0": {2, "--rounds"}, "average - --id=": {2, "--id"},
		"cluster - --open-end": {2, "--open-end"}, "average - --per-point": {2, "--per-point"}, "average - --weights 1,2": {1, "weights"},
		"cluster - --scale-channels --normalize z": {2, "--scale-channels"},
		"align - --target nobody":                  {1, "nobody"}, "compare - -o matrix --path": {2, "--path"},
	} {
		if o := sdtw(t, sixHosts, strings.Fields(args)...); o.status != c.status || o.out != "" || !strings.Contains(o.err, c.word) {
			t.Errorf("%s: got %+v", args, o)
		}
	}
}
