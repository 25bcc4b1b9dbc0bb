//go:build unix

package cli_test

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/promtest"
	"github.com/sdtw/sdtw/messages"
)

func TestWatchSendReplaysHistory(t *testing.T) {
	t.Parallel()
	_, url := serve(t, "--silence=1s")
	succeed(t, "watch", "add", humpFile(t), "--max-distance=10", "--match", "env=replay", "--nats", url)
	text := "time,host,cpu\n"
	for i := range 100 {
		at := time.Date(2026, 2, 1, 0, i, 0, 0, time.UTC).Format(time.RFC3339)
		text += fmt.Sprintf("%s,a,10\n%[1]s,b,%v\n", at, humpAt(i-20, 40))
	}
	const rest = `""}",100,0,0,2026-02-01T00:00:00Z,2026-02-01T01:39:00Z` + "\n"
	want := "series,sent,gaps,left_out,start,end\n" + `"cpu{env=""replay"",host=""a` + rest + `"cpu{env=""replay"",host=""b` + rest
	if got := succeed(t, "watch", "send", write(t, "cpu.csv", text), "--label", "env=replay", "-o", "csv", "--nats", url); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if got := succeed(t, "watch", "tail", "--count=1", "-o", "csv", "--nats", url); !strings.Contains(got, humpDetection) || !strings.Contains(got, `host=""b""`) {
		t.Errorf("got %s", got)
	}
}

// idleIntake is a deployment whose watcher has stopped, so that samples stay queued.
func idleIntake(t *testing.T, maxBytes int64) (url string, intake jetstream.Stream) {
	_, url = serve(t, "--broker-only")
	watcher := spawn(t, "watcher", "--nats", url)
	watcher.ready()
	watcher.stop(syscall.SIGTERM, 0)
	nc, err := nats.Connect(url)
	bustest.Must(t, err)
	t.Cleanup(nc.Close)
	js, err := jetstream.New(nc)
	bustest.Must(t, err)
	intake, err = js.Stream(t.Context(), "sdtw_intake")
	bustest.Must(t, err)
	config := intake.CachedInfo().Config
	config.MaxBytes = maxBytes
	intake, err = js.UpdateStream(t.Context(), config)
	bustest.Must(t, err)
	return url, intake
}

// takeSamples empties the intake.
func takeSamples(t *testing.T, intake jetstream.Stream) (all []messages.Sample) {
	info, err := intake.Info(t.Context())
	bustest.Must(t, err)
	for i := range info.State.Msgs {
		m, err := intake.GetMsg(t.Context(), info.State.FirstSeq+i)
		bustest.Must(t, err)
		var batch []messages.Sample
		bustest.Must(t, json.Unmarshal(m.Data, &batch))
		all = append(all, batch...)
	}
	bustest.Must(t, intake.Purge(t.Context()))
	return all
}

func TestWatchSendNamesAndTimes(t *testing.T) {
	t.Parallel()
	url, intake := idleIntake(t, 1<<20)
	bare, wide := write(t, "load.csv", "1\n2\n"), write(t, "wide.csv", "time,a,b\n2026-01-01T00:00:00Z,1,4\n2026-01-01T00:01:00Z,2,\n2026-01-01T00:02:00Z,,6\n")
	const answer = `{"status":"success","data":{"resultType":"matrix","result":[{"metric":{%s"job":"x"},"values":[[1767225600,"1"],[1767225660,"2"]]}]}}`
	named, nameless := write(t, "a.json", fmt.Sprintf(answer, `"__name__":"up",`)), write(t, "b.json", fmt.Sprintf(answer, ""))
	for args, want := range map[string]string{
		bare + " --step 1m --start 2026-01-01T05:00":              "load map[] 05:00=1, load map[] 05:01=2",
		bare + " --step 1m --end 2026-01-01T05:00 --type counter": "load map[] 04:59=1counter, load map[] 05:00=2counter",
		wide + " --from 2026-01-01T00:01":                         "a map[] 00:01=2, b map[] 00:02=6",
		wide + " --from 2026-01-01T00:01 --name cpu":              "cpu map[series:a] 00:01=2, cpu map[series:b] 00:02=6",
		named + " --label job=y --end 2026-01-01T03:00":           "up map[job:y] 02:59=1, up map[job:y] 03:00=2",
		nameless + " --name rate":                                 "rate map[job:x] 00:00=1, rate map[job:x] 00:01=2",
	} {
		succeed(t, strings.Fields("watch send --wait 0 --nats "+url+" "+args)...)
		var got []string
		for _, s := range takeSamples(t, intake) {
			got = append(got, fmt.Sprintf("%s %v %s=%v%s", s.Name, s.Labels, s.Time.Format("15:04"), *s.Value, s.Type))
		}
		if strings.Join(got, ", ") != want {
			t.Errorf("%s: got %q, want %s", args, got, want)
		}
	}
}

func TestWatchSendTakesAPromQLRange(t *testing.T) {
	t.Parallel()
	server := promtest.Start(t, "up{job=\"x\"} 1 1767225600\nup{job=\"x\"} 2 1767225660\n")
	url, intake := idleIntake(t, 1<<20)
	succeed(t, "watch", "send", "promql:up", "--from=2026-01-01T00:00", "--to=2026-01-01T00:01", "--prometheus", server, "--prometheus-step=1m", "--wait=0", "--nats", url)
	var got []string
	for _, s := range takeSamples(t, intake) {
		got = append(got, fmt.Sprintf("%s %v %s=%v", s.Name, s.Labels, s.Time.Format("15:04"), *s.Value))
	}
	if want := "up map[job:x] 00:00=1, up map[job:x] 00:01=2"; strings.Join(got, ", ") != want {
		t.Errorf("got %q, want %s", got, want)
	}
}

func TestWatchSendLosesNothing(t *testing.T) {
	t.Parallel()
	const points = 5000 // several times what the intake holds
	url, intake := idleIntake(t, 64<<10)
	long := write(t, "long.csv", strings.Repeat("1\n2\n", points/2))
	send := func(args ...string) outcome {
		return sdtw(t, "", append([]string{"watch", "send", long, "--step=1s", "--nats", url}, args...)...)
	}
	for wait, says := range map[string]string{"0": "queue is full", "200ms": "no watcher has taken a sample"} {
		o := send("--wait", wait)
		queued := len(takeSamples(t, intake))
		if o.status != 1 || queued == 0 || !strings.Contains(o.err, fmt.Sprintf("%d of %d samples were queued", queued, points)) || !strings.Contains(o.err, says) {
			t.Errorf("--wait %s queued %d, and gave %+v", wait, queued, o)
		}
	}

	spawn(t, "extractor", "--nats", url).ready()
	spawn(t, "watcher", "--nats", url, "--silence=1s", fmt.Sprint("--live-points=", points), "--live-step=1s").ready()
	if o := send(); o.status != 0 {
		t.Fatalf("with a watcher: %+v", o)
	}
	bustest.Eventually(t, "the watcher has every point", func() bool {
		return strings.HasSuffix(sdtw(t, "", "ls", "--collection=live", "-o", "csv", "--nats", url).out, fmt.Sprintf(",%d,1,0\n", points))
	})
}

func TestWatchSendRefuses(t *testing.T) {
	t.Parallel()
	url := bustest.Server(t, 0).URL()
	hump, bare := humpFile(t), write(t, "bare.csv", "1\n2\n3\n")
	hosts := write(t, "cpu.csv", "time,host,cpu\n2026-01-01,a,1\n2026-01-01,b,1\n2026-01-02,a,2\n2026-01-02,b,2\n")
	for args, want := range map[string]outcome{
		bare:                            {status: 2, err: "has no times"},
		bare + " --step 1000000h":       {status: 2, err: "292 years"},
		hump + " --step 1m":             {status: 2, err: "--step is for series without times"},
		hump + " --wait=-1s":            {status: 2, err: "negative"},
		hump + " --type histogram":      {status: 2, err: "counter or gauge"},
		hump + " --label __name__=x":    {status: 2, err: "--name"},
		hump + " --start now --end now": {status: 2, err: "--end"},
		hump + " --start soon":          {status: 2, err: "soon"},
		hump + " --start 1960-01-01":    {status: 1, err: "before 1970"},
		hump + " --start 2200-01-01":    {status: 1, err: "--max-ahead"},
		hosts + " --label host=x":       {status: 1, err: `would both be sent as cpu{host="x"}`},
		hump:                            {status: 1, err: "the server has no sdtw_intake"},
	} {
		if o := sdtw(t, "", strings.Fields("watch send --nats "+url+" "+args)...); o.status != want.status || !strings.Contains(o.err, want.err) {
			t.Errorf("%s gave %+v, want %+v", args, o, want)
		}
	}
}
