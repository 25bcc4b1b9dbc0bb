package messages

import "testing"

// FuzzMeasure holds the count of a body to what the decoder makes of it.
func FuzzMeasure(f *testing.F) {
	for _, seed := range []string{
		`{"query":{"values":[1,2,null]},"targets":[{"id":"a\"[,"},{"channels":[[1, 2],[3,4 ]]},{"values":[ ]}]}`,
		`{"t\u0061rgets":[null,{}],"query":{"channels":[null,[]]}}`, `]]}"\`, `{"targets":[{"values":[1`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		got := Measure(body, 10_000)
		var c Compare
		if c.Decode(body) != nil {
			return
		}
		want := Extent{Nesting: got.Nesting, Targets: len(c.Targets)}
		length := func(r Ref) int {
			n := len(r.Values)
			for _, channel := range r.Channels {
				n = max(n, len(channel))
			}
			want.Points, want.Channels = max(want.Points, n), max(want.Channels, len(r.Channels))
			return n
		}
		want.QueryPoints = length(c.Query)
		for _, target := range c.Targets {
			want.TargetPoints += length(target)
		}
		if got != want {
			t.Errorf("%s: counted %+v, want %+v", body, got, want)
		}
	})
}
