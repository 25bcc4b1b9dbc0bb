package cli_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/shared"
)

// records returns the rows of CSV by their column names.
func records(t *testing.T, text string) (all []map[string]string) {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	bustest.Must(t, err)
	for _, row := range rows[min(1, len(rows)):] {
		record := map[string]string{}
		for i, name := range rows[0] {
			record[name] = row[i]
		}
		all = append(all, record)
	}
	return all
}

// metricFile has a sample for each of the minutes at which value is not NaN.
func metricFile(t *testing.T, name string, minutes int, value func(minute int) float64) string {
	var text strings.Builder
	fmt.Fprintf(&text, "time,%s\n", name)
	for i := range minutes {
		if v := value(i); !math.IsNaN(v) {
			fmt.Fprintf(&text, "%s,%v\n", time.Date(2026, 2, 1, 0, i, 0, 0, time.UTC).Format(time.RFC3339), v)
		}
	}
	return write(t, name+".csv", text.String())
}

func TestLeaksScoreAboveOtherProcesses(t *testing.T) {
	t.Parallel()
	leak := shared.Path(t, "inputs", "questions", "leak")
	var ports []string
	for _, r := range records(t, succeed(t, "find", filepath.Join(leak, "pattern.json"), "--in", filepath.Join(leak, "repeats.json"),
		"--normalize=z", "--stretch=2", "-k6", "-o", "csv")) {
		ports = append(ports, regexp.MustCompile(`:(\d+)`).FindStringSubmatch(r["target"])[1])
	}
	if slices.Sort(ports); strings.Join(ports, " ") != "15311 15312 15313 15314 15315 15316" {
		t.Errorf("the best are %v", ports)
	}
}

// A line across the hole is a perfect ramp.
func TestNoMatchLiesInALongHole(t *testing.T) {
	t.Parallel()
	ramp := metricFile(t, "ramp", 12, func(i int) float64 { return float64(i) })
	history := metricFile(t, "load", 260, func(i int) float64 {
		if i >= 30 && i < 230 {
			return math.NaN()
		}
		return float64(i/230*100 + i%2)
	})
	args := []string{"find", ramp, "--in", history, "--normalize=z", "--min-score=0.99", "-o", "csv"}
	picture := filepath.Join(t.TempDir(), "hole.svg")
	if found := records(t, succeed(t, append(args, "--plot", picture)...)); len(found) != 0 {
		t.Errorf("got %v", found)
	}
	if found := records(t, succeed(t, append(args, "--max-gap=201", "--plot", picture)...)); len(found) < 8 {
		t.Errorf("with the hole bridged, got %v", found)
	}
}

func TestFindTakesCountersAsRates(t *testing.T) {
	t.Parallel()
	var total float64
	history := metricFile(t, "requests_total", 100, func(i int) float64 {
		if i == 55 {
			total = 0 // the process restarts
		}
		total += 60 * humpAt(i-40, 30)
		return total
	})
	args := []string{"find", humpFile(t), "--in", history, "--max-distance=1e-6", "-o", "csv"}
	if o := sdtw(t, "", args...); len(records(t, o.out)) != 0 || !strings.Contains(o.err, "--rate") {
		t.Errorf("the raw counter gave %+v", o)
	}
	if found := records(t, succeed(t, append(args, "--rate")...)); len(found) != 1 || found[0]["start"] != "40" || found[0]["end_time"] != "2026-02-01T01:09:00Z" {
		t.Errorf("got %v", found)
	}
}

func TestFindSaysWhenAHistoryIsTooCoarse(t *testing.T) {
	t.Parallel()
	history := metricFile(t, "load", 600, func(i int) float64 {
		if i%15 != 0 {
			return math.NaN()
		}
		return float64(i)
	})
	if o := sdtw(t, "", "find", humpFile(t), "--in", history, "-o", "csv"); len(records(t, o.out)) != 0 || !strings.Contains(o.err, "pass --step 15m0s") {
		t.Errorf("got %+v", o)
	}
	if found := records(t, succeed(t, "find", humpFile(t), "--in", history, "--step=15m", "-o", "csv")); len(found) == 0 {
		t.Error("the advice finds nothing")
	}
}

// noisyHumps has a hump of each length, 200 minutes apart, at another level and scale than that of humpFile.
func noisyHumps(t *testing.T, lengths ...int) string {
	random := rand.New(rand.NewPCG(1, 2))
	return metricFile(t, "load", 800, func(i int) float64 {
		length := 0
		if i/200 < len(lengths) {
			length = lengths[i/200]
		}
		return 500 + 3*humpAt(i%200-50, length) + 4*random.NormFloat64()
	})
}

func TestWatchAddProposesAThreshold(t *testing.T) {
	t.Parallel()
	// No watcher runs, so an attempt to store would fail.
	args := []string{"watch", "add", humpFile(t), "--normalize=z", "--stretch=2", "-o", "csv", "--nats", bustest.Server(t, 0).URL(), "--wait=1ms", "--in"}
	history := noisyHumps(t, 20, 30, 50)
	o := sdtw(t, "", append(args, history)...)
	proposal := regexp.MustCompile(`try (--min-score 0\.\d+); it lies between`).FindStringSubmatch(o.err)
	if o.status != 0 || proposal == nil || !strings.Contains(o.err, "would have fired 3 times") {
		t.Fatalf("got %+v", o)
	}
	for i, r := range records(t, o.out) {
		if start, _ := strconv.Atoi(r["start"]); start%200 < 45 || start%200 > 55 || i > 2 {
			t.Errorf("row %d is %v", i, r)
		}
	}
	if again := succeed(t, slices.Concat(args, []string{history, "--dry-run"}, strings.Fields(proposal[1]))...); again != o.out {
		t.Errorf("the proposed threshold gives\n%s, not\n%s", again, o.out)
	}
	if o := sdtw(t, "", append(args, noisyHumps(t))...); !strings.Contains(o.err, "no repeat stands out") || !strings.Contains(o.err, "fired 0 times") {
		t.Errorf("noise gave %+v", o)
	}
}

func TestWatchAddWarnsOfAPoorShape(t *testing.T) {
	t.Parallel()
	history := noisyHumps(t)
	for says, shape := range map[string]string{
		"only 4 points": metricFile(t, "short", 4, func(i int) float64 { return float64(i) }),
		"is flat":       metricFile(t, "idle", 20, func(i int) float64 { return 1000 + float64(i%2) }),
		"raw counter":   metricFile(t, "errors_total", 20, func(i int) float64 { return float64(i * i) }),
		"":              humpFile(t),
	} {
		o := sdtw(t, "", "watch", "add", shape, "--max-distance=1", "--in", history, "--dry-run")
		if o.status != 0 || !strings.Contains(o.err, says) || strings.Count(o.err, "warning") != min(1, len(says)) {
			t.Errorf("%q: got %+v", says, o)
		}
	}
}

func TestATrialKeepsToTheSelector(t *testing.T) {
	t.Parallel()
	history := write(t, "history.csv", "web,db\n1,1\n5,5\n9,9\n5,5\n1,1\n")
	shape := write(t, "spike.csv", "1\n5\n9\n5\n1\n")
	for selector, says := range map[string]string{"web": "once, in 1 of 1 series", `{host="a"}`: "so all are tried\nspike would have fired 2 times"} {
		if o := sdtw(t, "", "watch", "add", shape, "--step=1m", "--max-distance=1", "--selector", selector, "--dry-run", "--in", history); !strings.Contains(o.err, says) {
			t.Errorf("%s gave %+v", selector, o)
		}
	}
}

func TestFindKeepsTheBestOfAllSeries(t *testing.T) {
	t.Parallel()
	shape, set := humpFile(t), newSet(t, "A_TRAIN", 30, 200).path
	for _, normalize := range []string{"none", "z"} {
		find := []string{"find", shape, "--in", set, "--stretch=2", "--normalize", normalize, "-o", "csv"}
		all := succeed(t, append(find, "--max-distance=1e9")...)
		if got := succeed(t, append(find, "-k", "7")...); strings.Count(got, "\n") != 8 || !strings.HasPrefix(all, got) {
			t.Errorf("%s: got %s, which does not begin %.1000s", normalize, got, all)
		}
	}
}
