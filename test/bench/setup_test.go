//go:build linux

// Package bench measures the services as real processes on loopback, for
// docs/scaling.md. Each benchmark does a fixed amount of work, so run it with
// -benchtime 1x. It has no code of its own.
package bench

import (
	"context"
	"log/slog"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
)

func TestMain(m *testing.M) {
	rig.Main(map[string]func(){"bare": runBare})
	m.Run()
}

const points = 275

// bareResult stands for a result of one match.
const bareResult = `{"format":1,"request":"1","query":"0","query_revision":1,"cost":"squared","matches":[{"target":"1","revision":2,"index":0,"distance":123.45678901234567,"exact":true,"band":"full","cells":75625}]}`

// runBare is the baseline: nats.go with its defaults, in a matcher's place. It
// acknowledges each request once its output is stored, with many in flight.
func runBare() {
	nc, err := bus.Connect(os.Args[1], "bare", slog.Default())
	rig.Check(err)
	js, err := jetstream.New(nc)
	rig.Check(err)
	prefix := messages.DefaultPrefix
	_, err = nc.Subscribe(prefix.RPCCompare(), func(m *nats.Msg) { rig.Check(m.Respond([]byte(bareResult))) })
	rig.Check(err)
	consumer, err := js.CreateConsumer(context.Background(), "sdtw_compare", jetstream.ConsumerConfig{Durable: "matcher"})
	rig.Check(err)
	type sent struct {
		in  jetstream.Msg
		out jetstream.PubAckFuture
	}
	flight := make(chan sent, 1000)
	go func() {
		for s := range flight {
			select {
			case <-s.out.Ok():
				rig.Check(s.in.Ack())
			case err := <-s.out.Err():
				rig.Check(err)
			}
		}
	}()
	_, err = consumer.Consume(func(in jetstream.Msg) {
		out, err := js.PublishAsync(prefix.Distances(""), []byte(bareResult))
		rig.Check(err)
		flight <- sent{in, out}
	})
	rig.Check(err)
	rig.Serve()
}

// deployment is a server with file storage and an extractor, each a process.
type deployment struct {
	*store.Store
	b                 *testing.B
	address, data     string
	client            *client.Client
	server, extractor *rig.Process
	start             starter
	// filling is the time that fill has spent on it, and lastRate the series a second of the last batch.
	filling  time.Duration
	lastRate float64
}

// starter is rig.Start, or the like for another release.
type starter func(t testing.TB, name string, args ...string) *rig.Process

func deploy(b *testing.B) *deployment { return deployBy(b, rig.Start) }

func deployBy(b *testing.B, start starter) *deployment {
	address, data := rig.Address(b), b.TempDir()
	server := start(b, "sdtw", "serve", "--broker-only", "--listen", address, "--data", data).Ready()
	nc, err := bus.Connect(address, "bench", bustest.Quiet)
	bustest.Must(b, err)
	b.Cleanup(nc.Close)
	d := &deployment{b: b, address: address, data: data, start: start, server: server, extractor: start(b, "extractor", "--nats", address).Ready()}
	d.Store, err = store.New(nc, messages.DefaultPrefix)
	bustest.Must(b, err)
	d.client, err = client.New(nc, messages.DefaultPrefix)
	bustest.Must(b, err)
	return d
}

// walks are series named from "0" on. All drawn series have six decimals, as measurements do.
func walks(count, length int) []messages.Series {
	return drawSeries(rand.New(rand.NewPCG(1, 2)), reference.Walk, 0, count, length)
}

func drawSeries(random *rand.Rand, draw func(*rand.Rand, int) []float64, first, count, length int) []messages.Series {
	series := make([]messages.Series, count)
	for i := range series {
		values := draw(random, length)
		for j, v := range values {
			values[j] = math.Round(v*1e6) / 1e6
		}
		series[i] = messages.Series{ID: strconv.Itoa(first + i), Data: messages.NewData(values)}
	}
	return series
}

func (d *deployment) put(series []messages.Series) {
	_, err := d.client.Put(d.b.Context(), series...)
	bustest.Must(d.b, err)
}

func (d *deployment) state(area store.Area) jetstream.StreamState {
	info, err := d.Info(d.b.Context(), area)
	bustest.Must(d.b, err)
	return info.State
}

// drain queues requests, starts workers, and returns how many they answer a second,
// by the server's times of the first and the last result.
func (d *deployment) drain(requests [][]byte, start func() []*rig.Process) float64 {
	for batch := range slices.Chunk(requests, 1000) {
		for _, body := range batch {
			_, err := d.JS.PublishAsync(d.Prefix.Compare(), body)
			bustest.Must(d.b, err)
		}
		<-d.JS.PublishAsyncComplete()
	}
	workers := start()
	for end := time.Now().Add(rig.Patience); d.state(store.Compare).Msgs > 0 && time.Now().Before(end); {
		time.Sleep(100 * time.Millisecond)
	}
	results := d.state(store.Distances)
	if results.Msgs != uint64(len(requests)) || d.state(store.Rejected).Msgs > 0 {
		d.b.Fatalf("%d results for %d requests, or some were rejected", results.Msgs, len(requests))
	}
	d.dismiss(workers...)
	return float64(len(requests)-1) / results.LastTime.Sub(results.FirstTime).Seconds()
}

// dismiss leaves nothing of some workers to the next.
func (d *deployment) dismiss(workers ...*rig.Process) {
	for _, w := range workers {
		w.Stop()
	}
	stream, err := d.Stream(d.b.Context(), store.Distances)
	bustest.Must(d.b, err)
	bustest.Must(d.b, stream.Purge(d.b.Context()))
	bustest.Must(d.b, d.JS.DeleteConsumer(d.b.Context(), d.Name(store.Compare), "matcher"))
}

func quantile[T time.Duration | float64](samples []T, q float64) T {
	slices.Sort(samples)
	return samples[int(q*float64(len(samples)))]
}
