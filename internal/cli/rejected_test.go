//go:build unix

package cli_test

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
)

// rejections is a deployment whose workers refuse a series of over three points,
// unless started again. Its messages hold at most 16 KiB.
type rejections struct {
	*store.Store
	t       *testing.T
	url     string
	client  *client.Client
	workers []*process
}

func newRejections(t *testing.T) *rejections {
	r := &rejections{t: t, url: bustest.Server(t, 16<<10).URL()}
	r.Store = openStore(t, r.url)
	var err error
	r.client, err = client.New(r.Conn, r.Prefix)
	bustest.Must(t, err)
	r.start("--max-points=3")
	return r
}

func (r *rejections) start(flags ...string) {
	for _, name := range []string{"extractor", "matcher"} {
		p := spawn(r.t, name, append(flags, "--nats", r.url)...)
		p.ready()
		r.workers = append(r.workers, p)
	}
}

func (r *rejections) stop() {
	for _, p := range r.workers {
		p.stop(syscall.SIGTERM, 0)
	}
	r.workers = nil
}

func (r *rejections) holds(area store.Area, count uint64) {
	r.t.Helper()
	bustest.Eventually(r.t, fmt.Sprint(area, " holds ", count), func() bool {
		info, err := r.Info(r.t.Context(), area)
		return err == nil && info.State.Msgs == count
	})
}

// send waits for each series to be handled, so that records are numbered in order.
func (r *rejections) send(id string, length int) {
	_, err := r.client.Send(r.t.Context(), messages.Series{ID: id, Collection: "c", Data: wave(length)})
	bustest.Must(r.t, err)
	r.holds(store.Series, 0)
}

func (r *rejections) replays(status int, want string, args ...string) {
	r.t.Helper()
	o := sdtw(r.t, "", append([]string{"rejected", "replay", "-o", "csv", "--nats", r.url}, args...)...)
	got := strings.Join(strings.Fields(strings.NewReplacer("record,subject,outcome", "", "sdtw.v1.", "").Replace(o.out)), " ")
	if o.status != status || got != want {
		r.t.Fatalf("%v: got %+v, want status %d and %s", args, o, status, want)
	}
}

func (r *rejections) stores(want string) {
	r.t.Helper()
	r.holds(store.Series, 0)
	stored, err := r.client.List(r.t.Context(), "c")
	bustest.Must(r.t, err)
	var got []string
	for _, s := range stored {
		got = append(got, fmt.Sprint(s.ID, ":", s.Length))
	}
	if strings.Join(got, " ") != want {
		r.t.Errorf("stored %v, want %s", got, want)
	}
}

func TestRejectedMessagesAreListedAndReplayedOnce(t *testing.T) {
	t.Parallel()
	r := newRejections(t)
	const request = `{"id":"r","collection":"c","query":{"values":[1,2,3,4]},"targets":[{"id":"small"}]}`
	const trace = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01"
	_, err := r.JS.PublishMsg(t.Context(), &nats.Msg{Subject: r.Prefix.Compare(), Data: []byte(request), Header: nats.Header{"traceparent": {trace}}})
	bustest.Must(t, err)
	r.holds(store.Compare, 0)
	r.send("small", 4)
	r.send("object", 5000)
	// This fills a message, so its record needs an object, and so does its replay.
	full := `{"id":"full","collection":"c","values":[1,2,3,4,5]}`
	full += strings.Repeat(" ", 16<<10-len(full))
	publish(t, r.Store, r.Prefix.Series(), full)
	r.holds(store.Rejected, 4)
	_, err = r.Conn.Request(r.Prefix.RPCCompare(), []byte(request), bustest.Timeout)
	bustest.Must(t, err)
	r.holds(store.Rejected, 5)
	publish(t, r.Store, r.Prefix.Rejected(), "not a record")

	type row struct {
		Record              int
		Subject, Code, Body string
	}
	var rows []row
	for line := range strings.Lines(succeed(t, "rejected", "ls", "--body", "-o", "json", "--nats", r.url)) {
		rows = append(rows, row{})
		bustest.Must(t, json.Unmarshal([]byte(line), &rows[len(rows)-1]))
	}
	if len(rows) != 6 || rows[0] != (row{1, "sdtw.v1.compare", "too_large", request}) || rows[3].Body != full {
		t.Fatalf("got %.100v", rows)
	}

	r.stop()
	r.start()
	r.replays(1, "", "2", "99")
	r.replays(0, "2,series,replayed", "2", "2")
	r.replays(1, "", "2")
	r.replays(0, "4,series,replayed 3,series,replayed 1,compare,replayed 5,rpc.compare,not_queued 6,,not_queued", "--all")
	r.replays(0, "5,rpc.compare,not_queued 6,,not_queued", "--all")
	r.stores("full:5 object:5000 small:4")
	r.holds(store.Distances, 2) // the refusal, and then the answer
	stream, err := r.Stream(t.Context(), store.Distances)
	bustest.Must(t, err)
	answer, err := stream.GetMsg(t.Context(), 2)
	if err != nil || !strings.Contains(string(answer.Data), `"distance":`) || answer.Header.Get("traceparent") != trace {
		t.Errorf("the replayed request got %+v (%v)", answer, err)
	}
}

func TestReplayKeepsNewerRevisions(t *testing.T) {
	t.Parallel()
	r := newRejections(t)
	r.send("older", 2)
	for _, id := range []string{"older", "stored", "deleted", "queued", "twice"} {
		r.send(id, 4)
	}
	r.send("twice", 5)
	r.send("stored", 2)
	bustest.Must(t, r.client.Delete(t.Context(), "c", "deleted"))
	r.stop()
	publish(t, r.Store, r.Prefix.Series(), `{"id":"queued","collection":"c","values":[1,2]}`)
	publish(t, r.Store, r.Prefix.Series(), `{"id":"older","collection":"elsewhere","values":[1,2]}`)
	r.replays(0, "6,series,replayed 5,series,superseded 4,series,superseded 3,series,superseded 2,series,superseded 1,series,replayed", "--all")
	r.start()
	r.stores("older:4 queued:2 stored:2 twice:5")
	r.replays(1, "2,series,superseded", "2")
	r.replays(0, "2,series,replayed", "2", "--force")
	r.stores("older:4 queued:2 stored:4 twice:5")
}

func TestReplayOfAMessageThatIsStillBadOrHasExpired(t *testing.T) {
	t.Parallel()
	r := newRejections(t)
	publish(t, r.Store, r.Prefix.Series(), "\xff")
	r.holds(store.Series, 0)
	publish(t, r.Store, r.Prefix.Series(), `{"id":"gone","object":"absent"}`)
	r.holds(store.Rejected, 2)
	r.replays(0, "2,series,expired 1,series,replayed", "--all")
	r.holds(store.Series, 0)
	if got := succeed(t, "rejected", "ls", "--body", "-o", "csv", "--nats", r.url); !strings.Contains(got, "\n3,sdtw.v1.series,3,") || !strings.HasSuffix(got, ",\uFFFD\n") {
		t.Errorf("got %s", got)
	}
}

func TestReplayOfSamplesAndPatterns(t *testing.T) {
	t.Parallel()
	r := &rejections{t: t, url: bustest.Server(t, 16<<10).URL()}
	r.Store = openStore(t, r.url)
	watcher := spawn(t, "watcher", "--nats", r.url, "--max-pattern-span=8", "--max-ahead=1h")
	watcher.ready()
	intake, err := r.Info(t.Context(), store.Intake)
	bustest.Must(t, err)
	intake.Config.Subjects = append(intake.Config.Subjects, "telegraf")
	_, err = r.JS.UpdateStream(t.Context(), intake.Config)
	bustest.Must(t, err)

	// The samples, which are too far ahead, hold the pattern "twice" in its second form.
	var lines strings.Builder
	for i, value := range []int{0, 0, 1, 5, 9, 5, 1, 0, 0} {
		fmt.Fprintf(&lines, "cpu usage=%d %d\n", value, time.Now().Truncate(time.Minute).Add(2*time.Hour+time.Duration(i)*time.Minute).UnixNano())
	}
	publish(t, r.Store, r.Prefix.SamplesInflux(), lines.String()+strings.Repeat("\n", 16<<10-lines.Len())) // no room for a header
	publish(t, r.Store, "telegraf", strings.ReplaceAll(lines.String(), "cpu", "disk"))
	pattern := func(id, values string) {
		publish(t, r.Store, r.Prefix.Patterns(), fmt.Sprintf(`{"id":%q,"values":[%s],"step":"1m","max_distance":0.5}`, id, values))
	}
	for _, id := range []string{"stored", "queued", "twice"} {
		pattern(id, "70,70,70,70,70")
	}
	pattern("twice", "1,5,9,5,1")
	pattern("stored", "80,80")
	r.holds(store.Rejected, 6)
	r.holds(store.Intake, 0)
	watcher.stop(syscall.SIGTERM, 0)
	pattern("queued", "90,90,90")

	r.replays(0, "6,patterns,replayed 5,patterns,superseded 4,patterns,superseded 3,patterns,superseded 1,samples.influx,replayed 2,telegraf,replayed", "--all")
	r.replays(0, "3,patterns,replayed", "3", "--force")
	spawn(t, "watcher", "--nats", r.url, "--silence=1s").ready()
	found := succeed(t, "watch", "tail", "--count=2", "-o", "csv", "--nats", r.url)
	if strings.Count(found, "\ntwice,") != 2 || !strings.Contains(found, "cpu_usage") || !strings.Contains(found, "disk_usage") {
		t.Errorf("the replayed samples gave %s", found)
	}
	r.holds(store.Intake, 0)
	if list := succeed(t, "watch", "ls", "-o", "csv", "--nats", r.url); !regexp.MustCompile(`\nqueued,\d+,3,.*\nstored,\d+,5,.*\ntwice,\d+,5,`).MatchString(list) {
		t.Errorf("the patterns are %s", list)
	}
}
