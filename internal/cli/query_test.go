package cli_test

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestQueryChoosesOneSeries(t *testing.T) {
	t.Parallel()
	// The first does not reach into the range.
	set := write(t, "set.json", `[{"id":"short","values":[1,2]},{"id":"long","values":[0,0,0,1,5,1,0,1,5,1]}]`)
	args := []string{"find", set, "--from=3", "--to=5", "--in", set, "--max-distance=0", "--output=csv"}
	if got := succeed(t, append(args, "--query=long")...); got != "query,target,start,end,distance\nlong,long,3,5,0\nlong,long,7,9,0\n" {
		t.Errorf("got %s", got)
	}
	succeed(t, "plot", set, set, "--query=long", "--target=long", "--from=3", "--to=5", "--in-from=7", "--out", filepath.Join(t.TempDir(), "pair.svg"))
	if o := sdtw(t, "", append(args, "--query=other")...); o.status != 1 || !strings.Contains(o.err, `no series has the id "other"`) {
		t.Errorf("got %+v", o)
	}
}

func TestAverageCoarsensSeriesWithoutTimes(t *testing.T) {
	t.Parallel()
	// A point is the mean of the three samples nearest to it, so the shape is 1, 5, 1.
	shape, target := write(t, "shape.txt", "1\n1\n4\n5\n6\n1\n1\n"), write(t, "target.txt", "9\n9\n0\n1\n2\n3\n5\n7\n1\n1\n1\n9\n9\n")
	if got := succeed(t, "find", shape, "--in", target, "--average=3", "--k=1", "--output=csv"); !strings.HasSuffix(got, "shape,target,3,9,0\n") {
		t.Errorf("got %s", got)
	}
	timed := write(t, "timed.csv", "time,a\n2026-01-01,1\n2026-01-02,2\n2026-01-03,1\n")
	for set, says := range map[string]string{timed: "give --step", shape: "from 1 to the 7 points"} {
		if o := sdtw(t, "", "find", set, "--in", target, "--average=8"); o.status != 2 || !strings.Contains(o.err, says) {
			t.Errorf("got %+v", o)
		}
	}
}
