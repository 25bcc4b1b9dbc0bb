package limits

import (
	"errors"
	"runtime"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/messages"
)

func TestRefusalComesBeforeAllocation(t *testing.T) {
	limits, ofRequest := Message{MaxPoints: 1000, MaxChannels: 10, MaxNesting: 32}, Request{MaxTargets: 100, MaxCells: 1e6}
	many := func(item string, n int) string { return "[" + strings.Repeat(item+",", n-1) + item + "]" }
	longest := `{"values":` + many("0", 1000) + `}`
	for _, c := range [][2]string{
		{"--max-points", `{"id":"a","values":` + many("0", 1e6) + `}`},
		{"--max-points", `{"query":{"channels":[[1],` + many("null", 1001) + `]}}`},
		{"--max-points", `{"values":` + strings.TrimSuffix(many("0", 1e6), "]")},
		{"--max-channels", `{"channels":` + many("[]", 1e6) + `}`},
		{"--max-channels", `{"ch\u0061nnels" : ` + many("null", 11) + `}`},
		{"--max-targets", `{"targets":` + many("{}", 1e6) + `}`},
		{"--max-cells", `{"query":` + longest + `,"targets":[` + longest + `,{"channels":[[1]]}]}`},
		{"--max-nesting", strings.Repeat("[", 1e6)},
		{"", `{"id":"[[[,,\"{{","query":` + longest + `,"targets":[` + longest + `]}`},
	} {
		flag, body := c[0], []byte(c[1])
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		err := limits.Body(body, ofRequest)
		runtime.ReadMemStats(&after)
		refusal, refused := errors.AsType[*messages.Error](err)
		if refused != (flag != "") || refused && (refusal.Code != messages.TooLarge || !strings.Contains(refusal.Message, flag)) {
			t.Errorf("%.40s: got %v, want a refusal with %q", body, err, flag)
		}
		if bytes := after.TotalAlloc - before.TotalAlloc; bytes > 32<<10 {
			t.Errorf("%.40s: screening allocated %d bytes", body, bytes)
		}
	}
}
