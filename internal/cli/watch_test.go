//go:build unix

package cli_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
)

// sendHosts sends two hosts' lines, of which one has the hump 40 points long.
func sendHosts(t *testing.T, nc *nats.Conn) {
	for i := range 100 {
		at := time.Date(2026, 2, 1, 0, i, 0, 0, time.UTC).UnixNano()
		lines := fmt.Appendf(nil, "cpu,host=a usage=10 %d\ncpu,host=b\u202e usage=%v %d\n", at, humpAt(i-20, 40), at)
		bustest.Must(t, nc.Publish("sdtw.v1.samples.influx", lines))
	}
	bustest.Must(t, nc.Flush())
}

const humpDetection = `hump,2026-02-01T00:20:00Z,2026-02-01T00:59:00Z,`

func TestWatchAndSearchLiveMetrics(t *testing.T) {
	t.Parallel()
	server, url := serve(t, "--silence=1s", "--max-patterns=2")
	run := func(args ...string) string { t.Helper(); return succeed(t, append(args, "--nats", url)...) }
	hump := humpFile(t)
	run("watch", "add", hump, "--max-distance=10", "--match", "__name__=cpu_usage")
	run("watch", "add", hump, "--max-distance=1", "--id=coarse", "--step=2m", "--normalize=z", "--selector", `{host=~"c.*"}`)
	want := "id,revision,length,step,normalize,max_distance,match,min_score,series\n" +
		`coarse,2,16,2m0s,z,1,"{host=~""c.*""}",,` + "\n" + `hump,1,30,1m0s,none,10,"__name__=""cpu_usage""",,` + "\n"
	if got := run("watch", "ls", "-o", "csv"); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if o := sdtw(t, "", "watch", "add", hump, "--max-distance=1", "--id=third", "--nats", url); o.status != 1 || !strings.Contains(o.err, "--max-patterns") {
		t.Errorf("a third pattern gave %+v", o)
	}
	if got := run("watch", "tail", "--no-follow", "-o", "json"); got != "" {
		t.Errorf("before any sample there is %s", got)
	}

	nc, err := nats.Connect(url)
	bustest.Must(t, err)
	defer nc.Close()
	sendHosts(t, nc)
	if got := run("watch", "tail", "--count=1", "-o", "csv"); !strings.HasPrefix(got, "pattern,start,end,distance,series,score,provisional\n"+humpDetection) {
		t.Errorf("got %s", got)
	}
	bustest.Eventually(t, "the host with the hump is the nearest live series", func() bool {
		o := sdtw(t, "", "search", hump, "--collection=live", "-o", "csv", "--nats", url)
		rows := strings.Split(o.out, "\n")
		return len(rows) == 4 && strings.Contains(rows[1], `cpu_usage{host=""b\u202e""}`)
	})
	// A label that would reverse a terminal's text stays an escape.
	if got := run("watch", "tail", "--no-follow", "-o", "json"); strings.Count(got, "\n") != 1 || !strings.Contains(got, `"labels":{"host":"b\u202e"}`) {
		t.Errorf("got %s", got)
	}
	if got := run("watch", "tail", "--no-follow", "--pattern=coarse", "-o", "json") + run("watch", "tail", "--no-follow", "--since=0s", "-o", "json"); got != "" {
		t.Errorf("the filters let through %s", got)
	}

	if o := sdtw(t, "", "watch", "rm", "hump", "absent", "--nats", url); o.status != 1 || !strings.Contains(o.err, `no pattern "absent"`) {
		t.Errorf("an unknown id gave %+v", o)
	}
	run("watch", "rm", "coarse")
	if got := run("watch", "ls", "-o", "json"); strings.Count(got, "\n") != 1 || !strings.Contains(got, `"id":"hump","values":[10,`) {
		t.Errorf("got %s", got)
	}
	if server.stop(syscall.SIGTERM, 0); strings.Contains(server.err.String(), "level=ERROR") {
		t.Errorf("a clean run logged %s", &server.err)
	}
}

func TestAPatternWaitsForAWatcher(t *testing.T) {
	t.Parallel()
	_, url := serve(t, "--broker-only")
	if o := sdtw(t, "", "watch", "add", humpFile(t), "--max-distance=10", "--wait=50ms", "--nats", url); o.status != 1 || !strings.Contains(o.err, "stays queued") {
		t.Errorf("got %+v", o)
	}
	spawn(t, "watcher", "--nats", url).ready()
	bustest.Eventually(t, "it is listed", func() bool { return strings.Contains(succeed(t, "watch", "ls", "--nats", url), "hump") })
}

func TestWatchMisuse(t *testing.T) {
	t.Parallel()
	hump, bare := humpFile(t), write(t, "bare.csv", "1\n2\n3\n")
	for says, args := range map[string][]string{
		"--max-distance":       {"watch", "add", hump},
		"--step":               {"watch", "add", bare, "--max-distance=1"},
		"selector":             {"watch", "add", hump, "--max-distance=1", "--selector={"},
		"stretch":              {"watch", "add", hump, "--max-distance=1", "--normalize=z", "--stretch=0.5"},
		"--counters":           {"serve", "--listen=127.0.0.1:0", "--counters=("},
		"--alertmanager":       {"serve", "--listen=127.0.0.1:0", "--alertmanager=nowhere"},
		"needs --remote-write": {"serve", "--listen=127.0.0.1:0", "--remote-write-token=x"},
		"--remote-write-key":   {"serve", "--listen=127.0.0.1:0", "--remote-write=127.0.0.1:0", "--remote-write-cert", bare},
	} {
		if args[0] == "watch" {
			args = append(args, "--nats", bustest.Server(t, 0).URL())
		}
		if o := sdtw(t, "", args...); o.status != 2 || !strings.Contains(o.err, says) {
			t.Errorf("%v gave %+v", args, o)
		}
	}
}

func TestWatchLsCountsSeries(t *testing.T) {
	t.Parallel()
	_, url := serve(t)
	hump := humpFile(t)
	for id, selector := range map[string]string{"all": `{host!=""}`, "none": `{host="c"}`, "one": `cpu_usage{host="a"}`} {
		succeed(t, "watch", "add", hump, "--max-distance=1", "--id", id, "--selector", selector, "--nats", url)
	}
	ls := func(format string) outcome { return sdtw(t, "", "watch", "ls", "-o", format, "--nats", url) }
	if o := ls("table"); o.status != 0 || strings.Count(o.out, " ?  ") != 3 || !strings.Contains(o.err, "the collection live is empty") {
		t.Errorf("before any sample: %+v", o)
	}

	nc, err := nats.Connect(url)
	bustest.Must(t, err)
	defer nc.Close()
	sendHosts(t, nc)
	counts := regexp.MustCompile(`(?s)^id,.*,series\nall,.*,2\nnone,.*,0\none,.*,1\n$`)
	bustest.Eventually(t, "both hosts are counted", func() bool { return counts.MatchString(ls("csv").out) })
	if o := ls("json"); !strings.Contains(o.out, `"series":0}`) || !strings.Contains(o.err, "0 means none of the 2 series") {
		t.Errorf("got %+v", o)
	}
	if o := sdtw(t, "", "watch", "add", hump, "--max-distance=1", "--selector=cpu_usage", "--nats", url); !strings.Contains(o.err, "hump watches 2 series now") {
		t.Errorf("got %+v", o)
	}
}

func TestWatchShowsScoresAndProvisionalDetections(t *testing.T) {
	t.Parallel()
	_, url := serve(t, "--silence=1s")
	run := func(args ...string) string { t.Helper(); return succeed(t, append(args, "--nats", url)...) }
	nc, err := nats.Connect(url)
	bustest.Must(t, err)
	defer nc.Close()
	pattern := messages.Pattern{ID: "hump", Step: messages.Duration(time.Minute), Normalize: "z", MinScore: new(0.99), Early: 0.6}
	for i := range 40 {
		pattern.Values = append(pattern.Values, humpAt(i, 40))
	}
	body, err := json.Marshal(&pattern)
	bustest.Must(t, err)
	bustest.Must(t, nc.Publish("sdtw.v1.patterns", body))
	bustest.Eventually(t, "it is listed with its score", func() bool {
		return strings.HasSuffix(run("watch", "ls", "-o", "csv"), "\nhump,1,40,1m0s,z,,,0.99,\n")
	})

	sendHosts(t, nc)
	rows, err := csv.NewReader(strings.NewReader(run("watch", "tail", "--count=2", "-o", "csv"))).ReadAll()
	bustest.Must(t, err)
	rows = rows[1:]
	for i, provisional := range []string{"true", "false"} {
		if score, err := strconv.ParseFloat(rows[i][5], 64); err != nil || score < 0.99 || score > 1 || rows[i][6] != provisional {
			t.Errorf("row %d is %v", i, rows[i])
		}
	}
	table := regexp.MustCompile(`^pattern +start +end +distance +score +provisional +series\nhump .*\d  true +cpu_usage.*\nhump .*\d +cpu_usage.*\n$`)
	if got := run("watch", "tail", "--count=2"); !table.MatchString(got) {
		t.Errorf("got\n%s", got)
	}
}

// The history has a counter with a restart, a missed scrape in one incident, and a long hole.
func TestADryRunPredictsTheWatcher(t *testing.T) {
	t.Parallel()
	_, url := serve(t, "--silence=1s")
	var total float64
	history := metricFile(t, "requests_total", 600, func(i int) float64 {
		if i == 60 {
			total = 0
		}
		total += 60 * (humpAt(i-50, 20) + humpAt(i-150, 45) + humpAt(i-400, 30) + math.Sin(float64(i*i)))
		if i == 160 || i >= 250 && i < 300 {
			return math.NaN()
		}
		return total
	})
	add := []string{"watch", "add", humpFile(t), "--normalize=z", "--stretch=2", "--min-score=0.98", "--nats", url, "-o", "csv"}
	var want, got []string
	for _, r := range records(t, succeed(t, append(add, "--dry-run", "--in", history)...)) {
		want = append(want, r["start_time"]+" "+r["end_time"]+" "+r["score"][:8])
	}
	succeed(t, add...)
	succeed(t, "watch", "send", history, "--nats", url)
	for _, r := range records(t, succeed(t, "watch", "tail", "--count=3", "-o", "csv", "--nats", url)) {
		got = append(got, r["start"]+" "+r["end"]+" "+r["score"][:8])
	}
	if slices.Sort(want); !slices.Equal(got, want) {
		t.Errorf("the watcher gave %v, and the dry run %v", got, want)
	}
}
