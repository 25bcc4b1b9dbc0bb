//go:build unix

// Package compat holds today's programs to what each release promised. A folder of
// testdata is what one release printed, sent and stored; docs/formats.md says how to add one.
//
// The tests see the programs only from outside, and spell out the names of streams and
// subjects, so that a change to the code cannot change them too.
package compat

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
)

func TestMain(m *testing.M) {
	rig.Main(nil)
	m.Run()
}

// version is the folder of a release's four programs, or today.
type version string

const today version = ""

// released skips the test unless a release has been built.
func released(t *testing.T) version {
	t.Helper()
	folder := os.Getenv("COMPAT_RELEASE")
	if folder == "" {
		t.Skip("COMPAT_RELEASE names no folder with a release's programs; .ci/compat builds one")
	}
	return version(folder)
}

func (v version) start(t *testing.T, program string, args ...string) *rig.Process {
	t.Helper()
	if v == today {
		return rig.Start(t, program, args...)
	}
	return rig.StartBinary(t, filepath.Join(string(v), program), args...)
}

// deployment is a running `sdtw serve`, and a connection to it.
type deployment struct {
	t       *testing.T
	ctx     context.Context
	server  *rig.Process
	address string
	// http is where the server has its metrics.
	http   string
	conn   *nats.Conn
	js     jetstream.JetStream
	client *client.Client
}

func (v version) serve(t *testing.T, data string, args ...string) *deployment {
	t.Helper()
	// With a deadline of ours, nats.go does not apply its five seconds to each call.
	ctx, cancel := context.WithTimeout(t.Context(), 3*rig.Patience)
	t.Cleanup(cancel)
	d := &deployment{t: t, ctx: ctx, address: rig.Address(t), http: rig.Address(t)}
	d.server = v.start(t, "sdtw", append([]string{"serve", "--listen", d.address, "--http", d.http, "--data", data}, args...)...).Ready()
	var err error
	d.conn, err = nats.Connect(d.address, nats.Timeout(bustest.Timeout), nats.NoReconnect())
	bustest.Must(t, err)
	t.Cleanup(d.conn.Close)
	d.js, err = jetstream.New(d.conn)
	bustest.Must(t, err)
	d.client, err = client.New(d.conn, messages.DefaultPrefix)
	bustest.Must(t, err)
	return d
}

// worker is a running extractor, matcher or watcher.
type worker struct {
	*rig.Process
	http string
}

func (d *deployment) worker(v version, program string, args ...string) worker {
	d.t.Helper()
	http := rig.Address(d.t)
	return worker{v.start(d.t, program, append([]string{"--nats", d.address, "--http", http}, args...)...).Ready(), http}
}

// publish returns once JetStream has stored the message.
func (d *deployment) publish(subject, body string) {
	d.t.Helper()
	d.publishMsg(&nats.Msg{Subject: subject, Data: []byte(body)})
}

func (d *deployment) publishMsg(m *nats.Msg) {
	d.t.Helper()
	_, err := d.js.PublishMsg(d.ctx, m)
	bustest.Must(d.t, err)
}

func (d *deployment) stream(name string) jetstream.Stream {
	d.t.Helper()
	stream, err := d.js.Stream(d.ctx, name)
	if err != nil {
		d.t.Fatalf("stream %s: %v", name, err)
	}
	return stream
}

func (d *deployment) state(stream string) jetstream.StreamState {
	d.t.Helper()
	return d.stream(stream).CachedInfo().State
}

// edit changes a stream's settings, as an operator may.
func (d *deployment) edit(stream string, change func(*jetstream.StreamConfig)) {
	d.t.Helper()
	config := d.stream(stream).CachedInfo().Config
	change(&config)
	_, err := d.js.UpdateStream(d.ctx, config)
	bustest.Must(d.t, err)
}

// read returns the messages that a stream holds under a subject, in order.
func (d *deployment) read(name, subject string) (all []*jetstream.RawStreamMsg) {
	d.t.Helper()
	stream := d.stream(name)
	for next := uint64(1); ; {
		m, err := stream.GetMsg(d.ctx, next, jetstream.WithGetMsgSubject(subject))
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return all
		}
		bustest.Must(d.t, err)
		all, next = append(all, m), m.Sequence+1
	}
}

// awaitEmpty waits until the workers have finished all that is in the queues.
func (d *deployment) awaitEmpty(queues ...string) {
	d.t.Helper()
	for _, queue := range queues {
		rig.Await(d.t, queue+" is empty", func() bool { return d.state(queue).Msgs == 0 })
	}
}

// awaitStored waits until a stream has stored that many messages since it was created.
func (d *deployment) awaitStored(stream string, count uint64) {
	d.t.Helper()
	rig.Await(d.t, fmt.Sprintf("%s has stored %d messages", stream, count), func() bool { return d.state(stream).LastSeq >= count })
}

func (d *deployment) bucket(name string) jetstream.ObjectStore {
	d.t.Helper()
	bucket, err := d.js.ObjectStore(d.ctx, name)
	bustest.Must(d.t, err)
	return bucket
}

func (d *deployment) objects(bucket string) []*jetstream.ObjectInfo {
	d.t.Helper()
	all, err := d.bucket(bucket).List(d.ctx)
	if !errors.Is(err, jetstream.ErrNoObjectsFound) {
		bustest.Must(d.t, err)
	}
	return all
}

func (d *deployment) object(bucket, name string) []byte {
	d.t.Helper()
	body, err := d.bucket(bucket).GetBytes(d.ctx, name)
	bustest.Must(d.t, err)
	return body
}

func (d *deployment) upload(name, body string) {
	d.t.Helper()
	_, err := d.bucket("sdtw_transit").PutString(d.ctx, name, body)
	bustest.Must(d.t, err)
}

// result returns the first whole result with that reply token.
func (d *deployment) result(reply string) *messages.Result {
	d.t.Helper()
	ctx, cancel := context.WithTimeout(d.ctx, rig.Patience)
	defer cancel()
	for result, err := range d.client.Results(ctx, reply) {
		if err == nil {
			return result
		}
		d.t.Errorf("reading the result: %v", err)
	}
	d.t.Fatalf("there is no result for %s", reply)
	return nil
}

// epoch is the time of every series' first sample.
var epoch = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func minute(n int) time.Time { return epoch.Add(time.Duration(n) * time.Minute) }
