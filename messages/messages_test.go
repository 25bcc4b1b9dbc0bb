package messages_test

import (
	stdjson "encoding/json"
	"errors"
	"math"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/sdtw/sdtw/messages"
)

type input interface {
	Decode([]byte) error
	Validate() error
}

func check(in input, body string) error {
	if err := in.Decode([]byte(body)); err != nil {
		return err
	}
	return in.Validate()
}

type refusal struct {
	body string
	code messages.Code
	says string
}

var badSeries = []refusal{
	{`{"id":"a","values":[1]`, messages.InvalidSeries, "not valid JSON"},
	{`[1,2]`, messages.InvalidSeries, "must be a JSON object"},
	{`{"id":"a","valeus":[1]}`, messages.InvalidSeries, `unknown field "valeus"`},
	{`{"ID":"a","values":[1]}`, messages.InvalidSeries, `unknown field "ID"`},
	{`{"values":[2],"id":"a","values":[1]}`, messages.InvalidSeries, `"values" is given twice`},
	{`{"id":7,"values":[1]}`, messages.InvalidSeries, `"id"`},
	{`{"id":"a","values":[1,"2,3"]}`, messages.InvalidSeries, "item 1"},
	{`{"id":"a","values":[[1],[2]]}`, messages.InvalidSeries, "item 0"},
	{`{"id":"a","values":[1e999]}`, messages.InvalidSeries, "finite"},
	{`{"id":"a","values":[01]}`, messages.InvalidSeries, "not valid JSON"},
	{`{"id":"a","values":[1,]}`, messages.InvalidSeries, "not valid JSON"},
	{`{"id":"a","values":3}`, messages.InvalidSeries, "not a list"},
	{`{"values":[1]}`, messages.InvalidSeries, "id is needed"},
	{`{"id":"a"}`, messages.InvalidSeries, "values or channels is needed"},
	{`{"id":"a","channels":[[1]],"values":[1]}`, messages.InvalidSeries, "not both"},
	{`{"id":"a","delete":true,"values":[1]}`, messages.InvalidSeries, "a delete takes no"},
	{`{"id":"a","collection":"a.b","values":[1]}`, messages.InvalidSeries, "collection"},
	{`{"id":"a","step":"soon","values":[1]}`, messages.InvalidSeries, `"step"`},
	{`{"id":"` + strings.Repeat("x", 1025) + `","values":[1]}`, messages.InvalidSeries, "1024"},
}

var badRequests = []refusal{
	{`{"query":{"id":"a"},"raduis":3}`, messages.InvalidRequest, `unknown field "raduis"`},
	{`{"query":{"id":"a","rev":3}}`, messages.InvalidRequest, `unknown field "query/rev"`},
	{`{"query":{"values":[true]}}`, messages.InvalidSeries, "query/values"},
	{`{"targets":[{"id":"a"}]}`, messages.InvalidRequest, "query: id, values or channels is needed"},
	{`{"query":{"id":"a"},"targets":[{"id":"b"},{"id":"c","values":[1]}]}`, messages.InvalidRequest, "target 1"},
	{`{"query":{"values":[1],"revision":2}}`, messages.InvalidRequest, "a revision needs an id"},
	{`{"query":{"id":"a"},"reply":"x.>"}`, messages.InvalidRequest, "reply"},
	{`{"query":{"id":"a"},"k":0}`, messages.InvalidRequest, "k must be at least 1"},
	{`{"query":{"id":"a"},"k":1.5}`, messages.InvalidRequest, `"k"`},
	{`{"query":{"id":"a"},"radius":[1]}`, messages.InvalidRequest, `"radius"`},
	{`{"query":{"id":"a"},"after":"a","targets":[]}`, messages.InvalidRequest, "not both"},
}

func TestInputsAreStrict(t *testing.T) {
	expect := func(in input, c refusal) {
		got, ok := errors.AsType[*messages.Error](check(in, c.body))
		if !ok || got.Code != c.code || !strings.Contains(got.Message, c.says) {
			t.Errorf("%.80s: got %v, want %s with %q", c.body, got, c.code, c.says)
		}
	}
	for _, c := range badSeries {
		expect(new(messages.Series), c)
	}
	for _, c := range badRequests {
		expect(new(messages.Compare), c)
	}
}

func TestAbsentTargetsDifferFromNone(t *testing.T) {
	for body, whole := range map[string]bool{`{"query":{"id":"a"}}`: true, `{"query":{"id":"a"},"targets":[]}`: false} {
		var c messages.Compare
		if err := check(&c, body); err != nil || (c.Targets == nil) != whole {
			t.Errorf("%s: targets %#v, error %v", body, c.Targets, err)
		}
		if again, err := stdjson.Marshal(c); err != nil || string(again) != body {
			t.Errorf("%s came back as %s, %v", body, again, err)
		}
	}
}

func TestGapsAreNull(t *testing.T) {
	s := messages.Series{ID: "a", Data: messages.NewData([]float64{1, math.NaN(), -0.25})}
	body, err := s.Encode()
	if want := `{"id":"a","values":[1,null,-0.25]}`; err != nil || string(body) != want {
		t.Fatalf("got %s, %v; want %s", body, err, want)
	}
	s.Values[1] = math.Inf(1)
	if _, err := s.Encode(); err == nil {
		t.Error("an infinity was encoded")
	}
}

func TestFailedMatchHasNoDistance(t *testing.T) {
	body, err := stdjson.Marshal(messages.Match{Target: "b", Index: 2, Error: messages.Errorf(messages.UnknownSeries, "gone")})
	if want := `{"target":"b","index":2,"error":{"code":"unknown_series","message":"gone"}}`; err != nil || string(body) != want {
		t.Errorf("got %s, %v; want %s", body, err, want)
	}
}

// The golden file stands for what deployments have stored. Never change it: add another.
func TestStoredFeaturesStayReadable(t *testing.T) {
	body, err := os.ReadFile("testdata/features-format-1.json")
	if err != nil {
		t.Fatal(err)
	}
	want := messages.Features{
		Summary: messages.Summary{Format: 1, ID: "web-1", Collection: "hosts", Revision: 7, Length: 6, ChannelCount: 1, Filled: 1},
		Trimmed: 2,
		Metadata: messages.Metadata{
			Labels: map[string]string{"host": "a"}, Start: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC), Step: messages.Duration(time.Minute),
		},
		Settings: messages.Settings{MinOctaveLength: 16, Levels: 2, Sigma: 1.6, Epsilon: 0.1, Bins: 4, Keep: 32},
		Features: []messages.Feature{{Position: 3, Scale: 1.6, Amplitude: 0.25, Strength: 0.5, Descriptor: messages.Descriptor{200, 0, 7, 255}}},
		Data:     messages.Data{Values: messages.Values{1, 2, 3, 4.5, 2, 1}},
	}
	var got messages.Features
	if err := got.Decode(body); err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("got %+v, %v\nwant %+v", got, err, want)
	}
	if again, err := want.Encode(); err != nil || string(again) != strings.TrimSpace(string(body)) {
		t.Errorf("it is now written as %s, %v", again, err)
	}
}

func TestOutputsAreLenientWithinTheirFormat(t *testing.T) {
	for _, out := range []interface{ Decode([]byte) error }{new(messages.Features), new(messages.Result), new(messages.Rejected)} {
		if err := out.Decode([]byte(`{"format":1,"added_later":true}`)); err != nil {
			t.Errorf("%T: %v", out, err)
		}
		for _, newer := range []string{`{"format":2}`, `{"object":[],"format":2}`} {
			if err := out.Decode([]byte(newer)); !errors.Is(err, messages.ErrNewerFormat) {
				t.Errorf("%T of %s: got %v", out, newer, err)
			}
		}
	}
}

func TestSubjects(t *testing.T) {
	// printf web-1 | sha256sum
	if got, want := messages.Prefix("acme.dtw").Features("", "web-1"), "acme.dtw.v1.features.default.c4719afa76fa448b5eca99e673688584"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	for prefix, valid := range map[messages.Prefix]bool{"sdtw": true, "a.b-c_d": true, "": false, "a..b": false, "a.*": false, "a b": false} {
		if err := prefix.Validate(); (err == nil) != valid {
			t.Errorf("prefix %q: %v", prefix, err)
		}
	}
}
