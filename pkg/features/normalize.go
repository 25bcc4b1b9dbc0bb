package features

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sdtw/sdtw/internal/kernel"
)

// Normalize returns the z-scores of values, with their mean and population
// deviation. A constant series becomes zeros, as does one whose range is within two units of the last place.
func Normalize(values []float64) (z []float64, mean, deviation float64) {
	z = make([]float64, len(values))
	if len(values) == 0 {
		return z, 0, 0
	}
	// Measured from the least value, so that a large counter keeps its detail,
	// and in a power of two near the range, so that squares do not underflow.
	origin, highest := values[0], values[0]
	for _, v := range values {
		if v < origin {
			origin = v
		} else if v > highest {
			highest = v
		}
	}
	if kernel.Flat(origin, highest) && !floats.HasNaN(values) {
		return z, origin, 0
	}
	_, exponent := math.Frexp(highest - origin)
	unit, n := math.Ldexp(1, min(max(exponent, -1000), 1000)), float64(len(values))
	inverse := 1 / unit
	for i, v := range values {
		z[i] = float64((v - origin) * inverse)
		mean += z[i]
	}
	mean /= n
	floats.AddConst(-mean, z)
	for _, v := range z {
		deviation += float64(v * v)
	}
	deviation = math.Sqrt(deviation / n)
	if deviation > 0 {
		for i := range z {
			z[i] /= deviation
		}
	}
	return z, origin + float64(mean*unit), deviation * unit
}
