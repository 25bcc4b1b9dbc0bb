package messages

import (
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"testing"
)

// FuzzValues holds both of our readers of a list to the standard library's.
func FuzzValues(f *testing.F) {
	for _, seed := range []string{
		`[1,null,-0,0.5,1e3]`, ` [ 1 ,null ] `, `[]`, `null`, `[1e400]`, `["1"]`, `[[1,2]]`, `[0,255,256]`, `[1.0]`,
		`[9007199254740993,0.9007199254740993,9999999999999999999,0.0000000000000000001,18446744073709551616]`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, list []byte) {
		var got Values
		var want []*float64
		gotErr, wantErr := json.Unmarshal(list, &got), json.Unmarshal(list, &want)
		same := func(x float64, y *float64) bool {
			return y == nil && math.IsNaN(x) || y != nil && math.Float64bits(x) == math.Float64bits(*y)
		}
		if (gotErr == nil) != (wantErr == nil) || gotErr == nil && !slices.EqualFunc(got, want, same) {
			t.Errorf("%s: read as %v (%v); the standard library's error is %v", list, got, gotErr, wantErr)
		}
		var descriptor Descriptor
		var bins []int
		if json.Unmarshal(list, &descriptor) == nil &&
			(json.Unmarshal(list, &bins) != nil || !slices.EqualFunc(descriptor, bins, func(x uint8, y int) bool { return int(x) == y })) {
			t.Errorf("%s: read as the descriptor %v", list, descriptor)
		}
		_ = got.UnmarshalJSON(list) // unchecked by any decoder, it must still not panic
	})
}

// FuzzQuotient aims at the rounding, which random text would seldom reach.
func FuzzQuotient(f *testing.F) {
	for _, n := range []uint64{1<<53 - 1, 1<<53 + 1, 1<<53 + 3, 5 * (1<<54 + 2), 5*(1<<54+2) + 1, math.MaxUint64} {
		for _, decimals := range []uint8{0, 1, 19} {
			f.Add(n, decimals)
		}
	}
	f.Fuzz(func(t *testing.T, n uint64, decimals uint8) {
		d := int(decimals) % len(tens)
		if want, _ := strconv.ParseFloat(strconv.FormatUint(n, 10)+"e-"+strconv.Itoa(d), 64); quotient(n, tens[d]) != want {
			t.Errorf("%de-%d is %v, want %v", n, d, quotient(n, tens[d]), want)
		}
	})
}
