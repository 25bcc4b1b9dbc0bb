package remotewrite

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"time"

	"github.com/klauspost/compress/snappy"

	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/internal/testutil/writetest"
)

const typeV2 = "application/x-protobuf;proto=io.prometheus.write.v2.Request"

// requestV2 was written by the encoder of Prometheus' client_golang/exp: a gauge
// and its stale marker, a counter with an exemplar, and a native histogram.
var requestV2, _ = hex.DecodeString("220022085f5f6e616d655f5f22036370752204686f7374220161220473656e7422076c6174656e6379220468656c702a280a0401020304120c09000000000000e03f10e807120c09020000000000f07f10d00f2a04080218072a1f0a020105120310b81722100a02030411000000000000f03f18b8172a0208012a120a0201061a0c19000000000000004078b817")

var (
	cpu       = writetest.Labels("__name__", "cpu", "host", "a")
	requestV1 = writetest.AppendSeries(nil, cpu, writetest.Sample{Value: 0.5, Time: 1000},
		writetest.Sample{Value: math.NaN(), Time: 1500}, writetest.Sample{Value: math.Float64frombits(staleBits), Time: 2000})
)

type answer struct {
	status  int
	written string // the headers for samples, histograms and exemplars
	stored  []string
	dropped sample.Drops
}

func send(r Receiver, body []byte, headers ...string) (a answer) {
	r.Answered = func(int) {}
	if r.Store == nil {
		r.Store = func(_ context.Context, b *sample.Batch) error {
			for _, s := range b.Samples {
				a.stored = append(a.stored, fmt.Sprintln(s.Key.ID(), time.Duration(s.Time), s.Value, s.Kind))
			}
			a.dropped = b.Dropped
			return nil
		}
	}
	request, w := httptest.NewRequest(http.MethodPost, Path, bytes.NewReader(body)), httptest.NewRecorder()
	for pair := range slices.Chunk(headers, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	r.Handler().ServeHTTP(w, request)
	for _, what := range []string{"Samples", "Histograms", "Exemplars"} {
		a.written += w.Header().Get("X-Prometheus-Remote-Write-" + what + "-Written")
	}
	a.status = w.Code
	return a
}

func packed(request []byte) []byte { return snappy.Encode(nil, request) }

func TestRequests(t *testing.T) {
	v1 := answer{204, "", []string{"cpu{host=\"a\"} 1s 0.5 0\n", "cpu{host=\"a\"} 2s 0 3\n"}, sample.Drops{sample.NotFinite: 1}}
	v2 := answer{204, "311", []string{"cpu{host=\"a\"} 1s 0.5 1\n", "cpu{host=\"a\"} 2s 0 3\n", "sent 3s 0 2\n"}, sample.Drops{sample.Unsupported: 1}}
	broken, brokenV2 := answer{400, "", nil, sample.Drops{sample.Invalid: 1}}, answer{400, "000", nil, sample.Drops{sample.Invalid: 1}}
	// The gauge's 0.5 becomes a NaN, and the counter's name an empty symbol.
	nanV2 := bytes.Replace(requestV2, []byte{0xe0, 0x3f}, []byte{0xf8, 0x7f}, 1)
	namelessV2 := bytes.Replace(requestV2, []byte("\x04sent"), []byte{0}, 1)
	nameless := writetest.AppendSeries(slices.Clone(requestV1), writetest.Labels("host", "a"), writetest.Sample{})
	for name, c := range map[string]struct {
		body    []byte
		headers []string
		want    answer
	}{
		"1.0":                 {packed(requestV1), []string{"Content-Type", "application/x-protobuf", "Content-Encoding", "snappy"}, v1},
		"1.0 by name":         {packed(requestV1), []string{"Content-Type", "application/x-protobuf; proto=prometheus.WriteRequest"}, v1},
		"1.0 by default":      {packed(requestV1), nil, v1},
		"2.0":                 {packed(requestV2), []string{"Content-Type", typeV2}, v2},
		"2.0 with a NaN":      {packed(nanV2), []string{"Content-Type", typeV2}, answer{204, "311", v2.stored[1:], sample.Drops{sample.NotFinite: 1, sample.Unsupported: 1}}},
		"2.0, one bad series": {packed(namelessV2), []string{"Content-Type", typeV2}, answer{400, "211", v2.stored[:2], sample.Drops{sample.Invalid: 1, sample.Unsupported: 1}}},
		"empty":               {packed(nil), nil, answer{status: 204}},
		"one bad series":      {packed(nameless), nil, answer{400, "", v1.stored, sample.Drops{sample.Invalid: 1, sample.NotFinite: 1}}},
		"cut short":           {packed(requestV1[:len(requestV1)-1]), nil, broken},
		"unknown symbol":      {packed([]byte{0x22, 0, 0x2a, 4, 0x0a, 2, 0, 1}), []string{"Content-Type", typeV2}, brokenV2},
		"half a label":        {packed([]byte{0x22, 0, 0x2a, 3, 0x0a, 1, 0}), []string{"Content-Type", typeV2}, brokenV2},
		"not snappy":          {[]byte("cpu 1"), nil, answer{status: 400}},
		"claims a gigabyte":   {binary.AppendUvarint(nil, 1<<30), nil, answer{status: 413}},
		"too long":            {make([]byte, maxBody+1), nil, answer{status: 413}},
		"gzip":                {packed(requestV1), []string{"Content-Encoding", "gzip"}, answer{status: 415}},
		"3.0":                 {packed(requestV1), []string{"Content-Type", "application/x-protobuf;proto=v3"}, answer{status: 415}},
	} {
		if got := send(Receiver{}, c.body, c.headers...); fmt.Sprint(got) != fmt.Sprint(c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestTypeLabelGivesTheKindAndIsNoPartOfTheSeries(t *testing.T) {
	for series, want := range map[[2]string]sample.Kind{
		{"queue_count", "gauge"}: sample.Gauge, {"sent", "counter"}: sample.Counter, {"sent_created", "counter"}: sample.Untyped,
		{"wait", "summary"}: sample.Gauge, {"wait_sum", "summary"}: sample.Counter, {"wait_bucket", "histogram"}: sample.Counter,
		{"size_bucket", "gaugehistogram"}: sample.Gauge, {"other_total", "unknown"}: sample.Untyped,
	} {
		labels := writetest.Labels("__name__", series[0], "__type__", series[1], "__unit__", "seconds", "host", "a")
		got := send(Receiver{}, packed(writetest.AppendSeries(nil, labels, writetest.Sample{Time: 1000})))
		if !slices.Equal(got.stored, []string{fmt.Sprintln(series[0]+`{host="a"} 1s 0`, want)}) {
			t.Errorf("%s: got %v, want the kind %d", series, got, want)
		}
	}
}

func TestMetadataDeclaresTheNamesOfAFamily(t *testing.T) {
	for _, c := range []struct {
		family     string
		metricType uint64
		want       string
	}{
		{"queue_count", writetest.Gauge, "[{queue_count 1}]"},
		{"sent", writetest.Counter, "[{sent 2} {sent_total 2}]"},
		{"sent_total", writetest.Counter, "[{sent_total 2}]"},
		{"go_memstats_alloc_bytes", writetest.Counter, "[{go_memstats_alloc_bytes_total 2}]"},
		{"wait", writetest.Histogram, "[{wait_bucket 2} {wait_count 2} {wait_sum 2}]"},
		{"untyped", 0, "[]"}, {"newer", 99, "[]"}, {"", writetest.Gauge, "[]"}, {"\xff", writetest.Gauge, "[]"},
	} {
		var w write
		if err := decodeV1(writetest.AppendMetadata(nil, c.family, c.metricType), &w); err != nil || fmt.Sprint(w.Declared) != c.want {
			t.Errorf("%q: got %v, %v; want %s", c.family, w.Declared, err, c.want)
		}
	}
}

func TestToken(t *testing.T) {
	for header, status := range map[string]int{"Bearer secret": 204, "bearer secret": 204, "": 401, "Bearer secre": 401, "Basic secret": 401} {
		if got := send(Receiver{Token: "secret"}, packed(requestV1), "Authorization", header); got.status != status || (got.stored == nil) != (status == 401) {
			t.Errorf("%q: got %v, want %d", header, got, status)
		}
	}
}

func TestWhatIsNotStoredIsNotAcknowledged(t *testing.T) {
	full := Receiver{Store: func(context.Context, *sample.Batch) error { return errors.New("full") }}
	if got := send(full, packed(requestV2), "Content-Type", typeV2); got.status != http.StatusServiceUnavailable || got.written != "000" {
		t.Errorf("got %v", got)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(requestV1)
	f.Add(requestV2)
	f.Add(writetest.AppendMetadata(nil, "latency", writetest.Histogram))
	f.Add([]byte{0x22, 0, 0x2a, 4, 0x08, 0, 0x08, 0, 0x0b, 0x0c})
	f.Fuzz(func(t *testing.T, request []byte) {
		for _, decode := range decoders {
			batch := write{Batch: sample.Batch{Arrived: time.Now()}}
			_ = decode(request, &batch) // what came before a fault must be sound too
			for _, s := range batch.Samples {
				if s.Key.Name() == "" || s.Time < 0 || !(math.Abs(s.Value) <= sample.MaxValue) {
					t.Fatalf("took %+v", s)
				}
			}
		}
	})
}
