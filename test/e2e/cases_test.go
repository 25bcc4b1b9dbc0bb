package e2e

import (
	"encoding/json"
	"math"
	"os"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/shared"
	"github.com/sdtw/sdtw/messages"
)

func TestSharedCases(t *testing.T) { runCases(t, shared.Path(t, "cases.json")) }

func TestOwnCases(t *testing.T) { runCases(t, "testdata/cases.json") }

// runCases sends each pair over the rpc subject. No distance and no error means no match.
func runCases(t *testing.T, path string) {
	text, err := os.ReadFile(path)
	bustest.Must(t, err)
	var cases []struct {
		Name     string
		X, Y     json.RawMessage
		Options  map[string]json.RawMessage
		Distance *float64
		Error    messages.Code
	}
	if bustest.Must(t, json.Unmarshal(text, &cases)); len(cases) == 0 {
		t.Fatal("no cases")
	}
	w := newWorld(t, 0).start()
	for _, c := range cases {
		c.Options["id"] = json.RawMessage(`"case"`)
		c.Options["query"] = json.RawMessage(`{"values":` + string(c.X) + `}`)
		c.Options["targets"] = json.RawMessage(`[{"values":` + string(c.Y) + `}]`)
		body, err := json.Marshal(c.Options)
		bustest.Must(t, err)
		got := w.call(string(body))
		var right bool
		switch {
		case c.Error != "":
			right = got.Error != nil && got.Error.Code == c.Error
		case c.Distance == nil:
			right = got.Error == nil && len(got.Matches) == 0
		default:
			right = len(got.Matches) == 1 && got.Matches[0].Error == nil && math.Abs(got.Matches[0].Distance-*c.Distance) <= 1e-12**c.Distance
		}
		if !right || got.Request != "case" {
			t.Errorf("%s: got %+v, error %v", c.Name, got, got.Error)
		}
	}
}
