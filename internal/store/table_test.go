package store

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/messages"
)

func TestCovers(t *testing.T) {
	for filter, subjects := range map[string]map[string]bool{
		"a.b": {"a.b": true, "a": false, "a.b.c": false, "a.c": false, "a.*": false, "a.b.": false, "": false},
		"a.*": {"a.b": true, "a.*": true, "a.>": false, "a": false, "a.b.c": false},
		"a.>": {"a.b": true, "a.*.c": true, "a.>": true, "a": false, "b.c": false},
	} {
		for subject, want := range subjects {
			if Covers([]string{"other", filter}, subject) != want {
				t.Errorf("%s over %q is not %v", filter, subject, want)
			}
		}
	}
}

// A subject that is added to messages and not to the table would never be stored.
func TestEverySubjectOfTheWireHasAStream(t *testing.T) {
	prefix := messages.DefaultPrefix
	s := Store{table: table(prefix, Streams{}, WatchStreams{})}
	for method, call := range reflect.ValueOf(prefix).Methods() {
		if method.Name == "Validate" || strings.HasPrefix(method.Name, "RPC") {
			continue
		}
		subject := call.Call(slices.Repeat([]reflect.Value{reflect.ValueOf("x")}, call.Type().NumIn()))[0].String()
		if s.Route(subject).Area == "" {
			t.Errorf("no stream stores %s", subject)
		}
	}
}
