//go:build unix

package compat

import (
	"bytes"
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/messages"
)

// exchange is an input, and the messages that it leads to.
type exchange struct {
	Name    string `json:"name"`
	Subject string `json:"subject"`
	Input   body   `json:"input"`
	// Object is put in sdtw_transit first, under the exchange's name.
	Object body `json:"object,omitempty"`
	// Streams are those that gain a message. An rpc's answer comes before theirs.
	Streams []string `json:"streams,omitempty"`
	Outputs []record `json:"outputs"`
}

func TestMessages(t *testing.T) {
	t.Parallel()
	eachRelease(t, func(t *testing.T, folder string) {
		pinned := readPins[exchange](t, folder, "messages.jsonl")
		var unchanged []exchange
		if filepath.Base(folder) == "464b33e" {
			unchanged = beforeTolerance(pinned)
		}
		answers := exchangeAll(t, today, slices.Concat(pinned, unchanged))
		for i, got := range answers[len(pinned):] {
			checkWithinTolerance(t, got, unchanged[i])
		}
		for i, got := range answers[:len(pinned)] {
			for j, want := range pinned[i].Outputs {
				if err := got.Outputs[j].covers(want); err != nil {
					t.Errorf("%s: %v", got.Name, err)
				}
				checkDecodes(t, want)
			}
		}
	})
}

// beforeTolerance asks for no tolerance in the salient requests of a release that had none, which must
// then give all that the release did. It returns those requests unchanged too.
func beforeTolerance(pinned []exchange) (unchanged []exchange) {
	for i, e := range pinned {
		if e.Name == "default band" || e.Name == "band salient" {
			pinned[i].Input = slices.Concat(body(`{"tolerance":"none",`), e.Input[1:])
			unchanged = append(unchanged, e)
		}
	}
	return unchanged
}

// checkWithinTolerance holds today's answer to the release's, which is an upper bound on exact DTW.
func checkWithinTolerance(t *testing.T, got, released exchange) {
	t.Helper()
	m := decode[messages.Result](t, got.Outputs[0].Body).Matches
	upper := decode[messages.Result](t, released.Outputs[0].Body).Matches[0].Distance
	if len(m) != 1 || m[0].Band != "salient" || m[0].LowerBound == nil || *m[0].LowerBound > upper || m[0].Distance > 1.01**m[0].LowerBound {
		t.Errorf("%s: got %s; the release has the distance %v", got.Name, got.Outputs[0].Body, upper)
	}
}

// checkDecodes has package messages read a release's output, and lose none of its fields.
func checkDecodes(t *testing.T, r record) {
	t.Helper()
	var output interface{ Decode([]byte) error }
	switch r.Store {
	case "sdtw_features":
		output = new(messages.Features)
	case "sdtw_distances", "rpc":
		output = new(messages.Result)
	case "sdtw_rejected":
		output = new(messages.Rejected)
	case "sdtw_detections":
		output = new(messages.Detection)
	default:
		return
	}
	bustest.Must(t, output.Decode(r.Body))
	if err := covers([]byte(encode(t, output)), r.Body); err != nil {
		t.Errorf("a decoded message of %s: body%v", r.Store, err)
	}
}

// exchangeAll sends the inputs to a new deployment one at a time, and fills in the outputs.
func exchangeAll(t *testing.T, v version, inputs []exchange) (all []exchange) {
	t.Helper()
	d := v.serve(t, t.TempDir(), append([]string{"--partitions", "1", "--live-points", "0", "--max-channels", "2"}, patient...)...)
	stored := map[string]uint64{}
	for _, e := range inputs {
		e.Outputs = nil
		if e.Object != nil {
			d.upload(e.Name, string(e.Object))
		}
		m := &nats.Msg{Subject: e.Subject, Data: e.Input, Header: nats.Header{"traceparent": {"00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01"}}}
		if e.Subject == "sdtw.v1.rpc.compare" {
			answer, err := d.conn.RequestMsgWithContext(d.ctx, m)
			bustest.Must(t, err)
			e.Outputs = append(e.Outputs, newRecord("rpc", "", answer.Header, answer.Data))
		} else {
			d.publishMsg(m)
		}
		for _, stream := range e.Streams {
			stored[stream]++
			d.awaitOutput(e, stream, stored[stream])
			out, err := d.stream(stream).GetMsg(d.ctx, stored[stream])
			bustest.Must(t, err)
			e.Outputs = append(e.Outputs, newRecord(stream, out.Subject, out.Header, out.Data))
		}
		all = append(all, e)
	}
	return all
}

// awaitOutput fails at once, and with the reason, if the input is rejected instead.
func (d *deployment) awaitOutput(e exchange, stream string, sequence uint64) {
	d.t.Helper()
	rig.Await(d.t, fmt.Sprintf("%s leads to a message in %s", e.Name, stream), func() bool {
		if d.state(stream).LastSeq >= sequence {
			return true
		}
		if slices.Contains(e.Streams, "sdtw_rejected") {
			return false
		}
		for _, m := range d.read("sdtw_rejected", ">") {
			if r := decode[messages.Rejected](d.t, m.Data); r.Body == string(e.Input) {
				d.t.Fatalf("%s is refused: %v", e.Name, r.Error)
			}
		}
		return false
	})
}

// sampleInputs uses every field of every input. Only TestPin calls it: the other tests
// send what is in a release's file.
func sampleInputs() (all []exchange) {
	const features, results, rejections, patterns, detections = "sdtw_features", "sdtw_distances", "sdtw_rejected", "KV_sdtw_patterns", "sdtw_detections"
	add := func(name, subject, input string, streams ...string) *exchange {
		all = append(all, exchange{Name: name, Subject: "sdtw.v1." + subject, Input: body(input), Streams: streams})
		return &all[len(all)-1]
	}
	add("series", "series", `{"id":"a","values":[1,2,4,8,4,2,1]}`, features)
	add("series with every field", "series",
		`{"id":"b & é","collection":"default","labels":{"host":"b"},"start":"2026-01-01T00:00:00Z","step":"15s","values":[null,1,3,null,7.5,3,1e0,null]}`, features)
	add("series upside down", "series", `{"id":"c","values":[8,7,5,1,5,7,8]}`, features)
	add("series of two channels", "series", `{"id":"two","collection":"other","channels":[`+list(hills(60, 0))+`,`+list(hills(60, 9))+`]}`, features)
	add("series by reference", "series", `{"id":"d","object":"series by reference"}`, features).Object = body(`{"values":[5,6,7]}`)
	add("series to delete", "series", `{"id":"gone","values":[1,2]}`, features)
	add("deletion", "series", `{"id":"gone","delete":true}`, features)
	add("long series", "series", `{"id":"x","collection":"long","values":`+list(hills(1200, 0))+`}`, features)
	add("shifted series", "series", `{"id":"y","collection":"long","values":`+list(hills(1100, 25))+`}`, features)
	add("series without values", "series", `{"id":"bad"}`, rejections)
	add("series that is not text", "series", "\xff\x00", rejections)
	add("series past a limit", "series", `{"id":"wide","channels":[[1],[2],[3]]}`, rejections)

	add("queued request", "compare", `{"query":{"id":"a"}}`, results)
	add("queued request with every field", "compare",
		`{"id":"r1","collection":"default","reply":"me","timeout":"1h","query":{"id":"a","revision":1},"targets":[{"id":"b & é"},{"values":[1,null,3]},{"id":"c"}],`+
			`"cost":"abs","band":"sakoe-chiba","radius":2,"normalize":"z","symmetric":true,"mirror":true,"path":true,"k":3,"max_distance":100}`, results)
	add("request by reference", "compare", `{"id":"r2","reply":"me","object":"request by reference"}`, results).Object = body(`{"query":{"id":"a"},"after":"b & é"}`)
	add("request with an unknown field", "compare", `{"id":"r3","query":{"id":"a"},"raduis":1}`, results, rejections)
	add("request out of time", "compare", `{"id":"r4","query":{"id":"never"},"timeout":"1ns"}`, results, rejections)

	add("search", "rpc.compare", `{"id":"r5","query":{"values":[1,2,5,2,1]},"k":2}`)
	add("channels", "rpc.compare", `{"collection":"other","query":{"channels":[[1,2,3],[3,2,1]]}}`)
	add("targets with errors", "rpc.compare", `{"query":{"id":"a"},"targets":[{"id":"gone"},{"channels":[[1],[2]]},{"id":"c"}]}`)
	add("unknown query", "rpc.compare", `{"query":{"id":"never"}}`, rejections)
	const pair = `{"collection":"long","query":{"id":"x"},"targets":[{"id":"y"}]`
	add("default band", "rpc.compare", pair+`}`)
	for _, band := range []string{"full", "salient", "sakoe-chiba", "itakura", "fc-aw", "ac-fw", "ac-aw", "ac2-aw"} {
		add("band "+band, "rpc.compare", pair+`,"band":"`+band+`"}`)
	}
	add("adaptive band with every option", "rpc.compare",
		pair+`,"band":"ac2-aw","radius":"1%","max_radius":"5%","neighbours":2,"tau_a":0.5,"tau_s":3,"tau_t":0.2,"tau_d":1.1,"symmetric":true}`)

	add("pattern", "patterns", `{"id":"peak","values":`+list(peak)+`,"step":"1m","max_distance":3,"cost":"abs","stretch":3,"match":{"__name__":"cpu_usage"}}`, patterns)
	add("normalised pattern", "patterns", `{"id":"z","values":`+list(peak)+
		`,"step":"1m","max_distance":0.5,"normalize":"z","radius":"20%","min_amplitude":2,"selector":"requests{host=~\"a|b\"}"}`, patterns)
	add("pattern without a step", "patterns", `{"id":"bad","values":[1,2],"max_distance":1}`, rejections)
	values := slices.Concat(quiet, slowPeak, quiet)
	var lines strings.Builder
	for i, value := range values {
		fmt.Fprintf(&lines, "cpu,host=a usage=%v %d\n", value, minute(i).UnixNano())
	}
	add("line protocol", "samples.influx", lines.String(), detections)
	add("samples of a counter", "samples.json", asJSON(counter("a", slices.Concat(quiet, []float64{0}, peak, quiet))), detections)
	add("samples that end in an occurrence", "samples.json", asJSON(samples("cpu_usage", "b", 0, slices.Concat(quiet, slowPeak))))
	next := `{"name":"cpu_usage","labels":{"host":"b","job":"shop"},"time":"2026-01-01T00:%d:00Z",%s}`
	add("gap", "samples.json", fmt.Sprintf(next, len(quiet)+len(slowPeak), `"value":null,"type":"gauge"`))
	add("stale marker", "samples.json", fmt.Sprintf(next, len(quiet)+len(slowPeak), `"stale":true`), detections)
	add("sample without a name", "samples.json", `{"value":1}`, rejections)
	add("deletion of a pattern", "patterns", `{"id":"z","delete":true}`, patterns)
	return all
}

func list(values []float64) string {
	return strings.ReplaceAll(fmt.Sprint(values), " ", ",")
}

// hills has peaks of unlike heights and widths, in whole numbers so that every processor
// makes the same.
func hills(n, shift int) []float64 {
	values := make([]float64, n)
	for i := range values {
		at := i + shift
		for _, period := range []int{34, 150, 410} {
			values[i] += float64(min(at%period, period-at%period))
		}
	}
	return values
}

// record is a message or an object, as a pin keeps it.
type record struct {
	// Store is the stream or the bucket, and Name the subject or the object's name.
	Store       string            `json:"store"`
	Name        string            `json:"name,omitempty"`
	Headers     map[string]string `json:"headers,omitempty"`
	Description string            `json:"description,omitempty"`
	Body        body              `json:"body"`
}

// newRecord leaves out the headers that only steer the server, and the wording of errors.
func newRecord(store, name string, header nats.Header, data []byte) record {
	r := record{Store: store, Name: name, Headers: map[string]string{}, Body: data}
	for key := range header {
		if !strings.HasPrefix(key, "Nats-") || key == "Nats-Msg-Id" || key == "Nats-TTL" || key == "Nats-Service-Error-Code" {
			r.Headers[key] = header.Get(key)
		}
	}
	return r
}

// covers returns an error unless r has all that want has.
func (r record) covers(want record) error {
	if maskGenerated(r.Name) != maskGenerated(want.Name) || r.Description != want.Description {
		return fmt.Errorf("%s has %s %q; the release has %s %q", r.Store, r.Name, r.Description, want.Name, want.Description)
	}
	for key, value := range want.Headers {
		got := maskGenerated(r.Headers[key])
		// Readers of the summary allow more fields at its end.
		if got != maskGenerated(value) && (key != "Sdtw-Summary" || !strings.HasPrefix(got, value+"&")) {
			return fmt.Errorf("%s %s: the header %s is %q; the release has %q", r.Store, r.Name, key, r.Headers[key], value)
		}
	}
	if bytes.Equal(r.Body, want.Body) {
		return nil
	}
	if err := covers(r.document(), want.document()); err != nil {
		return fmt.Errorf("%s %s: body%w", r.Store, r.Name, err)
	}
	return nil
}

// document is the body as one JSON value, where it holds JSON.
func (r record) document() json.RawMessage {
	switch {
	case r.Store == "KV_sdtw_roster":
		return []byte(maskGenerated(string(r.Body)))
	case r.Store == "sdtw_transit":
		return slices.Concat([]byte("["), bytes.ReplaceAll(r.Body, []byte("\n"), []byte(",")), []byte("]"))
	case r.Store == "sdtw_journal" && bytes.HasPrefix(r.Body, []byte{1, patternEntry}):
		return []byte(r.Body[2:])
	}
	return []byte(r.Body)
}
