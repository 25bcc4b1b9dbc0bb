package messages_test

import (
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/sdtw/sdtw/messages"
)

func schema(t *testing.T, name string) *jsonschema.Schema {
	t.Helper()
	s, err := jsonschema.NewCompiler().Compile("schema/" + name + ".json")
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestSchemasHaveTheFieldsOfTheTypes(t *testing.T) {
	sameFields(t, "series", schema(t, "series"), reflect.TypeFor[messages.Series]())
	sameFields(t, "compare", schema(t, "compare"), reflect.TypeFor[messages.Compare]())
	sameFields(t, "features", schema(t, "features"), reflect.TypeFor[messages.Features]())
	sameFields(t, "result", schema(t, "result"), reflect.TypeFor[messages.Result]())
	sameFields(t, "rejected", schema(t, "rejected"), reflect.TypeFor[messages.Rejected]())
}

func sameFields(t *testing.T, path string, s *jsonschema.Schema, typ reflect.Type) {
	for s.Ref != nil {
		s = s.Ref
	}
	switch {
	case typ.Kind() == reflect.Pointer:
		sameFields(t, path, s, typ.Elem())
	case typ.Kind() == reflect.Slice && typ.Elem().Kind() == reflect.Struct:
		sameFields(t, path, s.Items2020, typ.Elem())
	case typ.Kind() == reflect.Struct && typ.PkgPath() != "time":
		var names []string
		for _, f := range reflect.VisibleFields(typ) {
			if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); !f.Anonymous {
				if names = append(names, name); s.Properties[name] != nil {
					sameFields(t, path+"/"+name, s.Properties[name], f.Type)
				}
			}
		}
		slices.Sort(names)
		if listed := slices.Sorted(maps.Keys(s.Properties)); !slices.Equal(names, listed) {
			t.Errorf("%s: the type has %v and the schema %v", path, names, listed)
		}
	}
}

func conforms(s *jsonschema.Schema, body string) error {
	value, err := jsonschema.UnmarshalJSON(strings.NewReader(body))
	if err != nil {
		return err
	}
	return s.Validate(value)
}

// The services' tests hold their real outputs to the other schemas.
func TestSchemasAgreeWithValidation(t *testing.T) {
	for _, c := range []struct {
		name string
		new  func() input
		good []string
		bad  []refusal
	}{
		{"series", func() input { return new(messages.Series) }, []string{
			`{"id":"web-1","values":[1, 2, null, 4]}`,
			`{"id":"a b.>","collection":"c","labels":{"x":"y"},"start":"2026-01-01T00:00:00Z","step":"1m30s","channels":[[1],[2]]}`,
			`{"id":"a","delete":true}`,
		}, badSeries},
		{"compare", func() input { return new(messages.Compare) }, []string{
			`{"id":"r1","query":{"id":"web-1"},"targets":[{"id":"web-2","revision":4},{"values":[1,2,3]}]}`,
			`{"query":{"channels":[[1],[2]]},"after":"a","collection":"c","reply":"me","k":3,"max_distance":0,"cost":"abs","normalize":"z"}`,
			`{"query":{"id":"a"},"tolerance":"0.5%"}`, `{"query":{"id":"a"},"tolerance":"none"}`,
			`{"query":{"id":"a"},"band":"ac2-aw","radius":2,"max_radius":"7.5%","neighbours":2,"tau_a":1,"tau_s":2,"tau_t":0.5,"tau_d":1,"symmetric":true,"path":true}`,
		}, badRequests},
	} {
		s := schema(t, c.name)
		for _, body := range c.good {
			if ours, theirs := check(c.new(), body), conforms(s, body); ours != nil || theirs != nil {
				t.Errorf("%s: we say %v and the schema %v", body, ours, theirs)
			}
		}
		for _, bad := range c.bad {
			// A schema sees only the last of a repeated name.
			if conforms(s, bad.body) == nil && !strings.Contains(bad.says, "twice") {
				t.Errorf("the schema takes %.80s", bad.body)
			}
		}
	}
}
