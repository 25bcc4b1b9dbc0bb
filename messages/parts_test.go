package messages_test

import (
	"reflect"
	"strings"
	"testing"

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
