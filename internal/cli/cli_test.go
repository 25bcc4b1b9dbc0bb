package cli_test

import (
	"cmp"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/shared"
)

const (
	compareHeader = "query,target,distance,exact,band,cells,lower_bound"
	searchHeader  = "query,target,distance,exact,band,cells,rank,lower_bound"
)

func allPairs(s set) (pairs []pair) {
	for i := range s.ids {
		pairs = append(pairs, s.against(i, s, i+1)...)
	}
	return pairs
}

func nearest(queries, targets set, keep func(rank int, p pair) bool) (pairs []pair) {
	for i := range queries.ids {
		found := queries.against(i, targets, 0)
		slices.SortStableFunc(found, func(a, b pair) int { return cmp.Compare(a.distance, b.distance) })
		for rank, p := range found {
			if keep(rank+1, p) {
				pairs = append(pairs, p)
			}
		}
	}
	return pairs
}

func expect(t *testing.T, want []pair, header string, args ...string) [][]string {
	t.Helper()
	got, rows := parse(t, succeed(t, append(args, "-o", "csv")...), header)
	if len(want) == 0 || !slices.Equal(got, want) {
		t.Errorf("%v:\ngot  %v\nwant %v", args, got, want)
	}
	return rows
}

func TestCompare(t *testing.T) {
	t.Parallel()
	// More series than the window of requests, and than one digit can number.
	a, b := newSet(t, "A_TRAIN", 45, 20), newSet(t, "B_TEST", 3, 31)
	rows := expect(t, allPairs(a), compareHeader, "compare", a.path, "--band", "full")
	if got := strings.Join(rows[0][3:], ","); got != "true,full,400,"+rows[0][2] {
		t.Errorf("the first row ends in %s", got)
	}
	expect(t, slices.Concat(b.against(0, a, 0), b.against(1, a, 0), b.against(2, a, 0)), compareHeader, "compare", b.path, a.path, "--band=full")
	near := slices.DeleteFunc(allPairs(a), func(p pair) bool { return p.distance > 5 })
	expect(t, near, compareHeader, "compare", a.path, "--band=full", "--max-distance=5")
}

func TestBandsAreMarkedUpperBounds(t *testing.T) {
	t.Parallel()
	s := newSet(t, "A_TRAIN", 3, 300)
	want := allPairs(s)
	for _, flags := range []string{"", "--band=itakura", "--band=ac2-aw --radius=2 --max-radius=20% --neighbours=2 --tau-a=inf --symmetric --preset=paper --bins=8"} {
		got, rows := parse(t, succeed(t, append([]string{"compare", s.path, "-o", "csv"}, strings.Fields(flags)...)...), compareHeader)
		for i, p := range want {
			if got[i].distance < p.distance || rows[i][3] == "true" && got[i] != p {
				t.Errorf("%s: got %v, exact is %v", flags, rows[i], p)
			}
		}
	}
	o := sdtw(t, "", "compare", s.path, "--band=sakoe-chiba", "--radius=1")
	if strings.Count(o.out, "~") != 3 || !strings.HasPrefix(o.err, "~ marks") {
		t.Errorf("got %+v", o)
	}
}

func TestTheDefaultIsWithinOnePercent(t *testing.T) {
	t.Parallel()
	s := newSet(t, "A_TRAIN", 4, 1100)
	got, rows := parse(t, succeed(t, "compare", s.path, "-o", "csv"), compareHeader)
	for i, exact := range allPairs(s) {
		lower, err := strconv.ParseFloat(rows[i][6], 64)
		if err != nil || lower > exact.distance || exact.distance > got[i].distance || got[i].distance > 1.01*lower {
			t.Errorf("got %v, exact is %v", rows[i], exact)
		}
	}
	_, rows = parse(t, succeed(t, "compare", s.path, "--tolerance", "none", "-o", "csv"), compareHeader)
	if !slices.ContainsFunc(rows, func(row []string) bool { return row[3] == "false" && row[6] == "" }) {
		t.Errorf("with no tolerance, every row has a lower bound: %v", rows)
	}
}

func TestStandardInputAndEachForm(t *testing.T) {
	t.Parallel()
	const table = "up,down\n0,0\n5,0\n1,8\n"
	for form, want := range map[string]string{
		"csv":   "query,target,distance,exact,band,cells,path,lower_bound\nup,down,10,true,full,9,0:0 0:1 1:2 2:2,10\n",
		"json":  `{"query":"up","target":"down","distance":10,"exact":true,"band":"full","cells":9,"path":[[0,0],[0,1],[1,2],[2,2]],"lower_bound":10}` + "\n",
		"table": "query  target      distance  band       cells  path\nup     down              10  full           9  0:0 0:1 1:2 2:2\n",
	} {
		if o := sdtw(t, table, "compare", "-", "--band=full", "--cost=abs", "--path", "-o", form); o != (outcome{out: want}) {
			t.Errorf("%s: got %+v\nwant %s", form, o, want)
		}
	}
}

func TestSearch(t *testing.T) {
	t.Parallel()
	queries, targets := newSet(t, "Q_TEST", 4, 25), newSet(t, "T_TRAIN", 30, 28)
	rows := expect(t, nearest(queries, targets, func(rank int, _ pair) bool { return rank <= 3 }), searchHeader,
		"search", queries.path, "--in", targets.path, "-k", "3")
	for i, row := range rows {
		if row[6] != strconv.Itoa(i%3+1) {
			t.Errorf("row %d has rank %s", i, row[6])
		}
	}
	expect(t, nearest(queries, targets, func(rank int, _ pair) bool { return rank <= 5 }), searchHeader,
		"search", queries.path, "--in", targets.path)
	expect(t, nearest(queries, targets, func(_ int, p pair) bool { return p.distance <= 15 }), searchHeader,
		"search", queries.path, "--in", targets.path, "--max-distance", "15")
}

func TestRealData(t *testing.T) {
	t.Parallel()
	pairs, _ := parse(t, succeed(t, "compare", shared.Path(t, "data", "ucr", "GunPoint_TRAIN.tsv"), "-o", "csv"), compareHeader)
	if last := pairs[len(pairs)-1]; len(pairs) != 50*49/2 || last.query != "GunPoint_TRAIN/49" || last.target != "GunPoint_TRAIN/50" {
		t.Errorf("%d pairs, ending with %v", len(pairs), last)
	}
}

func TestFaultsAreOneClearLine(t *testing.T) {
	t.Parallel()
	good, lone := newSet(t, "A_TRAIN", 2, 5).path, newSet(t, "B_TRAIN", 1, 5).path
	gaps := write(t, "gaps.csv", "holes\n1\nNaN\nNaN\nNaN\n2\n")
	wide := write(t, "wide.ts", "@problemName wide\n@univariate false\n@classLabel false\n@data\n1,2,3:4,5,6\n")
	stopped := bustest.Server(t, 0)
	gone := strings.Replace(stopped.URL(), "//", "//me:secret@", 1)
	bare := bustest.Server(t, 0).URL()
	bustest.Must(t, stopped.Close())
	for _, c := range []struct {
		status int
		says   string
		args   []string
	}{
		{1, `series "holes": invalid_series`, []string{"compare", gaps}},
		{1, "only one series", []string{"compare", lone}},
		{2, "second set", []string{"compare", good, "--in-columns=2"}},
		{1, "channels", []string{"compare", good, wide}},
		{1, "absent.csv", []string{"compare", good + "absent.csv"}},
		{1, "cannot reach NATS", []string{"ls", "--nats", gone}},
		{1, "start sdtw's services", []string{"ls", "--nats", bare}},
		{1, "start sdtw's services", []string{"compare", good, "--nats", bare}},
		{2, `"sakoe"`, []string{"compare", good, "--band", "sakoe"}},
		{2, "tolerance", []string{"compare", good, "--tolerance", "1"}},
		{2, "tolerance", []string{"compare", good, "--band", "full", "--tolerance", "1%"}},
		{2, "option of band salient", []string{"search", good, "--in", good, "--tolerance", "1%"}},
		{2, "--raduis", []string{"compare", good, "--raduis", "3"}},
		{2, "bins", []string{"compare", good, "--bins", "3"}},
		{2, "its own extraction settings", []string{"compare", good, "--bins", "8", "--nats", bare}},
		{2, "-k", []string{"search", good, "--in", good, "-k", "0"}},
		{2, "--in or --collection", []string{"search", good}},
		{2, "collection", []string{"ls", "--collection", "a.b", "--nats", bare}},
		{2, "prefix", []string{"compare", good, "--prefix", "a.*"}},
		{2, "ids or --all", []string{"rm", "--nats", bare}},
		{2, "--max-tries", []string{"serve", "--listen", "127.0.0.1:0", "--max-tries", "0"}},
	} {
		o := sdtw(t, "", c.args...)
		if o.status != c.status || o.out != "" || !strings.Contains(o.err, c.says) || strings.Count(o.err, "\n") != 1 || strings.Contains(o.err, "secret") {
			t.Errorf("%v: got %+v, want status %d and %q", c.args, o, c.status, c.says)
		}
	}
	if o := sdtw(t, "", "compare", "--help"); o.status != 0 || o.err != "" || !strings.Contains(o.out, "--max-distance") {
		t.Errorf("help: %+v", o)
	}
}

func TestStoredSeries(t *testing.T) {
	t.Parallel()
	_, url := serve(t, "--prefix", "acme.dtw")
	at := func(args ...string) []string {
		return append(args, "--nats", url, "--prefix", "acme.dtw", "--collection", "hosts")
	}
	prints := func(want string, args ...string) {
		t.Helper()
		if got := succeed(t, at(args...)...); got != want {
			t.Errorf("%v: got\n%swant\n%s", args, got, want)
		}
	}
	file := write(t, "hosts.csv", "web,\"db,1\"\n3,0.5\nNaN,9\n1,2\n")
	prints("id    revision\nweb          1\ndb,1         2\n", "put", file, "--label", "site=a,b")
	prints("id,revision,length,channels,filled\n\"db,1\",2,3,1,0\nweb,1,3,1,1\n", "ls", "-o", "csv")
	prints("web\n3\n2\n1\n", "get", "web", "-o", "csv")
	var stored struct {
		Labels map[string]string
		Values []float64
	}
	bustest.Must(t, json.Unmarshal([]byte(succeed(t, at("get", "db,1", "-o", "json")...)), &stored))
	if stored.Labels["site"] != "a,b" || !slices.Equal(stored.Values, []float64{0.5, 9, 2}) {
		t.Errorf("got %+v", stored)
	}
	upsideDown := write(t, "query.csv", "q\n9\n0.5\n7.5\n")
	prints(`{"query":"q","target":"db,1","distance":0,"exact":true,"band":"full","cells":9,"rank":1,"mirrored":true,"labels":{"site":"a,b"},"lower_bound":0}`+"\n",
		"search", upsideDown, "--mirror", "-k", "1", "-o", "json")
	if got := succeed(t, at("search", upsideDown, "-k", "1")...); !strings.HasSuffix(got, `  site="a,b"`+"\n") {
		t.Errorf("got %s", got)
	}
	if o := sdtw(t, "", at("rm", "web", "absent")...); o.status != 1 || !strings.Contains(o.err, `"absent"`) {
		t.Errorf("got %+v", o)
	}
	prints("", "rm", "db,1")
	prints(`{"id":"copy","revision":4}`+"\n", "put", write(t, "one.csv", "x\n5\n1\n7\n"), "--id", "copy", "-o", "json")
	prints("id,revision,length,channels,filled\ncopy,4,3,1,0\nweb,1,3,1,1\n", "ls", "-o", "csv")
	prints("", "rm", "--all")
	prints("", "ls", "-o", "json")

	queries, targets := newSet(t, "Q_TEST", 3, 25), newSet(t, "T_TRAIN", 12, 28)
	if o := sdtw(t, "", at("search", queries.path)...); o.status != 1 || !strings.Contains(o.err, "has no series") {
		t.Errorf("in an empty collection got %+v", o)
	}
	succeed(t, at("put", targets.path)...)
	expect(t, nearest(queries, targets, func(rank int, _ pair) bool { return rank <= 2 }), searchHeader, at("search", queries.path, "-k", "2")...)
}
