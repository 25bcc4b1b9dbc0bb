package band

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Radius is a number of samples, or a share of the longer series. The zero
// value stands for the band's default.
type Radius struct {
	set, share bool
	// value counts samples or, so that 29% of 100 is 29, billionths.
	value int64
}

const billion = 1_000_000_000

// Samples returns a radius of n samples, or of none if n is negative.
func Samples(n int) Radius { return Radius{set: true, value: int64(max(n, 0))} }

// String returns the form that ParseRadius reads, or "" for the default.
func (r Radius) String() string {
	switch {
	case !r.set:
		return ""
	case r.share:
		return strconv.FormatFloat(float64(r.value)/(billion/100), 'f', -1, 64) + "%"
	}
	return strconv.FormatInt(r.value, 10)
}

// ParseRadius reads samples ("15") or a share ("5%"), which is rounded down.
func ParseRadius(s string) (Radius, error) {
	number, share := strings.CutSuffix(s, "%")
	v, err := strconv.ParseFloat(number, 64)
	if err != nil || !(v >= 0) || math.IsInf(v, 0) || !share && v != math.Trunc(v) {
		return Radius{}, fmt.Errorf("radius %q: give a whole number of samples, such as 15, or a share, such as 5%%, and not a negative one", s)
	}
	if share {
		v = math.Round(v * (billion / 100))
	}
	return Radius{true, share, int64(min(v, 2*billion))}, nil
}

func (r Radius) samples(n, m int) int {
	longer, samples := int64(max(n, m)), r.value
	if r.share {
		samples = longer * r.value / billion
	}
	return int(min(samples, longer))
}
