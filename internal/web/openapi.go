package web

import (
	"cmp"
	"context"
	_ "embed"
	"io/fs"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sdtw/sdtw/messages/schema"
)

// openAPI refers to the schemas of the wire by their file names, and lacks the options of find.
//
//go:embed openapi.json
var openAPI []byte

func describe(context.Context, request) (members, error) { return description() }

type members map[string]jsontext.Value

// description is one document that needs no other.
var description = sync.OnceValues(func() (members, error) {
	names, err := fs.Glob(schema.Files, "*.json")
	if err != nil {
		return nil, err
	}
	wire := members{}
	for _, name := range names {
		text, err := schema.Files.ReadFile(name)
		if err != nil {
			return nil, err
		}
		wire[strings.TrimSuffix(name, ".json")] = relink(ownReference.ReplaceAll(text, []byte(`"$$ref": "`+name+"#")))
	}
	var pattern struct {
		Properties members `json:"properties"`
	}
	if err := json.Unmarshal(wire["pattern"], &pattern); err != nil {
		return nil, err
	}
	maps.DeleteFunc(pattern.Properties, func(name string, _ jsontext.Value) bool { return slices.Contains(notForFind, name) })

	var whole members
	if err := json.Unmarshal(relink(openAPI), &whole); err != nil {
		return nil, err
	}
	return whole, cmp.Or(whole.add(wire, "components", "schemas"), whole.add(pattern.Properties, "components", "schemas", "find", "properties"))
})

var (
	ownReference  = regexp.MustCompile(`"\$ref":\s*"#`)
	fileReference = regexp.MustCompile(`"\$ref":\s*"(\w+)\.json#?`)
	// A dialect may be named only at the top of a document.
	dialect = regexp.MustCompile(`"\$schema":\s*"[^"]*",`)
)

// relink points references to a file at its place among the components.
func relink(text []byte) []byte {
	return dialect.ReplaceAll(fileReference.ReplaceAll(text, []byte(`"$$ref": "#/components/schemas/$1`)), nil)
}

// add puts more into the object at a path.
func (m members) add(more members, path ...string) (err error) {
	if len(path) == 0 {
		maps.Copy(m, more)
		return nil
	}
	var inner members
	if err = json.Unmarshal(m[path[0]], &inner); err == nil {
		err = inner.add(more, path[1:]...)
	}
	if err == nil {
		m[path[0]], err = json.Marshal(inner, json.Deterministic(true))
	}
	return err
}
