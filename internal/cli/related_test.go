package cli_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/promtest"
)

// metric is sampled every step seconds from first on. NaN is no sample.
type metric struct {
	name        string
	first, step int
	value       func(second int) float64
}

// load is noise that changes each minute, with an incident from 02:00 to 02:20.
func load(seed uint64, second int) float64 {
	minute := (second + 30) / 60
	value := rand.New(rand.NewPCG(seed, uint64(minute))).NormFloat64()
	if seed == 0 && minute >= 120 && minute < 140 {
		value += 20
	}
	return 50 + value
}

// fleet has latency, four metrics that follow it, two with no shape, and ten strangers.
func fleet() []metric {
	total := 0.0
	all := []metric{
		{"latency", 0, 60, func(s int) float64 { return load(0, s) }},
		{"late", 1800, 60, func(s int) float64 { return 1e6 + 3*load(0, s-120) }},
		{"early", 5, 20, func(s int) float64 { return load(0, s+180) }},
		{"free", 0, 60, func(s int) float64 { return 100 - load(0, s) }},
		{"errors_total", 0, 60, func(s int) float64 {
			if s == 0 || s == 6600 {
				total = 0 // a restart
			}
			total += 60 * load(0, s-60)
			return total
		}},
		{"flat", 0, 60, func(int) float64 { return 1 }},
		{"gone", 0, 60, func(s int) float64 {
			if s > 3700 {
				return math.NaN()
			}
			return load(99, s)
		}},
	}
	for i := range uint64(10) {
		all = append(all, metric{fmt.Sprint("other", i), 0, 60, func(s int) float64 { return load(i+1, s) }})
	}
	return all
}

func eachSample(metrics []metric, until int, each func(name string, at time.Time, value float64)) {
	for _, m := range metrics {
		for s := m.first; s <= until; s += m.step {
			if v := m.value(s); !math.IsNaN(v) {
				each(m.name, time.Date(2026, 2, 1, 0, 0, s, 0, time.UTC), v)
			}
		}
	}
}

// fleetFile is in long form, so each metric keeps its own times.
func fleetFile(t *testing.T, metrics []metric, until int) string {
	text := "time,__name__,value\n"
	eachSample(metrics, until, func(name string, at time.Time, value float64) {
		text += fmt.Sprintf("%s,%s,%v\n", at.Format(time.RFC3339), name, value)
	})
	return write(t, "fleet.csv", text)
}

var incidentHours = []string{"--from=2026-02-01T01:00:00Z", "--to=2026-02-01T03:00:00Z"}

// standouts returns the results that stand out as "target lag", with "-" if mirrored, sorted, and the notes.
func standouts(t *testing.T, args ...string) (found, notes string) {
	t.Helper()
	o := sdtw(t, "", append([]string{"related", "-o", "csv"}, args...)...)
	if o.status != 0 || !strings.HasPrefix(o.out, "query,target,score,lag") {
		t.Fatalf("%v: %+v", args, o)
	}
	var all []string
	for _, row := range records(t, o.out) {
		if lag, _ := strconv.Atoi(row["lag"]); row["lag_seconds"] != "" && row["lag_seconds"] != strconv.Itoa(60*lag) {
			t.Errorf("%v: %v", args, row)
		}
		if row["stands_out"] == "true" {
			all = append(all, map[string]string{"true": "-"}[row["mirrored"]]+row["target"]+" "+row["lag"])
		}
	}
	slices.Sort(all)
	return strings.Join(all, ", "), o.err
}

const followers = "early -3, errors_total 1, late 2"

func TestRelatedLinesFilesUpByTime(t *testing.T) {
	t.Parallel()
	query, targets := fleetFile(t, fleet()[:1], 4*3600), fleetFile(t, fleet(), 4*3600)
	for flags, want := range map[string][2]string{
		"":             {followers, "3 of 14 stand out; left out 1 flat, 1 with too few samples"},
		"--mirror":     {"-free 0, " + followers, "counters taken as rates: 1"},
		"--max-lag=3m": {followers, ""},
		"-k 1 --selector={__name__=~\"late|e.*\"}": {"early -3", "3 of 3 stand out, and -k shows more"},
		"--selector={__name__=~\"other.*\"}":       {"", "none of 10 stands out"},
		"--gauges=.* --selector=errors_total":      {"", "none of 1"},
		"--in-from=2026-02-01T01:30:00Z":           {followers, "1 with too few samples"},
		"--max-lag=1 --selector=late":              {"late 1", ""},
	} {
		found, notes := standouts(t, slices.Concat([]string{query, "--in", targets}, incidentHours, strings.Fields(flags))...)
		if found != want[0] || !strings.Contains(notes, want[1]) {
			t.Errorf("%s: got %q and %q, want %q", flags, found, notes, want)
		}
	}
}

func TestRelatedGoesByPositionWithoutTimes(t *testing.T) {
	t.Parallel()
	column := func(name string, seed uint64, late int) string {
		for minute := range 240 {
			name += fmt.Sprint("\n", load(seed, 60*(minute-late)))
		}
		return name
	}
	query, target := write(t, "q.csv", column("a", 0, 0)), write(t, "t.csv", column("a", 0, 4))
	for flags, want := range map[string]string{"": "a 4", "--from=60 --to=180": "a 4", "--from=60 --to=180 --in-from=63": "a 1"} {
		if found, _ := standouts(t, append([]string{query, "--in", target}, strings.Fields(flags)...)...); found != want {
			t.Errorf("%s: got %q, want %q", flags, found, want)
		}
	}
	if found, notes := standouts(t, query, "--in", fleetFile(t, fleet()[3:4], 4*3600), "--mirror"); found != "-free 0" || !strings.Contains(notes, "by position") {
		t.Errorf("got %q and %q", found, notes)
	}
}

func TestRelatedLeavesOutTheQuerysOwnFile(t *testing.T) {
	t.Parallel()
	values := func(minute int) float64 { return load(0, 60*minute) }
	query := metricFile(t, "value", 200, values)
	folder := filepath.Dir(query)
	bustest.Must(t, os.Rename(query, filepath.Join(folder, "a.csv")))
	bustest.Must(t, os.Rename(metricFile(t, "value", 200, values), filepath.Join(folder, "b.csv")))
	if found, _ := standouts(t, filepath.Join(folder, "a.csv"), "--in", folder+"/.", "--max-lag=0"); found != "b 0" {
		t.Errorf("got %q", found)
	}
}

func TestRelatedLeavesOutSteadyCountersAndHugeValues(t *testing.T) {
	t.Parallel()
	targets := fleetFile(t, []metric{
		{"steady_total", 0, 60, func(s int) float64 { return 1e6 + 0.1234567*float64(s) }},
		{"huge", 0, 60, func(s int) float64 { return 1e300 * load(0, s) }},
	}, 4*3600)
	if _, notes := standouts(t, fleetFile(t, fleet()[:1], 4*3600), "--in", targets); !strings.Contains(notes, "1 flat, 1 with a magnitude above") {
		t.Errorf("got %q", notes)
	}
}

func TestRelatedRefuses(t *testing.T) {
	t.Parallel()
	query, targets := fleetFile(t, fleet()[:1], 4*3600), fleetFile(t, fleet()[1:], 3600)
	coarse := fleetFile(t, []metric{{"coarse", 0, 900, func(s int) float64 { return load(0, s) }}}, 4*3600)
	for _, c := range []struct {
		args   string
		status int
		want   string
	}{
		{"Q", 2, "either --in or --collection"},
		{"Q --collection live --in-from now-1h", 2, "no history"},
		{"Q --in T -k 0", 2, "at least 1"},
		{"Q --in T --max-lag soon", 2, "neither"},
		{"Q --in T --max-lag 59s", 2, "under its step"},
		{"Q --in T --in-from 2026-02-01T00:50 --in-to 2026-02-01T00:10", 1, "no point is in the range"},
		{"Q --in T --max-lag 2h", 1, "a quarter"},
		{"Q --in T --spacing rows --step 1m", 2, "its times"},
		{"Q --in T --step 1ns", 1, "too long"},
		{"Q --in T --selector nothing", 1, "selects none of the 16"},
		{"Q --in T --from 2026-02-01T02:00", 1, "to 2026-02-01T01:00:00Z"},
		{"Q --in T --to 2026-02-01T00:03", 1, "too few samples"},
		{"Q --in Q", 1, "no other series"},
		{"Q --in C", 1, "a longer --step"},
	} {
		args := strings.Fields("related " + c.args)
		for i, arg := range args {
			if path, ok := map[string]string{"Q": query, "T": targets, "C": coarse}[arg]; ok {
				args[i] = path
			}
		}
		if o := sdtw(t, "", args...); o.status != c.status || o.out != "" || !strings.Contains(o.err, c.want) {
			t.Errorf("%s: got %+v", c.args, o)
		}
	}
	if rows := records(t, succeed(t, "related", query, "--in", coarse, "--step=15m", "-o", "csv")); len(rows) != 1 {
		t.Errorf("at the coarse step: %v", rows)
	}
}

func TestRelatedOverTheLiveCollection(t *testing.T) {
	t.Parallel()
	_, url := serve(t, "--silence=1s")
	succeed(t, "watch", "send", fleetFile(t, fleet(), 3*3600), "--nats", url)
	live := []string{"--collection=live", "--nats", url}
	bustest.Eventually(t, "the windows are whole", func() bool {
		o := sdtw(t, "", append([]string{"related", "latency", "--from=2026-02-01T02:01:00Z"}, live...)...)
		return strings.Contains(o.err, "of 14 stand") && strings.Contains(o.err, "1 flat, 1 with too few")
	})
	file := fleetFile(t, fleet()[:1], 3*3600)
	for _, query := range [][]string{{"latency"}, append([]string{file}, incidentHours...)} {
		if found, notes := standouts(t, slices.Concat(query, live)...); found != followers || strings.Contains(notes, "counters") {
			t.Errorf("%v: got %q and %q", query, found, notes)
		}
	}
	for want, query := range map[string][]string{
		"less than --from": {"latency", "--from=2026-02-01T00:10:00Z"}, "--to ask for": {"latency", "--to=2026-02-01T03:10:00Z"},
		"no series of collection":                   {"unknown"},
		"has series only from 2026-02-01T01:01:00Z": {file},
		"to 2026-02-01T03:30:00Z; cut it":           {fleetFile(t, fleet()[:1], 3*3600+1800), "--from=2026-02-01T01:30:00Z"},
	} {
		if o := sdtw(t, "", slices.Concat([]string{"related"}, query, live)...); o.status != 1 || !strings.Contains(o.err, want) {
			t.Errorf("%v: got %+v", query, o)
		}
	}
}

func TestRelatedAsksPrometheusForTheQuerysTime(t *testing.T) {
	t.Parallel()
	var text strings.Builder
	eachSample(slices.Delete(fleet(), 2, 3), 4*3600, func(name string, at time.Time, value float64) {
		fmt.Fprintf(&text, "%s %v %d\n", name, value, at.Unix())
	})
	flags := slices.Concat(incidentHours, []string{"--prometheus", promtest.Start(t, text.String()), "--in", `promql:{__name__=~".+"}`})
	for _, query := range []string{"promql:latency", fleetFile(t, fleet()[:1], 4*3600)} {
		if found, notes := standouts(t, append([]string{query}, flags...)...); found != "errors_total 1, late 2" {
			t.Errorf("%s: got %q and %q", query, found, notes)
		}
	}
}

// At a finer step, the rates of all counters would be spikes at the same scrapes.
func TestAShortRangeIsReadNoFinerThanItWasScraped(t *testing.T) {
	t.Parallel()
	var text strings.Builder
	for seed := range uint64(10) {
		for scrape, total := 0, 0.0; scrape < 60; scrape++ {
			total += load(seed+1, 60*scrape)
			fmt.Fprintf(&text, "requests_total{code=\"%d\"} %v %d\n", seed, total, 1769904000+7*scrape)
		}
	}
	found, notes := standouts(t, `promql:requests_total{code="0"}`, "--in", "promql:requests_total", "--max-lag=0",
		"--from=2026-02-01T00:01:00Z", "--to=2026-02-01T00:04:00Z", "--prometheus", promtest.Start(t, text.String()))
	if found != "" || !strings.Contains(notes, "7s apart") || !strings.Contains(notes, "none of 9") {
		t.Errorf("got %q and %q", found, notes)
	}
}
