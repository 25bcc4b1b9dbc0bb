//go:build unix

package watcher_test

import (
	"fmt"
	"log/slog"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/alecthomas/kong"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/defaults"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/internal/watcher"
	"github.com/sdtw/sdtw/internal/watcher/state/ledger"
	"github.com/sdtw/sdtw/internal/watcher/state/patterns"
	"github.com/sdtw/sdtw/messages"
)

func TestMain(m *testing.M) {
	rig.Main(nil)
	m.Run()
}

// epoch is when replayed history begins.
var epoch = time.Date(2014, 2, 14, 0, 0, 0, 0, time.UTC)

func minute(i int) time.Time { return epoch.Add(time.Duration(i) * time.Minute) }

// hump rises from 10 to 60 and falls again.
func hump(length int) []float64 {
	values := make([]float64, length)
	for i := range values {
		values[i] = 10 + 50*math.Sin(math.Pi*float64(i)/float64(length-1))
	}
	return values
}

func calm(length int) []float64 { return slices.Repeat([]float64{10}, length) }

func humpPattern(step time.Duration) messages.Pattern {
	return messages.Pattern{ID: "hump", Values: hump(30), Step: messages.Duration(step), MaxDistance: new(10.0)}
}

func line(host string, at int, value float64) string {
	return fmt.Sprintf("cpu,host=%s usage=%v %d\n", host, value, minute(at).UnixNano())
}

// deployment is a test's own connection to a server.
type deployment struct {
	*bus.Bus
	t testing.TB
}

func connect(t testing.TB, url string) deployment {
	nc, err := bus.Connect(url, "test", bustest.Quiet)
	bustest.Must(t, err)
	t.Cleanup(nc.Close)
	b, err := bus.Open(t.Context(), nc, bus.Config{Prefix: messages.DefaultPrefix, Log: bustest.Quiet})
	bustest.Must(t, err)
	return deployment{b, t}
}

func deploy(t testing.TB) deployment { return connect(t, bustest.Server(t, 0).URL()) }

// running is a watcher inside the test's process.
type running struct {
	t        testing.TB
	registry *prometheus.Registry
	stop     func()
}

func (d deployment) watch(flags ...string) running {
	d.t.Helper()
	var given struct {
		watcher.Config
		store.Streams
	}
	parser, err := kong.New(&given, defaults.Secrets)
	bustest.Must(d.t, err)
	_, err = parser.Parse(append([]string{"--partitions=4", "--lease=2s"}, flags...))
	bustest.Must(d.t, err)
	r := running{t: d.t, registry: prometheus.NewRegistry()}
	log := slog.New(slog.NewTextHandler(d.t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	b, err := bus.Open(d.t.Context(), d.Conn, bus.Config{Prefix: d.Prefix, Streams: given.Streams, Log: log, Registry: r.registry})
	bustest.Must(d.t, err)
	r.stop = bustest.Run(d.t, b, given.Start)
	return r
}

// metric sums a counter or gauge, over the series that have every given label value.
func (r running) metric(name string, values ...string) (sum float64) {
	families, err := r.registry.Gather()
	bustest.Must(r.t, err)
	for _, family := range families {
		for _, m := range family.GetMetric() {
			missing := slices.Clone(values)
			for _, label := range m.GetLabel() {
				missing = slices.DeleteFunc(missing, func(v string) bool { return v == label.GetValue() })
			}
			if family.GetName() == name && len(missing) == 0 {
				sum += m.GetCounter().GetValue() + m.GetGauge().GetValue()
			}
		}
	}
	return sum
}

func (r running) await(want float64, name string, values ...string) {
	r.t.Helper()
	rig.Await(r.t, fmt.Sprint(name, values, " is ", want), func() bool { return r.metric(name, values...) == want })
}

func (d deployment) send(p messages.Pattern) error {
	list, err := patterns.Open(d.t.Context(), d.Store)
	if err == nil {
		_, err = list.Send(d.t.Context(), p, rig.Patience)
	}
	return err
}

func (d deployment) publish(subject, body string) {
	d.t.Helper()
	_, err := d.JS.Publish(d.t.Context(), subject, []byte(body))
	bustest.Must(d.t, err)
}

// replay sends host a's values a minute apart, in one message.
func (d deployment) replay(from int, values ...float64) {
	d.t.Helper()
	var lines strings.Builder
	for i, v := range values {
		lines.WriteString(line("a", from+i, v))
	}
	d.publish(d.Prefix.SamplesInflux(), lines.String())
}

// detections waits for at least that many, and returns all that there are.
func (d deployment) detections(least int) (all []messages.Detection) {
	d.t.Helper()
	rig.Await(d.t, fmt.Sprint(least, " detections are stored"), func() bool {
		info, err := d.Info(d.t.Context(), store.Detections)
		return err == nil && info.State.Msgs >= uint64(least)
	})
	bustest.Must(d.t, ledger.Read(d.t.Context(), d.Store, time.Time{}, false, func(found messages.Detection, _ store.Stored) error {
		all = append(all, found)
		return nil
	}))
	return all
}
