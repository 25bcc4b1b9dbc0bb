package reference

import (
	"encoding/json"
	"os"
	"testing"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/testutil/shared"
)

// Planted is an incident's shape, CPU series without it, and the same with copies added.
type Planted struct {
	Shape        []float64
	Clean, Hosts []dataset.Series
	Copies       []Copy
}

// Copy is where a shape was added. Duration is its length over the shape's.
type Copy struct {
	Host       string
	Start, End int // both included
	Duration   float64
}

// UnmarshalJSON reads a list of the fields, in which the end is excluded.
func (c *Copy) UnmarshalJSON(data []byte) error {
	err := json.Unmarshal(data, &[]any{&c.Host, &c.Start, &c.End, &c.Duration})
	c.End--
	return err
}

// ReadPlanted reads burst, outage or surge.
func ReadPlanted(t testing.TB, name string) Planted {
	t.Helper()
	read := func(suffix string) []dataset.Series {
		set, err := dataset.Read(shared.Path(t, "data", "planted", name+suffix), dataset.Options{})
		if err != nil {
			t.Fatal(err)
		}
		return set.Series
	}
	p := Planted{Shape: read(".jsonl")[0].Channels[0], Clean: read("-clean.jsonl.gz"), Hosts: read("-hosts.jsonl.gz")}
	truth, err := os.ReadFile(shared.Path(t, "data", "planted", name+"-truth.json"))
	if err == nil {
		err = json.Unmarshal(truth, &p.Copies)
	}
	if err != nil {
		t.Fatal(err)
	}
	return p
}
