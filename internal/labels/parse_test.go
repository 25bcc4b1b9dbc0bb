package labels_test

import (
	"fmt"
	"testing"

	"github.com/sdtw/sdtw/internal/labels"
)

func TestParseID(t *testing.T) {
	for id, want := range map[string]string{
		`cpu`: `cpu map[]`, `cpu{a="1",b="x,\"y"}`: `cpu map[a:1 b:x,"y]`, `{"a.b","c d"="1"}`: `a.b map[c d:1]`, `{a="1"}`: ` map[a:1]`,
		`cpu{a=~"1"}`: `cpu{a=~"1"} map[]`, `cpu{a="1",a="2"}`: `cpu{a="1",a="2"} map[]`, `cpu{a="1`: `cpu{a="1 map[]`,
	} {
		if name, found := labels.ParseID(id); fmt.Sprint(name, " ", found) != want {
			t.Errorf("%s: got %q, %v", id, name, found)
		}
	}
}
