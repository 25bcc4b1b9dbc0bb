package convert

import (
	"reflect"
	"slices"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/fields"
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
	for name, in := range fields.Each[From]() {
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
	}, "Workers")
	taus, _ := Options(messages.Options{TauA: new(2.0), TauS: new(3.0), TauT: new(4.0), TauD: new(5.0)})
	if want := (band.Thresholds{Amplitude: 2, Scale: 3, Shift: 4, Dominance: 5}); *taus.Thresholds != want {
		t.Errorf("the thresholds are %+v", taus.Thresholds)
	}
	flows(t, func(in messages.Pattern) match.FindOptions {
		out, _ := FindOptions(&in)
		return out
	}, "ID", "Values", "Step", "Match", "Selector", "Delete", "K")
}

func TestNoFieldOfAMatchIsDropped(t *testing.T) {
	flows(t, Match, "Target", "Revision", "Labels", "Error")
}
