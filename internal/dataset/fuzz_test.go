package dataset

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf8"
)

func FuzzTable(f *testing.F) {
	fuzzRead(f, slices.Concat(layoutCases, columnCases, numberCases, refusalCases, preambleCases, encodingCases))
}
func FuzzTimes(f *testing.F) { fuzzRead(f, slices.Concat(timeCases, longCases)) }
func FuzzTS(f *testing.F)    { fuzzRead(f, tsCases) }
func FuzzARFF(f *testing.F)  { fuzzRead(f, arffCases) }
func FuzzJSON(f *testing.F)  { fuzzRead(f, jsonCases) }
func FuzzNPY(f *testing.F)   { fuzzRead(f, npyCases()) }

func fuzzRead(f *testing.F, seeds []fileCase) {
	layouts, decimals := []Layout{"", Columns, Rows, UCR, Long}, []Decimal{"", Point, Comma}
	for _, c := range seeds {
		f.Add(c.text, uint8(slices.Index(layouts, c.Layout)), uint8(slices.Index(decimals, c.Decimal)))
	}
	f.Fuzz(func(t *testing.T, text string, layout, decimal uint8) {
		set, err := Read("-", Options{
			Layout:  layouts[int(layout)%len(layouts)],
			Decimal: decimals[int(decimal)%len(decimals)],
			MaxMiB:  4,
			Stdin:   strings.NewReader(text),
		})
		if (err == nil) != (len(set.Series) > 0) {
			t.Fatalf("%d series and error %v", len(set.Series), err)
		}
		seen := map[string]bool{}
		for _, s := range set.Series {
			if s.ID == "" || seen[s.ID] || !utf8.ValidString(s.ID) || !utf8.ValidString(s.Class) || len(s.Channels) == 0 {
				t.Fatalf("bad series %+v", s)
			}
			seen[s.ID] = true
			if s.Times != nil && (len(s.Times) != len(s.Channels[0]) || !slices.IsSortedFunc(s.Times, time.Time.Compare)) {
				t.Fatalf("bad times in %+v", s)
			}
			for _, values := range s.Channels {
				infinite := slices.ContainsFunc(values, func(v float64) bool { return math.IsInf(v, 0) })
				if len(values) == 0 || len(values) != len(s.Channels[0]) || infinite {
					t.Fatalf("bad channel in %+v", s)
				}
			}
		}
	})
}

func FuzzParseNumber(f *testing.F) {
	for _, seed := range []string{
		"0", "-0", "-0.0", ".5", "5.", ".", "-", "1.2.3", "+1", "0.1", "999999999999999", ".999999999999999",
		"9007199254740993", "51.846000000000004", "1e-400", "1e400", "0x1p2", "1_0", "Inf",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, ok := parseNumber([]byte(text))
		want, err := strconv.ParseFloat(text, 64)
		decimal := err == nil && !strings.ContainsAny(text, "xXnN_")
		if ok != decimal || ok && math.Float64bits(got) != math.Float64bits(want) {
			t.Fatalf("%q gives %v, %v; strconv gives %v, %v", text, got, ok, want, err)
		}
	})
}
