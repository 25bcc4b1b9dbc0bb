package messages_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/sdtw/sdtw/internal/testutil/fields"
	"github.com/sdtw/sdtw/messages"
)

func TestPartsFitAndLoseNothing(t *testing.T) {
	whole := messages.Result{Format: messages.Format, Request: strings.Repeat(`"`, 20), Cost: "abs", Matches: []messages.Match{}}
	for n := range 12 {
		for room := 300; room < 900; room += 7 {
			parts, err := whole.EncodeParts(room)
			if err != nil {
				t.Fatal(err)
			}
			joined := []messages.Match{}
			for i, p := range parts {
				var got messages.Result
				if err := got.Decode(p); err != nil {
					t.Fatal(err)
				}
				numbered := got.Part == i+1 && got.Parts == len(parts)
				if len(p) > room || numbered != (len(parts) > 1) || n > 0 && len(got.Matches) == 0 {
					t.Fatalf("%d matches in %d bytes: part %d is %s", n, room, i+1, p)
				}
				joined = append(joined, got.Matches...)
			}
			if !reflect.DeepEqual(joined, whole.Matches) {
				t.Fatalf("%d matches in %d bytes came back as %+v", n, room, joined)
			}
		}
		whole.Matches = append(whole.Matches, messages.Match{Target: strings.Repeat("x", n+1), Revision: 1, Index: n, Band: "full"})
	}
}

// Results and matches are written by hand, so a new field could be left out.
func TestEveryFieldOfAResultIsWritten(t *testing.T) {
	for name, result := range fields.Each[messages.Result]() {
		if result.Matches == nil {
			result.Matches = []messages.Match{}
		}
		want, _ := json.Marshal(&result)
		if got, err := result.EncodeParts(1 << 20); err != nil || string(got[0]) != string(want) {
			t.Errorf("Result.%s is written as %s (%v), want %s: add it to appendHead", name, got, err, want)
		}
	}
}

func TestEveryFieldOfAMatchIsWrittenAndRead(t *testing.T) {
	type general messages.Match // which has no methods
	for name, m := range fields.Each[messages.Match]() {
		want, _ := json.Marshal(general(m))
		got, err := m.AppendJSON(nil)
		if err != nil || m.Error == nil && string(got) != string(want) {
			t.Errorf("Match.%s is written as %s (%v), want %s: add it to AppendJSON", name, got, err, want)
		}
		var read messages.Result
		if err := read.Decode([]byte(`{"format":1,"matches":[` + string(got) + `]}`)); err != nil || !reflect.DeepEqual(read.Matches, []messages.Match{m}) {
			t.Errorf("Match.%s is read as %+v (%v)", name, read.Matches, err)
		}
	}
}

func TestEnvelopeOfABrokenBody(t *testing.T) {
	for body, want := range map[string]messages.Envelope{
		`{"id":"a","collection":"c","reply":"r","object":"o","raduis":1}`: {ID: "a", Collection: "c", Reply: "r", Object: "o"},
		`{"id":7,"reply":"r","query":`:                                    {Reply: "r"},
		`not JSON`:                                                        {},
	} {
		var got messages.Envelope
		got.Salvage([]byte(body))
		if got != want {
			t.Errorf("%s: got %+v", body, got)
		}
	}
}
