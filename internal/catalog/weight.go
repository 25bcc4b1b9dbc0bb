package catalog

import "github.com/sdtw/sdtw/pkg/features"

// Use is a way of comparing that makes a series work out aids, which it then keeps.
type Use uint8

// The uses, which may be joined. Plain comparisons and searches are 0.
const (
	// Normalized keeps a second copy of the values.
	Normalized Use = 1 << iota
	// Guided keeps the features, and what bands are built from.
	Guided
)

// weigh bounds the heap that a cached series holds after those uses. stored counts
// the features that it came with. A test holds the figures to the real heap.
func weigh(e *Entry, settings features.Settings, stored int, uses Use) int {
	values, found := e.Length*e.Channels, stored
	form := 600 + 150*e.Channels + 11*values
	if uses&Guided != 0 {
		if found == 0 {
			if found = 2 * values; settings.Keep > 0 {
				found = min(found, settings.Keep)
			}
		}
		form += 500 + 10*values + found*(250+4*settings.Bins)
	}
	if uses&Normalized != 0 {
		form *= 2
	}
	return 700 + form + found*(64+settings.Bins*9/8)
}

func weighLabels(labels map[string]string) (bytes int) {
	if len(labels) > 0 {
		bytes = 350 // the smallest map
	}
	for name, value := range labels {
		bytes += 100 + len(name) + len(value)
	}
	return bytes
}
