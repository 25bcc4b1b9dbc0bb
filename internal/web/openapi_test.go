package web_test

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/web"
	"github.com/sdtw/sdtw/messages"
)

// description is the OpenAPI document as it is served.
type description struct {
	*site
	compiler *jsonschema.Compiler
	text     string
}

func describe(s *site) description {
	d := description{s, jsonschema.NewCompiler(), s.ok("GET /api/v1/openapi.json", "")}
	whole, err := jsonschema.UnmarshalJSON(strings.NewReader(d.text))
	bustest.Must(s, err)
	d.compiler.UseLoader(jsonschema.SchemeURLLoader{}) // it must need no other document
	d.compiler.AssertFormat()
	bustest.Must(s, d.compiler.AddResource("urn:openapi", whole))
	return d
}

func (d description) schema(pointer string) *jsonschema.Schema {
	d.Helper()
	s, err := d.compiler.Compile("urn:openapi#" + pointer)
	bustest.Must(d, err)
	return s
}

func (d description) holds(pointer, body string) {
	d.Helper()
	value, err := jsonschema.UnmarshalJSON(strings.NewReader(body))
	bustest.Must(d, err)
	if err := d.schema(pointer + "/content/application~1json/schema").Validate(value); err != nil {
		d.Errorf("%.300s: %v", body, err)
	}
}

func TestDescriptionHasEveryRouteAndField(t *testing.T) {
	t.Parallel()
	d := describe(start(t, "web"))
	type parameter struct {
		Name string
		Ref  string `json:"$ref"`
	}
	document := parse[struct {
		Paths map[string]map[string]struct {
			Parameters []parameter
			Responses  map[string]jsontext.Value
		}
	}](t, d.text)
	described := map[string][]string{}
	for path, methods := range document.Paths {
		for method, operation := range methods {
			var names []string
			for _, p := range operation.Parameters {
				if name := p.Name + strings.TrimPrefix(p.Ref, "#/components/parameters/"); name != "id" {
					names = append(names, name)
				}
			}
			status := slices.Sorted(maps.Keys(operation.Responses))[0]
			described[fmt.Sprint(strings.ToUpper(method), " ", strings.Replace(path, "{id}", "{id...}", 1), " ", status)] = names
		}
	}
	if served := web.PublicRoutes(); !reflect.DeepEqual(described, served) {
		t.Errorf("it describes %v,\nand the server has %v", described, served)
	}
	for name, body := range web.Bodies {
		sameFields(t, name, d.schema("/components/schemas/"+name), body)
	}
}

// fieldsOf has the options of a pattern in place of a field that takes all other members.
func fieldsOf(body reflect.Type) map[string]reflect.Type {
	all := map[string]reflect.Type{}
	for _, f := range reflect.VisibleFields(body) {
		switch name, option, _ := strings.Cut(f.Tag.Get("json"), ","); {
		case option == "embed":
			maps.Copy(all, fieldsOf(reflect.TypeFor[messages.Pattern]()))
			maps.DeleteFunc(all, func(name string, _ reflect.Type) bool { return slices.Contains(web.NotForFind, name) })
		case name != "" && name != "deleted": // no list has a tombstone
			all[name] = f.Type
		}
	}
	return all
}

func sameFields(t *testing.T, path string, s *jsonschema.Schema, body reflect.Type) {
	properties, items := map[string]*jsonschema.Schema{}, s.Items2020
	for ; s != nil; s = s.Ref {
		maps.Copy(properties, s.Properties)
		items = s.Items2020
	}
	switch {
	case body.Kind() == reflect.Slice && body.Elem().Kind() == reflect.Struct:
		sameFields(t, path, items, body.Elem())
	case body.Kind() == reflect.Struct && body.PkgPath() != "time":
		fields := fieldsOf(body)
		if names, listed := slices.Sorted(maps.Keys(fields)), slices.Sorted(maps.Keys(properties)); !slices.Equal(names, listed) {
			t.Fatalf("%s: the type has %v and the schema %v", path, names, listed)
		}
		for name, field := range fields {
			sameFields(t, path+"/"+name, properties[name], field)
		}
	}
}

func TestDescriptionFitsRealRequestsAndAnswers(t *testing.T) {
	t.Parallel()
	d := describe(start(t, "web"))
	unused := web.PublicRoutes()
	exchange := func(line, body string) string {
		t.Helper()
		method, path, _ := strings.Cut(line, " ")
		path, _, _ = strings.Cut(path, "?")
		if parts := strings.SplitN(path, "/", 5); len(parts) == 5 {
			path = strings.Join(parts[:4], "/") + "/{id}"
		}
		a, operation := d.send(line, body), "/paths/"+strings.ReplaceAll(path, "/", "~1")+"/"+strings.ToLower(method)
		if body != "" {
			d.holds(operation+"/requestBody", body)
		}
		d.holds(fmt.Sprint(operation, "/responses/", a.status), a.body)
		delete(unused, fmt.Sprint(method, " ", strings.Replace(path, "{id}", "{id...}", 1), " ", a.status))
		return a.body
	}
	const timed = `"start":"2026-01-01T00:00:00Z","step":"1m","values":[1,1,2,5,9,5,1,1,3,1,2,1]`
	exchange("POST /api/v1/series", `{"id":"a","labels":{"env":"x"},`+timed+`}`)
	exchange("GET /api/v1/series", "")
	exchange("GET /api/v1/series/a", "")
	exchange("POST /api/v1/compare", `{"query":{"values":[1,5,1]},"normalize":"z","path":true}`)
	exchange("POST /api/v1/find", `{"query":{"id":"a","from":"2026-01-01T00:02:00Z","to":"2026-01-01T00:06:00Z"},"normalize":"z","min_score":0.9,"k":2}`)
	exchange("POST /api/v1/related", `{"query":{`+timed+`},"max_lag":"2m","mirror":true}`)
	exchange("DELETE /api/v1/series/a", "")
	exchange("POST /api/v1/patterns", spike)
	exchange("GET /api/v1/patterns", "")
	exchange("GET /api/v1/patterns/spike", "")
	exchange("POST /api/v1/samples", spikeSamples("a"))
	bustest.Eventually(t, "a detection is listed", func() bool { return strings.Contains(exchange("GET /api/v1/detections?limit=5", ""), "spike") })
	exchange("DELETE /api/v1/patterns/spike", "")
	exchange("GET /api/v1/openapi.json", "")
	d.holds("/components/responses/refusal", d.send("GET /api/v1/series/a", "").body)
	if len(unused) > 0 {
		t.Errorf("not tried: %v", unused)
	}
}
