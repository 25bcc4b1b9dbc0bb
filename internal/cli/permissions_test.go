//go:build unix

package cli_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
)

// restricted is a server with the users of deploy/permissions.conf.
type restricted struct {
	t      *testing.T
	url    string
	domain string
	// workers are further flags of every worker.
	workers []string
}

var roles = []string{"producer", "consumer", "extractor", "matcher", "watcher"}

var deployFolder = filepath.Join("..", "..", "deploy")

func newRestricted(t *testing.T) restricted { return restrictedBy(t, deployFolder) }

func setPasswords(t *testing.T) {
	for _, role := range append(roles, "operator") {
		t.Setenv("SDTW_"+strings.ToUpper(role)+"_PASSWORD", secret+role)
	}
}

func restrictedBy(t *testing.T, folder string) restricted {
	setPasswords(t)
	options, err := server.ProcessConfigFile(filepath.Join(folder, "permissions.conf"))
	bustest.Must(t, err)
	options.MaxPayload = 64 << 10 // so that large messages are quick to make
	return restricted{t: t, url: natsServer(t, options)}
}

func (r restricted) as(role string, args ...string) []string {
	return append(args, "--nats", r.url, "--user", role, "--password", secret+role, "--inbox-prefix", "_INBOX."+role, "--js-domain="+r.domain)
}

func (r restricted) connect(role string) *nats.Conn {
	nc, err := nats.Connect(r.url, nats.UserInfo(role, secret+role), nats.CustomInboxPrefix("_INBOX."+role),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
	bustest.Must(r.t, err)
	r.t.Cleanup(nc.Close)
	return nc
}

// client fails the test if the server refuses it anything.
func (r restricted) client(role string) *client.Client {
	nc := r.connect(role)
	r.t.Cleanup(func() {
		if err := errors.Join(nc.Flush(), nc.LastError()); err != nil {
			r.t.Errorf("%s: %v", role, err)
		}
	})
	c, err := client.NewWithOptions(nc, messages.DefaultPrefix, client.Options{Domain: r.domain})
	bustest.Must(r.t, err)
	return c
}

func wave(length int) messages.Data {
	values := make([]float64, length)
	for i := range values {
		values[i] = math.Sin(float64(i) / 50)
	}
	return messages.NewData(values)
}

func TestEachRoleCanDoItsJob(t *testing.T) { newRestricted(t).eachRoleDoesItsJob() }

func (r restricted) start(role string, flags ...string) *process {
	return spawn(r.t, role, r.as(role, append(flags, r.workers...)...)...)
}

func (r restricted) eachRoleDoesItsJob() {
	t := r.t
	ctx, cancel := context.WithTimeout(t.Context(), 2*bustest.Timeout)
	defer cancel()
	// With no cache, the matcher reads every series from the stream.
	workers := []*process{r.start("extractor"), r.start("matcher", "--cache-mib=0"), r.start("watcher", "--silence=1s")}
	for _, p := range workers {
		p.ready()
		defer func() {
			if p.stop(syscall.SIGTERM, 0); strings.Contains(p.err.String(), "Violation") {
				t.Errorf("a worker was refused: %s", &p.err)
			}
		}()
	}
	producer, consumer := r.client("producer"), r.client("consumer")
	long, short := wave(150_000), wave(3) // enough for flow control
	for range 2 {
		_, err := producer.Put(ctx, messages.Series{ID: "long", Data: long}, messages.Series{ID: "short", Data: short})
		bustest.Must(t, err)
	}
	gaps := messages.NewData(slices.Repeat([]float64{math.NaN()}, 20_000))
	if _, err := producer.Put(ctx, messages.Series{ID: "gaps", Data: gaps}); !errors.As(err, new(*client.SeriesError)) {
		t.Fatalf("a series of gaps gave %v", err)
	}

	// The request, the series that it names and each path all need an object.
	request := messages.Compare{
		Query: messages.Ref{ID: "short"}, Targets: []messages.Ref{{ID: "long"}, {Data: long}},
		Options: messages.Options{Band: "full", Path: true},
	}
	check := func(result *messages.Result, err error) {
		t.Helper()
		bustest.Must(t, err)
		if m := result.Matches; len(m) != 2 || len(m[0].Path) < 150_000 || m[0].Distance != m[1].Distance {
			t.Fatalf("got %d matches and the error %v", len(m), result.Error)
		}
	}
	check(consumer.Compare(ctx, request))
	bustest.Must(t, consumer.Submit(ctx, request))
	for result, err := range consumer.Results(ctx, "") {
		check(result, err)
		break
	}
	if _, err := consumer.Compare(ctx, messages.Compare{Query: messages.Ref{ID: "absent"}}); !errors.As(err, new(*messages.Error)) {
		t.Errorf("an unknown id gave %v", err)
	}
	bustest.Must(t, producer.Delete(ctx, "", "long", "short"))

	s := newSet(t, "A_TRAIN", 3, 10)
	succeed(t, r.as("producer", "put", s.path)...)
	expect(t, nearest(s, s, func(int, pair) bool { return true }), searchHeader, r.as("consumer", "search", s.path, "--collection=default")...)

	// The second watcher reads the checkpoints that the first hands over.
	succeed(t, r.as("operator", "watch", "add", humpFile(t), "--max-distance=10")...)
	second := r.start("watcher", "--silence=1s")
	second.ready()
	detection, sender := bustest.Listen(t, r.connect("consumer"), "sdtw.v1.detections"), r.connect("producer")
	bustest.Must(t, sender.Publish("sdtw.v1.samples.json", bytes.Repeat([]byte("?"), 60_000)))
	sendHosts(t, sender)
	detection()
	succeed(t, r.as("producer", "watch", "send", humpFile(t))...)
	if second.stop(syscall.SIGTERM, 0); strings.Contains(second.err.String(), "Violation") {
		t.Errorf("a watcher was refused: %s", &second.err)
	}
	statusBecomes(t, "workers,extractor,1 workers,matcher,1 workers,watcher,1 backlog,extractor,0 backlog,matcher,0 backlog,watcher,0 rejected,records,3 series,default,3 series,live,3", r.as("operator")...)
}

func TestNoRoleCanDoAnothersJob(t *testing.T) {
	r := newRestricted(t)
	for action, allowed := range map[string]string{
		"pub sdtw.v1.series":                                  "producer watcher",
		"pub sdtw.v1.samples.influx":                          "producer",
		"pub sdtw.v1.patterns":                                "",
		"pub sdtw.v1.detections":                              "watcher",
		"pub sdtw.v1.watch.journal.0":                         "watcher",
		"pub $KV.sdtw_roster.roster":                          "watcher",
		"pub $JS.API.STREAM.PURGE.sdtw_detections":            "",
		"pub sdtw.v1.compare":                                 "consumer",
		"pub sdtw.v1.rpc.compare":                             "consumer",
		"pub sdtw.v1.features.default.key":                    "extractor",
		"pub $O.sdtw_kept.M.name":                             "extractor",
		"pub sdtw.v1.distances.default":                       "matcher",
		"pub sdtw.v1.rejected":                                "extractor matcher watcher",
		"pub $JS.API.CONSUMER.MSG.NEXT.sdtw_series.extractor": "extractor",
		"pub $JS.API.CONSUMER.MSG.NEXT.sdtw_compare.matcher":  "matcher",
		"pub $JS.ACK.sdtw_compare.matcher.1.1.1.1.1":          "matcher",
		"pub $JS.API.CONSUMER.CREATE.sdtw_distances.name":     "consumer",
		"pub $JS.API.CONSUMER.CREATE.sdtw_features.name":      "producer matcher",
		"pub $JS.API.CONSUMER.DELETE.sdtw_series.extractor":   "",
		"pub $JS.API.STREAM.DELETE.sdtw_features":             "",
		"pub $JS.API.STREAM.PURGE.sdtw_features":              "",
		"pub $JS.API.STREAM.UPDATE.sdtw_series":               "",
		"pub $JS.API.STREAM.CREATE.other":                     "",
		"sub sdtw.v1.rpc.compare":                             "matcher",
		"sub sdtw.v1.distances.default":                       "consumer",
		"sub _INBOX.consumer.>":                               "consumer",
		"sub _INBOX.matcher.>":                                "matcher",
		"pub sdtw.v1.share.members":                           "matcher",
		"sub sdtw.v1.share.>":                                 "matcher",
		"sub sdtw.v1.series":                                  "",
		"sub _INBOX.>":                                        "",
	} {
		for _, role := range roles {
			nc := r.connect(role)
			var err error
			if verb, subject, _ := strings.Cut(action, " "); verb == "pub" {
				err = nc.Publish(subject, nil)
			} else {
				_, err = nc.SubscribeSync(subject)
			}
			bustest.Must(t, errors.Join(err, nc.Flush()))
			if refused := errors.Is(nc.LastError(), nats.ErrPermissionViolation); refused == strings.Contains(allowed, role) {
				t.Errorf("%s, %s: refused is %v", role, action, refused)
			}
			nc.Close()
		}
	}
}

// statusBecomes takes the rows of `sdtw status` with spaces between them.
func statusBecomes(t *testing.T, want string, flags ...string) {
	t.Helper()
	var got string
	defer func() {
		if t.Failed() {
			t.Logf("the last status was %s", got)
		}
	}()
	bustest.Eventually(t, fmt.Sprint("the status is ", want), func() bool {
		got = strings.Join(strings.Fields(succeed(t, append([]string{"status", "-o", "csv"}, flags...)...)), " ")
		return got == "kind,name,count "+want
	})
}

func TestWorkerThatMayNotAddASubjectNamesIt(t *testing.T) {
	r := newRestricted(t)
	js, err := jetstream.New(r.connect("operator"))
	bustest.Must(t, err)
	_, err = js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "sdtw_intake", Subjects: []string{"sdtw.v1.samples.json", "sdtw.v1.patterns"}})
	bustest.Must(t, err)
	p := spawn(t, "watcher", r.as("watcher")...)
	p.exits(1)
	if log := p.err.String(); !strings.Contains(log, "sdtw_intake does not take sdtw.v1.samples.influx; add that") || strings.Contains(log, "is ready") {
		t.Errorf("it logged %s", log)
	}
}
