package convert

import (
	"reflect"
	"slices"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/match"
)

// flows fails if a field of From changes nothing in To, or if nothing in From can change a
// field of To. except names the fields, of either type, that have no counterpart.
func flows[From, To any](t *testing.T, convert func(From) To, except ...string) {
	t.Helper()
	var none From
	plain, reached := reflect.ValueOf(convert(none)), slices.Clone(except)
	for name, in := range eachField[From]() {
		before := len(reached)
		for field, value := range reflect.ValueOf(convert(in)).Fields() {
			if !reflect.DeepEqual(value.Interface(), plain.FieldByIndex(field.Index).Interface()) {
				reached = append(reached, field.Name)
			}
		}
		if len(reached) == before && !slices.Contains(except, name) {
			t.Errorf("%T.%s is dropped on the way to %s", in, name, plain.Type())
		}
	}
	for field := range plain.Type().Fields() {
		if !slices.Contains(reached, field.Name) {
			t.Errorf("nothing in %T sets %s.%s", none, plain.Type(), field.Name)
		}
	}
}

// A lone option may be invalid. It is converted all the same, so the errors do not matter.
func TestNoOptionIsDropped(t *testing.T) {
	flows(t, func(in messages.Options) match.Options {
		out, _ := Options(in)
		return out
	}, "Workers", "Selector") // the matcher applies the selector, since the library knows no labels
	taus, _ := Options(messages.Options{TauA: new(2.0), TauS: new(3.0), TauT: new(4.0), TauD: new(5.0)})
	if want := (band.Thresholds{Amplitude: 2, Scale: 3, Shift: 4, Dominance: 5}); *taus.Thresholds != want {
		t.Errorf("the thresholds are %+v", taus.Thresholds)
	}
	flows(t, func(in messages.Pattern) match.FindOptions {
		out, _ := FindOptions(&in)
		return out
	}, "ID", "Values", "Step", "Match", "Selector", "Delete", "Early", "K", "Weights")
}

func TestNoFieldOfAMatchIsDropped(t *testing.T) {
	flows(t, func(m match.Match) messages.Match { return Match(m, &match.Options{OpenEnd: true}) }, "Trimmed", "Target", "Revision", "Labels", "Error")
}

// Results and matches are written by hand, so a new field could be left out.
func TestEveryFieldOfAResultIsWritten(t *testing.T) {
	for name, result := range eachField[messages.Result]() {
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
	for name, m := range eachField[messages.Match]() {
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
