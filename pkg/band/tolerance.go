package band

import (
	"fmt"
	"strconv"
	"strings"
)

// Tolerance is how far over exact DTW a distance in the Salient band may be: a percentage,
// such as "1%", or NoTolerance. The zero value is 1% on grids of up to 100 million
// cells, and NoTolerance on larger ones, since a proof takes time in proportion to the grid.
type Tolerance string

// NoTolerance asks for no guarantee. It is faster, but a single pair may be far off.
const NoTolerance Tolerance = "none"

const defaultTolerance, maxDefaultGrid = 0.01, 100_000_000

// share returns the tolerance for a grid as a fraction, or false if there is none or it is invalid.
func (t Tolerance) share(grid int64) (float64, bool) {
	switch t {
	case "":
		return defaultTolerance, grid <= maxDefaultGrid
	case "0":
		return 0, true
	}
	// Without its sign, 1 could mean 1% or 100%.
	number, ok := strings.CutSuffix(string(t), "%")
	if !ok || strings.Trim(number, "0123456789.") != "" {
		return 0, false
	}
	percent, err := strconv.ParseFloat(number, 64)
	return percent / 100, err == nil
}

func (t Tolerance) validate() error {
	if _, ok := t.share(0); !ok && t != NoTolerance {
		return fmt.Errorf("tolerance %q: give a percentage that is not negative, such as 1%%, or %s", t, NoTolerance)
	}
	return nil
}
