package band

import "github.com/sdtw/sdtw/pkg/dtw"

// sakoeChiba widens by the difference in length, as tslearn does, so that it
// reaches the far corner at any radius.
func sakoeChiba(n, m, radius int) dtw.Band {
	return dtw.NewBand(n, m, func(i int) (lo, hi int) {
		return i - radius - max(0, n-m), i + radius + max(0, m-n)
	})
}

// itakura keeps a path's slope, seen from either corner, between half and twice
// that of the diagonal.
func itakura(n, m, margin int) dtw.Band {
	if n == 1 {
		return dtw.Full(n, m)
	}
	rows, cols := int64(n-1), int64(m-1)
	// The highest column that i rows allow; the lower edge is its mirror image.
	highest := func(i int64) int64 { return min(2*i*cols/rows, (rows+i)*cols/(2*rows)) }
	return dtw.NewBand(n, m, func(i int) (lo, hi int) {
		return int(cols-highest(rows-int64(i))) - margin, int(highest(int64(i))) + margin
	})
}
