package intake_test

import (
	"fmt"
	"log/slog"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/internal/watcher/intake"
	"github.com/sdtw/sdtw/internal/watcher/intake/influx"
	"github.com/sdtw/sdtw/internal/watcher/intake/jsonsamples"
	"github.com/sdtw/sdtw/messages"
)

type reading struct {
	body, want string
	dropped    sample.Drops
	fault      string
}

var invalid = sample.Drops{sample.Invalid: 1}

var lines = []reading{
	{body: "cpu,z=1,host=a idle=0.5,n=3i,u=4u,up=true 7000000000\n", want: `cpu_idle{host="a",z="1"}=0.5@7s cpu_n{host="a",z="1"}=3@7s cpu_u{host="a",z="1"}=4@7s cpu_up{host="a",z="1"}=1@7s`},
	{body: "# note\n\nm v=1", want: `m_v=1@1m40s`},
	{body: `a\ b,k\,=x\ y\=z v=1 0`, want: `{"a b_v","k,"="x y=z"}=1@0s`},
	{body: "m v=2 2\nm v=1 1", want: `m_v=1@1ns m_v=2@2ns`},
	{body: `m s="text",v=1 0`, want: `m_v=1@0s`, dropped: sample.Drops{sample.Unsupported: 1}},
	{body: "m v=oops 1\nm v=1 2", want: `m_v=1@2ns`, dropped: invalid, fault: "line 1"},
	{body: "m,a=1,a=2 v=1 1", dropped: invalid, fault: "twice"},
	{body: "m v=1,w=2 soon", dropped: sample.Drops{sample.Invalid: 2}, fault: "timestamp"},
	{body: "m v=1e101 1", dropped: invalid, fault: "1e100"},
	{body: "m v=1 -1", dropped: invalid, fault: "1970"},
	{body: "m v=1 9000000000000000000", dropped: sample.Drops{sample.Future: 1}, fault: "--max-ahead"},
}

var objects = []reading{
	{body: `{"name":"cpu","labels":{"host":"a"},"time":"1970-01-01T01:00:07+01:00","value":0.4}`, want: `cpu{host="a"}=0.4@7s`},
	{body: ` [{"name":"a","value":0,"type":"counter"},{"name":"b","stale":true}]`, want: `a=0@1m40s/2 b=0@1m40s/3`},
	{body: `[]`},
	{body: `{"name":"a","value":null}`, dropped: sample.Drops{sample.NotFinite: 1}},
	{body: `{"name":"a"}`, dropped: invalid, fault: "value is needed"},
	{body: `{"value":1}`, dropped: invalid, fault: "name is needed"},
	{body: `{"name":"a","value":1,"type":"rate"}`, dropped: invalid, fault: "counter or gauge"},
	{body: `[{"name":"a","value":1},{"name":"a","valeu":1}]`, want: `a=1@1m40s`, dropped: invalid, fault: "sample 1"},
	{body: `[{"name":"a","value":1}`, dropped: invalid, fault: "not valid JSON"},
}

func check(t *testing.T, read func(*sample.Batch, []byte), cases []reading) {
	for _, c := range cases {
		b := sample.Batch{Arrived: time.Unix(100, 0), MaxAhead: time.Hour}
		read(&b, []byte(c.body))
		b.Sort()
		var got []string
		for _, s := range b.Samples {
			got = append(got, strings.TrimSuffix(fmt.Sprintf("%s=%v@%v/%d", s.Key.ID(), s.Value, time.Duration(s.Time), s.Kind), "/0"))
		}
		if strings.Join(got, " ") != c.want || b.Dropped != c.dropped || (b.Fault == nil) != (c.fault == "") || b.Fault != nil && !strings.Contains(b.Fault.Message, c.fault) {
			t.Errorf("%q: got %v, dropped %v, fault %v", c.body, got, b.Dropped, b.Fault)
		}
	}
}

func TestLineProtocol(t *testing.T) { check(t, influx.Read, lines) }
func TestJSON(t *testing.T)         { check(t, jsonsamples.Read, objects) }

func TestSharedLabelsCannotExpandWithoutBound(t *testing.T) {
	b := sample.Batch{Arrived: time.Now()}
	influx.Read(&b, []byte("m,k="+strings.Repeat("x", 4000)+" "+strings.Repeat("v=1,", 20_000)+"v=1"))
	if b.Fault == nil || b.Fault.Code != messages.TooLarge || len(b.Samples) > 17_000 || len(b.Samples)+b.Dropped[sample.Invalid] != 20_001 {
		t.Errorf("took %d, dropped %v, fault %v", len(b.Samples), b.Dropped, b.Fault)
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range append(lines, objects...) {
		f.Add([]byte(c.body))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		b := sample.Batch{Arrived: time.Now()}
		influx.Read(&b, body)
		jsonsamples.Read(&b, body)
		for _, s := range b.Samples {
			if s.Key.Name() == "" || s.Time < 0 || !(math.Abs(s.Value) <= sample.MaxValue) {
				t.Fatalf("took %+v", s)
			}
		}
	})
}

func TestCoarseTimesAreWarnedOfOnce(t *testing.T) {
	const now = 1_800_000_000
	for at, want := range map[int64]int{now: 1, now * 1e3: 1, now * 1e6: 1, now * 1e9: 0} {
		var log strings.Builder
		reader := intake.NewReader(messages.DefaultPrefix, slog.New(slog.NewTextHandler(&log, nil)))
		for range 3 {
			reader.Read(&sample.Batch{Arrived: time.Unix(now, 0)}, messages.DefaultPrefix.SamplesInflux(), fmt.Append(nil, "cpu v=1 ", at))
		}
		if got := strings.Count(log.String(), "nanoseconds"); got != want {
			t.Errorf("the time %d got %d warnings, want %d", at, got, want)
		}
	}
}
