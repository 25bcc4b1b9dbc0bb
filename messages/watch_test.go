package messages_test

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/messages"
)

func TestWatchSchemasHaveTheFieldsOfTheTypes(t *testing.T) {
	sameFields(t, "sample", schema(t, "samples").OneOf[0], reflect.TypeFor[messages.Sample]())
	sameFields(t, "pattern", schema(t, "pattern"), reflect.TypeFor[messages.Pattern]())
	sameFields(t, "detection", schema(t, "detection"), reflect.TypeFor[messages.Detection]())
}

func TestSamplesAndPatternsAgreeWithTheirSchemas(t *testing.T) {
	for _, c := range []struct {
		name string
		new  func() input
		good []string
		bad  []refusal
	}{
		{"samples", func() input { return new(messages.Sample) }, []string{
			`{"name":"cpu","labels":{"host":"a"},"time":"2026-01-01T00:00:00Z","value":0.4}`,
			`{"name":"sent","value":null,"type":"counter"}`,
			`{"name":"cpu","stale":true}`,
		}, []refusal{
			{`{"name":"cpu"}`, messages.InvalidSeries, "value is needed"},
			{`{"value":1}`, messages.InvalidSeries, "name is needed"},
			{`{"name":"cpu","valeu":1}`, messages.InvalidSeries, `unknown field "valeu"`},
			{`{"name":"cpu","value":"1"}`, messages.InvalidSeries, `field "value"`},
			{`{"name":"cpu","value":1,"type":"rate"}`, messages.InvalidSeries, "counter or gauge"},
		}},
		{"pattern", func() input { return new(messages.Pattern) }, []string{
			`{"id":"leak","values":[1,null,3],"step":"1m","max_distance":3,"normalize":"z","match":{"__name__":"cpu"}}`,
			`{"id":"leak","values":[1,2],"step":"15s","max_distance":0,"cost":"abs","stretch":1.5,"selector":"{a!=\"b\"}"}`,
			`{"id":"leak","delete":true}`,
		}, []refusal{
			{`{"values":[1],"step":"1m","max_distance":3}`, messages.InvalidRequest, "id is needed"},
			{`{"id":"a","step":"1m","max_distance":3}`, messages.InvalidRequest, "values is needed"},
			{`{"id":"a","values":[1],"max_distance":3}`, messages.InvalidRequest, "step is needed"},
			{`{"id":"a","values":[1],"step":"1m"}`, messages.InvalidRequest, "max_distance is needed"},
			{`{"id":"a","values":[1],"delete":true}`, messages.InvalidRequest, "takes no values"},
			{`{"id":"a","delete":true,"band":"full"}`, messages.InvalidRequest, `unknown field "band"`},
		}},
	} {
		s := schema(t, c.name)
		for _, body := range c.good {
			if ours, theirs := check(c.new(), body), conforms(s, body); ours != nil || theirs != nil {
				t.Errorf("%s: we say %v and the schema %v", body, ours, theirs)
			}
		}
		for _, bad := range c.bad {
			got, _ := errors.AsType[*messages.Error](check(c.new(), bad.body))
			if got == nil || got.Code != bad.code || !strings.Contains(got.Message, bad.says) || conforms(s, bad.body) == nil {
				t.Errorf("%s: we say %v and the schema %v", bad.body, got, conforms(s, bad.body))
			}
		}
	}
}
