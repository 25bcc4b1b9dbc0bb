package text

import (
	"math"
	"strconv"
	"strings"
	"testing"
)

func FuzzParseNumber(f *testing.F) {
	for _, seed := range []string{
		"0", "-0", "-0.0", ".5", "5.", ".", "-", "1.2.3", "+1", "0.1", "999999999999999", ".999999999999999",
		"9007199254740993", "51.846000000000004", "1e-400", "1e400", "0x1p2", "1_0", "Inf",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, ok := ParseNumber([]byte(text))
		want, err := strconv.ParseFloat(text, 64)
		decimal := err == nil && !strings.ContainsAny(text, "xXnN_")
		if ok != decimal || ok && math.Float64bits(got) != math.Float64bits(want) {
			t.Fatalf("%q gives %v, %v; strconv gives %v, %v", text, got, ok, want, err)
		}
	})
}
