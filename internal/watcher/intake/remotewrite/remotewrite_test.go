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

	"github.com/sdtw/sdtw/internal/testutil/writetest"
	"github.com/sdtw/sdtw/internal/watcher/sample"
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
	written string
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
	a.status, a.written = w.Code, w.Header().Get("X-Prometheus-Remote-Write-Samples-Written")
	return a
}

func packed(request []byte) []byte { return snappy.Encode(nil, request) }

func TestRequests(t *testing.T) {
	v1 := answer{204, "2", []string{"cpu{host=\"a\"} 1s 0.5 0\n", "cpu{host=\"a\"} 2s 0 3\n"}, sample.Drops{sample.NotFinite: 1}}
	v2 := answer{204, "3", []string{"cpu{host=\"a\"} 1s 0.5 1\n", "cpu{host=\"a\"} 2s 0 3\n", "sent 3s 0 2\n"}, sample.Drops{sample.Unsupported: 1}}
	broken := answer{400, "0", nil, sample.Drops{sample.Invalid: 1}}
	nameless := writetest.AppendSeries(slices.Clone(requestV1), writetest.Labels("host", "a"), writetest.Sample{})
	for name, c := range map[string]struct {
		body    []byte
		headers []string
		want    answer
	}{
		"1.0":               {packed(requestV1), []string{"Content-Type", "application/x-protobuf", "Content-Encoding", "snappy"}, v1},
		"1.0 by name":       {packed(requestV1), []string{"Content-Type", "application/x-protobuf; proto=prometheus.WriteRequest"}, v1},
		"1.0 by default":    {packed(requestV1), nil, v1},
		"2.0":               {packed(requestV2), []string{"Content-Type", typeV2}, v2},
		"empty":             {packed(nil), nil, answer{status: 204, written: "0"}},
		"one bad series":    {packed(nameless), nil, answer{400, "2", v1.stored, sample.Drops{sample.Invalid: 1, sample.NotFinite: 1}}},
		"cut short":         {packed(requestV1[:len(requestV1)-1]), nil, broken},
		"unknown symbol":    {packed([]byte{0x22, 0, 0x2a, 4, 0x0a, 2, 0, 1}), []string{"Content-Type", typeV2}, broken},
		"half a label":      {packed([]byte{0x22, 0, 0x2a, 3, 0x0a, 1, 0}), []string{"Content-Type", typeV2}, broken},
		"not snappy":        {[]byte("cpu 1"), nil, answer{status: 400, written: "0"}},
		"claims a gigabyte": {binary.AppendUvarint(nil, 1<<30), nil, answer{status: 413, written: "0"}},
		"too long":          {make([]byte, maxBody+1), nil, answer{status: 413, written: "0"}},
		"gzip":              {packed(requestV1), []string{"Content-Encoding", "gzip"}, answer{status: 415, written: "0"}},
		"3.0":               {packed(requestV1), []string{"Content-Type", "application/x-protobuf;proto=v3"}, answer{status: 415, written: "0"}},
	} {
		if got := send(Receiver{}, c.body, c.headers...); fmt.Sprint(got) != fmt.Sprint(c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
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
	if got := send(full, packed(requestV1)); got.status != http.StatusServiceUnavailable || got.written != "0" {
		t.Errorf("got %v", got)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(requestV1)
	f.Add(requestV2)
	f.Add([]byte{0x22, 0, 0x2a, 4, 0x08, 0, 0x08, 0, 0x0b, 0x0c})
	f.Fuzz(func(t *testing.T, request []byte) {
		for _, decode := range []func([]byte, *sample.Batch) error{decodeV1, decodeV2} {
			batch := sample.Batch{Arrived: time.Now()}
			_ = decode(request, &batch) // what came before a fault must be sound too
			for _, s := range batch.Samples {
				if s.Key.Name() == "" || s.Time < 0 || !(math.Abs(s.Value) <= sample.MaxValue) {
					t.Fatalf("took %+v", s)
				}
			}
		}
	})
}
