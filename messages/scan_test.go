package messages

import (
	"bytes"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

func TestNumbersKeepTheirBits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 50_000 {
		x := random.NormFloat64() * math.Pow10(random.IntN(24)-12)
		for _, text := range []string{strconv.FormatFloat(x, 'f', random.IntN(18), 64), strconv.FormatFloat(x, 'g', -1, 64)} {
			want, _ := strconv.ParseFloat(text, 64)
			if got, general := appendValue(nil, want), jsontext.AppendFloat(nil, want, 64); !bytes.Equal(got, general) {
				t.Fatalf("%s written as %s", general, got)
			}
			s := scanner{rest: []byte(text)}
			if got := s.number(); !s.endsWith("") || math.Float64bits(got) != math.Float64bits(want) {
				t.Fatalf("%s read as %v", text, got)
			}
		}
	}
}

func TestListsKeepTheirBits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var texts []string
	for range 50_000 {
		texts = append(texts, strconv.FormatFloat(random.NormFloat64()*math.Pow10(random.IntN(12)-2), 'f', random.IntN(10), 64))
	}
	s := scanner{rest: []byte(strings.Join(texts, ",") + "]")}
	got := s.values()
	if !s.endsWith("]") || len(got) != len(texts) {
		t.Fatalf("read %d of %d numbers", len(got), len(texts))
	}
	for i, text := range texts {
		if want, _ := strconv.ParseFloat(text, 64); math.Float64bits(got[i]) != math.Float64bits(want) {
			t.Fatalf("%s read as %v", text, got[i])
		}
	}
	for _, bad := range []string{"", "-", "01", "-01", "00.5", "0000001", "1.", ".5", "-.5", "1..5", "1.5.5", "--1", "+1", "1-", "1.-5", "1 2"} {
		s := scanner{rest: []byte("1," + bad + strings.Repeat(",1.5", 20) + "]")}
		if s.values(); s.endsWith("]") {
			t.Errorf("%q was read as a number", bad)
		}
	}
}

var float32Step = flag.Uint("float32-step", 1009, "with 1, every float32 from 1/128 to 2048 is written")

func TestFloat32sAreWrittenAsByTheGeneralEncoder(t *testing.T) {
	var got, want []byte
	check := func(x float32) {
		if got, want = appendFloat32(got[:0], x), jsontext.AppendFloat(want[:0], float64(x), 32); !bytes.Equal(got, want) {
			t.Fatalf("%s written as %s", want, got)
		}
	}
	for bits := math.Float32bits(1.0 / 128); bits < math.Float32bits(2048); bits += uint32(*float32Step) {
		check(math.Float32frombits(bits | bits<<31))
	}
	// These have few digits, or lie halfway between two decimals.
	for n := range 1 << 16 {
		check(float32(n) / 4096)
		check(float32(n) / 100)
	}
}

// What we write must take the short way, or it silently becomes slow.
func TestOurOwnMatchesAreScanned(t *testing.T) {
	want := []Match{{Target: "a", Revision: 3, Distance: 1.5, LowerBound: new(1.5), Exact: true, Band: "full", Cells: 9}, {Index: 1, Distance: 1e-9, LowerBound: new(9.95e-10), Band: "salient"}}
	body, err := json.Marshal(Result{Format: Format, Matches: want})
	if err != nil {
		t.Fatal(err)
	}
	_, list := cutLast(body, "matches")
	if got := list.matches(); !list.endsWith("]}") || !reflect.DeepEqual(got, want) {
		t.Errorf("%s scanned as %+v", body, got)
	}
}

func TestUsualRequestsAreScanned(t *testing.T) {
	want := Compare{ID: "r", Query: Ref{ID: "a", Revision: 3}, Targets: []Ref{{ID: "b"}, {Data: Data{Values: Values{1, -2.5}}}}, Options: Options{K: new(5), Tolerance: "2%"}}
	ours, err := json.Marshal(&want)
	if err != nil {
		t.Fatal(err)
	}
	for _, body := range []string{string(ours), `{"targets": [{"id": "b"}, {"values": [1.0, -2.5]}], "query": {"revision": 3, "id": "a"}, "id": "r", "k": 5, "tolerance": "2%"}`} {
		var got Compare
		s := scanner{rest: []byte(body)}
		if s.request(&got); !s.endsWith("") || !reflect.DeepEqual(got, want) {
			t.Errorf("%s scanned as %+v", body, got)
		}
	}
}

func TestOurOwnFeaturesAreScanned(t *testing.T) {
	want := Features{Data: Data{Values: Values{1}}, Features: []Feature{
		{Position: 1, Scale: 1.6, Amplitude: -1e-9, Strength: 0.1, Descriptor: Descriptor{0, 255}}, {Descriptor: Descriptor{7, 8}},
	}}
	for channel := range 2 {
		want.Features[0].Channel = channel
		body, err := want.Encode()
		if general, _ := json.Marshal(&want); err != nil || string(body) != string(general) {
			t.Fatalf("written as %s (%v), and by the general encoder as %s", body, err, general)
		}
		_, list := cutLast(body, "features")
		if got := list.features(); channel == 0 && (list.failed || !reflect.DeepEqual(got, want.Features)) {
			t.Errorf("%s scanned as %+v", body, got)
		}
	}
}

// FuzzScanner holds the short way to the general decoder. A space after the body
// is enough to turn the short way off.
func FuzzScanner(f *testing.F) {
	for _, seed := range []string{
		`{"id":"a","values":[1,null,-0,0.5,1e3,-2.5E-3,123456789012345678]}`,
		`{"id":"a","values":[0.5,-0,12,-1234567.1234567,12345678.5,1.12345678,null,1e3,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0]}`,
		`{"id":"a","values":[]}`, `{"id":"a","values":[1.]}`, `{"id":"a","values":[-]}`, `{"id":"a","values":[nul]}`,
		`{"id":"a","values":[00]}`, `{"id":"a","values":[1e]}`, `{"id":"a","values":[1e400]}`, `{"id":"a","values":[1]}}`,
		`{"labels":{"a":"b","values":[1]}`, `{"values":null,"values":[1]}`, `{"id":"a,"values":[1]}`,
		`{"format":1,"matches":[{"target":"a","revision":1,"index":0,"distance":0.1,"exact":true,"band":"full","cells":4}]}`,
		`{"format":1,"matches":[{"target":"\u00e9","revision":1,"index":0,"distance":2,"exact":false,"band":"x","cells":4}]}`,
		`{"format":1,"matches":[{"index":99999999999999999999,"distance":2,"exact":false,"band":"x","cells":4}]}`,
		`{"format":1,"features":[{"position":3,"scale":7.038531e-26,"amplitude":-1,"strength":0.1,"descriptor":[0,255]}],"values":[1]}`,
		`{"format":1,"features":[{"position":3,"scale":1e39,"amplitude":-1,"strength":0.1,"descriptor":[256]}],"values":[1]}`,
		`{"format":1,"features":[{"position":3,"scale":1,"amplitude":-1,"strength":0.1,"descriptor":[256]}],"values":[1]}`,
		`{"id":"r","reply":"x","collection":"c","query":{"id":"a","revision":7},"targets":[{"id":"b"},{"values":[1,null]}],"band":"full"}`,
		`{"targets": [{"values": [1, 2.5]}, {"id": ""}], "query": {"values": [0]}, "cost": "abs", "normalize": "z", "after": "a"}`,
		`{"query":{"id":"a","id":"b"}}`, `{"query":{"id":"a"},"query":{"id":"b"}}`, `{"query":{"id":"a",}}`, `{"query":{"ID":"a"}}`,
		`{"query":{"revision":1.5}}`, `{"query":{"revision":01}}`, `{"query":{"revision":-1}}`, `{"targets":[]}`, `{"targets":[{"id":"a"},]}`,
		`{"query":{"id":"a"}}}`, `{"query":{"id":"a"}`, `{"query":{"id":"\n"}}`, `{"query":{}}`, `{}`,
		`{"query":{"values":[1]},"k":5}`, `{"k":0}`, `{"k":-1}`, `{"k":5.0}`, `{"k":null}`, `{"k":4294967297}`,
		`{"format":2,"matches":[{"index":0,"distance":2,"exact":false,"band":"x","cells":4}]}`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		agree[Series](t, body)
		agree[Result](t, body)
		agree[Features](t, body)
		agree[Compare](t, body)
		var c Compare
		if c.Decode(body) == nil && c.Validate() == nil {
			if _, err := json.Marshal(&c); err != nil {
				t.Errorf("a valid request cannot be encoded: %v", err)
			}
		}
	})
}

func agree[T any, P interface {
	*T
	Decode([]byte) error
}](t *testing.T, body []byte) {
	var short, general T
	shortErr, generalErr := P(&short).Decode(body), P(&general).Decode(fmt.Appendf(nil, "%s ", body))
	if (shortErr == nil) != (generalErr == nil) {
		t.Fatalf("%s: errors %v and %v", body, shortErr, generalErr)
	}
	a, _ := json.Marshal(&short, json.Deterministic(true))
	b, _ := json.Marshal(&general, json.Deterministic(true))
	if shortErr == nil && string(a) != string(b) {
		t.Fatalf("%s: read as %s and as %s", body, a, b)
	}
}

// FuzzSkippingFeatures asks that a good message lose nothing but its features.
func FuzzSkippingFeatures(f *testing.F) {
	const list = `,"features":[{"position":3,"scale":1,"amplitude":-1,"strength":0.1,"descriptor":[0,255]}]`
	f.Add([]byte(`{"format":1,"id":"a"` + list + `,"values":[1,2]}`))
	f.Add([]byte(`{"format":1` + list + `,"id":"}]","values":[1]}`))
	f.Add([]byte(`{"format":1,"later":{"a":1` + list + `,"values":[3]},"values":[1]}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		var less, whole Features
		lessErr := less.DecodeWithoutFeatures(body)
		if whole.Decode(body) != nil {
			return
		}
		whole.Features = nil
		a, _ := less.Encode()
		b, _ := whole.Encode()
		if lessErr != nil || !bytes.Equal(a, b) || !reflect.DeepEqual(less.Summary, whole.Summary) {
			t.Errorf("%s: read as %s (%v), want %s", body, a, lessErr, b)
		}
	})
}

func TestDigitsAreThoseOfStrconv(t *testing.T) {
	for _, x := range []float64{0, 1e-6, -0.1, 1, 999, 1000, 1001.001, -100000, 100000.000000001, -999999.999999999, 1e6} {
		if got, want := appendValue(nil, x), strconv.FormatFloat(x, 'f', -1, 64); string(got) != want {
			t.Errorf("%s written as %s", want, got)
		}
	}
	var bins Descriptor
	var want []string
	for x := range 257 {
		if got := bins.appendJSON(nil); string(got) != "["+strings.Join(want, ",")+"]" {
			t.Fatalf("%v written as %s", bins, got)
		}
		bins, want = append(bins, uint8(x)), append(want, strconv.Itoa(x))
	}
}
