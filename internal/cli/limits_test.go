//go:build unix

package cli_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

// account is the configuration of a server with one account. Each argument is the inside of a block.
func account(jetstream, permissions string) string {
	return fmt.Sprintf(`jetstream {store_dir: $DATA}
		accounts {A {jetstream {%s}, users: [{user: open, password: open}, {user: limited, password: limited, permissions {%s}}]}}
		no_auth_user: open`, jetstream, permissions)
}

func asLimited(s *bustest.Configured, args ...string) []string {
	return append(args, "--nats", s.ClientURL(), "--user=limited", "--password=limited")
}

// concurrently is for subtests that mostly wait, of which t.Parallel would run only one a core.
func concurrently(t *testing.T) (run func(string, func(*testing.T)), wait func()) {
	var all sync.WaitGroup
	return func(name string, test func(*testing.T)) { all.Go(func() { t.Run(name, test) }) }, all.Wait
}

func containsAll(text string, words ...string) bool {
	return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(text, word) })
}

// answers waits for /readyz to give a status, and a reason with all the words.
func (p *process) answers(status int, words ...string) {
	p.t.Helper()
	defer func() {
		if p.t.Failed() {
			p.t.Logf("the log: %.3000s", &p.err)
		}
	}()
	bustest.Eventually(p.t, "it serves HTTP", func() bool { return strings.Contains(p.err.String(), "http://") })
	bustest.Eventually(p.t, fmt.Sprint("/readyz says ", status, words), func() bool {
		got, reason := p.get("/readyz")
		return got == status && containsAll(reason, words...)
	})
}

func fails(t *testing.T, o outcome, words ...string) {
	t.Helper()
	// The command's own error is its last line, after any warnings.
	_, last, _ := strings.Cut("\n"+o.err, "\nsdtw: ")
	if o.status != 1 || !containsAll(last, words...) {
		t.Errorf("got %+v, want a failure with %q", o, words)
	}
}

// The hub has every limit that sdtw can keep to, and the leaf has the roles, rewritten as the manual says.
func TestEachRoleCanDoItsJobOnALeafNodeOfALimitedHub(t *testing.T) {
	setPasswords(t)
	hub := bustest.Configure(t, `max_payload: 64KB
		leafnodes {listen: "127.0.0.1:-1"}
		jetstream {store_dir: $DATA, domain: hub, limits {max_request_batch: 2, max_ack_pending: 4, duplicate_window: 30s}}
		accounts {A {
			jetstream {max_bytes_required: true, max_streams: 13, max_consumers: 40, max_ack_pending: 4}
			users: [{user: leaf, password: leaf}]
		}}`)
	state, err := hub.Varz(nil)
	bustest.Must(t, err)
	users, err := os.ReadFile(filepath.Join(deployFolder, "permissions.conf"))
	bustest.Must(t, err)
	leaf := bustest.Configure(t, fmt.Sprintf("max_payload: 64KB\nleafnodes {remotes: [{url: \"nats://leaf:leaf@127.0.0.1:%d\"}]}\n%s",
		state.LeafNode.Port, strings.NewReplacer(`"$JS.API.`, `"$JS.hub.API.`, `"$KV.`, `"$JS.hub.API.$KV.`).Replace(string(users))))
	r := restricted{t: t, url: leaf.ClientURL(), domain: "hub", workers: []string{"--max-stream-mib=64"}}
	bustest.Eventually(t, "the leaf reaches the hub's JetStream", func() bool {
		return strings.Contains(sdtw(t, "", r.as("operator", "ls")...).err, "start sdtw's services")
	})
	fails(t, sdtw(t, "", append(r.as("operator", "ls"), "--js-domain=")...), "give the hub's --js-domain")
	fails(t, sdtw(t, "", append(r.as("operator", "ls"), "--js-domain=other")...), `"other"`, "check --js-domain")

	r.eachRoleDoesItsJob()
	if rows := succeed(t, r.as("operator", "ls", "-o", "json")...); strings.Count(rows, "\n") != 3 {
		t.Errorf("ls gave %s", rows)
	}

	extractor := r.start("extractor", "--http=127.0.0.1:0")
	extractor.answers(http.StatusOK)
	if log := extractor.err.String(); !containsAll(log, "second result", "duplicate_window=30s") {
		t.Errorf("it did not warn of the short window: %s", log)
	}
	hub.Shutdown()
	extractor.answers(http.StatusServiceUnavailable, "taking sdtw.v1.series")
}

func TestServeWithADomainAndSyncs(t *testing.T) {
	t.Parallel()
	s := newSet(t, "A_TRAIN", 3, 10)
	p, url := serve(t, "--js-domain=edge", "--sync-always", "--data", t.TempDir())
	succeed(t, "put", s.path, "--nats", url, "--js-domain=edge")
	if rows := succeed(t, "ls", "-o", "json", "--nats", url); strings.Count(rows, "\n") != 3 {
		t.Errorf("ls gave %s", rows)
	}
	usual, _ := serve(t, "--broker-only")
	if !strings.Contains(p.err.String(), "sync=always") || !strings.Contains(usual.err.String(), "sync=2m0s") {
		t.Errorf("the servers logged\n%s%s", &p.err, &usual.err)
	}
	expect(t, allPairs(s), compareHeader, "compare", s.path, "--band=full", "--js-domain=edge")
	for word, args := range map[string][]string{"needs --data": {"serve", "--sync-always"}, "--js-domain": {"ls", "--js-domain=a.b", "--nats", url}} {
		if o := sdtw(t, "", args...); o.status != 2 || !strings.Contains(o.err, word) {
			t.Errorf("%v gave %+v", args, o)
		}
	}
}

func TestWorkerThatCannotCreateItsStreamsNamesTheCure(t *testing.T) {
	t.Parallel()
	run, wait := concurrently(t)
	defer wait()
	for _, c := range []struct{ limits, permissions, flag, cure string }{
		{limits: "max_bytes_required: true", cure: "give --max-stream-mib"},
		{limits: "max_streams: 8", cure: "13 with a watcher; raise the account's max_streams"},
		{limits: "disk_max_stream_bytes: 1MB", flag: "--max-stream-mib=2", cure: "lower --max-stream-mib"},
		{limits: "disk_max_stream_bytes: 1MB", cure: "--max-backlog-mib"},
		{limits: "max_file: 10MB", flag: "--max-stream-mib=2", cure: "cannot reserve --max-stream-mib"},
		{limits: "max_file: 10MB", cure: "cannot reserve --max-backlog-mib"},
		{permissions: `publish {deny: "$JS.API.STREAM.CREATE.>"}`, cure: `"$JS.API.STREAM.CREATE.sdtw_features" (allow that`},
		{permissions: `subscribe: "_INBOX.limited.>"`, cure: "give the --inbox-prefix"},
	} {
		run(c.cure, func(t *testing.T) {
			p := spawn(t, "watcher", asLimited(bustest.Configure(t, account(c.limits, c.permissions)), strings.Fields(c.flag)...)...)
			p.exits(1)
			if _, last, _ := strings.Cut(p.err.String(), "watcher: "); !strings.Contains(last, c.cure) {
				t.Errorf("it logged %s", &p.err)
			}
		})
	}
}

func TestWorkerThatIsDeniedIsNotReady(t *testing.T) {
	t.Parallel()
	run, wait := concurrently(t)
	defer wait()
	for _, c := range []struct{ worker, verb, subject string }{
		{"extractor", "publish", "$JS.API.CONSUMER.CREATE.sdtw_series"},
		{"extractor", "publish", "$JS.API.CONSUMER.MSG.NEXT.sdtw_series"},
		{"extractor", "publish", "$JS.ACK"},
		{"extractor", "publish", "sdtw.v1.features"},
		{"matcher", "publish", "$JS.API.CONSUMER.MSG.NEXT.sdtw_features"},
		{"matcher", "subscribe", "sdtw.v1.rpc"},
		{"watcher", "publish", "sdtw.v1.watch.journal"},
	} {
		run(c.worker+" "+c.subject, func(t *testing.T) {
			s := bustest.Configure(t, account("", fmt.Sprintf(`%s {deny: "%s.>"}`, c.verb, c.subject)))
			p := spawn(t, c.worker, asLimited(s, "--http=127.0.0.1:0")...)
			bustest.Eventually(t, "a series is queued", func() bool {
				return sdtw(t, "1\n2\n3\n", "put", "-", "--no-wait", "--nats", s.ClientURL()).status == 0
			})
			p.answers(http.StatusServiceUnavailable, c.subject, "permissions")
		})
	}
}

// A matcher cannot answer a caller whose inbox it may not write to, which is the caller's fault.
func TestDenialOutsideAWorkersJobLeavesItReady(t *testing.T) {
	t.Parallel()
	s := bustest.Configure(t, account("", `publish {deny: "elsewhere"}, subscribe {deny: "$SRV.>"}`))
	p := spawn(t, "matcher", asLimited(s, "--http=127.0.0.1:0")...)
	p.ready()
	bustest.Must(t, openStore(t, s.ClientURL()).Conn.PublishRequest("sdtw.v1.rpc.compare", "elsewhere", []byte("{}")))
	bustest.Eventually(t, "the denial is logged", func() bool { return containsAll(p.err.String(), "elsewhere", "$SRV.PING") })
	if status, reason := p.get("/readyz"); status != http.StatusOK {
		t.Errorf("it is not ready: %s", reason)
	}
}

func TestWorkerWithTooFewSubscriptionsIsNotReady(t *testing.T) {
	t.Parallel()
	s := bustest.Configure(t, "max_subscriptions: 12\n"+account("", ""))
	p := spawn(t, "matcher", asLimited(s, "--http=127.0.0.1:0")...)
	p.answers(http.StatusServiceUnavailable, "subscribing", "raise max_subscriptions")
	if strings.Contains(p.err.String(), "is ready") {
		t.Errorf("it logged %s", &p.err)
	}
}

func TestWorkerIsNotReadyUntilALimitIsLifted(t *testing.T) {
	t.Parallel()
	run, wait := concurrently(t)
	defer wait()
	run("max_consumers", tooFewConsumers)
	run("a denied subscription", deniedSubscription)
	run("a full stream", fullStream)
}

func tooFewConsumers(t *testing.T) {
	s := bustest.Configure(t, account("max_consumers: 10", ""))
	p := spawn(t, "watcher", asLimited(s, "--http=127.0.0.1:0", "--lease=1s")...)
	p.answers(http.StatusServiceUnavailable, "max_consumers", "--partitions")
	s.Reconfigure(account("max_consumers: 16", ""))
	p.answers(http.StatusOK)
	p.counts(map[string]float64{"sdtw_watched_partitions": 16})
	p.stop(syscall.SIGTERM, 0)
}

func deniedSubscription(t *testing.T) {
	s := bustest.Configure(t, account("", `subscribe {deny: "sdtw.v1.rpc.compare"}`))
	spawn(t, "matcher", asLimited(s, "--http=127.0.0.1:0")...).answers(http.StatusServiceUnavailable, "subscribing", "sdtw.v1.rpc.compare")
	s.Reconfigure(account("", ""))
	bustest.Eventually(t, "the matcher takes calls", func() bool {
		subscriptions, err := s.Subsz(&server.SubszOptions{Subscriptions: true, Account: "A", Test: "sdtw.v1.rpc.compare"})
		return err == nil && len(subscriptions.Subs) > 0
	})
}

func fullStream(t *testing.T) {
	s := bustest.Configure(t, account("", ""))
	p := spawn(t, "extractor", asLimited(s, "--http=127.0.0.1:0")...)
	p.ready()
	operator := openStore(t, s.ClientURL())
	limit := func(bytes int64) {
		info, err := operator.Info(t.Context(), store.Features)
		bustest.Must(t, err)
		info.Config.MaxBytes = bytes
		_, err = operator.JS.UpdateStream(t.Context(), info.Config)
		bustest.Must(t, err)
	}
	limit(1)
	put := spawn(t, "sdtw", asLimited(s, "put", newSet(t, "A_TRAIN", 3, 10).path)...)
	p.answers(http.StatusServiceUnavailable, "maximum bytes exceeded", "nats stream edit")
	bustest.Eventually(t, "put says why it waits", func() bool { return strings.Contains(put.err.String(), "still waiting for the extractors") })
	limit(-1)
	put.exits(0)
	p.answers(http.StatusOK)
}

func TestCommandThatIsRefusedFailsWithTheCure(t *testing.T) {
	t.Parallel()
	path, large := newSet(t, "A_TRAIN", 3, 10).path, "put --no-wait "+newSet(t, "B_TRAIN", 1, 300_000).path
	run, wait := concurrently(t)
	defer wait()
	for _, c := range []struct {
		server, limits, denied, command, cure string
	}{
		{denied: "$JS.API.CONSUMER.CREATE.sdtw_features.>", command: "put " + path, cure: "CONSUMER.CREATE.sdtw_features"},
		{denied: "$JS.API.CONSUMER.MSG.NEXT.sdtw_features.>", command: "ls", cure: "MSG.NEXT.sdtw_features"},
		{denied: "sdtw.v1.rpc.compare", command: "search --collection=default " + path, cure: `"sdtw.v1.rpc.compare" (allow that`},
		{denied: "sdtw.v1.samples.json", command: "watch send --step=1m " + path, cure: `"sdtw.v1.samples.json" (allow that`},
		{denied: "$JS.API.CONSUMER.CREATE.KV_sdtw_patterns.>", command: "watch ls", cure: "CONSUMER.CREATE.KV_sdtw_patterns"},
		{denied: "$JS.API.STREAM.INFO.>", command: "status", cure: "STREAM.INFO.sdtw_series"},
		{denied: "sdtw.v1.series", command: "put " + path, cure: `"sdtw.v1.series" (allow that`},
		{limits: "max_consumers: 1", denied: "nothing", command: "ls", cure: "raise max_consumers"},
		{limits: "max_file: 4MB", denied: "nothing", command: large, cure: "account's storage is full"},
		{server: "max_file_store: 4MB", denied: "nothing", command: large, cure: "raise its max_file_store"},
	} {
		run(c.cure, func(t *testing.T) {
			s := bustest.Configure(t, strings.Replace(account(c.limits, fmt.Sprintf("publish {deny: %q}", c.denied)), "$DATA", "$DATA, "+c.server, 1))
			b := bustest.OpenAt(t, s.ClientURL())
			publish(t, b.Store, b.Prefix.Features("default", "a"), "{}")
			_, err := b.CreateForWatchers(t.Context(), b.Streams, store.WatchStreams{Partitions: 1, MaxBacklogMiB: 1})
			bustest.Must(t, err)
			other, err := b.Tail(t.Context(), store.Selection{Area: store.Features, Subject: b.Prefix.Collection("*")})
			bustest.Must(t, err)
			defer other.Close()
			fails(t, sdtw(t, "", asLimited(s, strings.Fields(c.command)...)...), c.cure)
		})
	}
}
