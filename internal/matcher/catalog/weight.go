package catalog

import (
	"github.com/sdtw/sdtw/pkg/features"
	"github.com/sdtw/sdtw/pkg/match"
)

// Use is a way of comparing that makes a series work out aids, which it then keeps.
type Use uint8

// The uses, which may be joined. Plain comparisons and searches are 0.
const (
	// Paper keeps every feature, in the form that matching needs.
	Paper Use = 1 << iota
	// Salient keeps the strongest features and coarser copies of the values.
	Salient
	// Fixed keeps a band, as the query of Sakoe-Chiba or Itakura does.
	Fixed

	bandUses = iota
	// normalized keeps a second copy of the values.
	normalized Use = 1 << (2 * bandUses)
)

// Under returns the use under a normalisation. Each has aids of its own.
func (u Use) Under(n match.Normalization) Use {
	if n == match.Z {
		return u<<bandUses | normalized
	}
	return u
}

// weigh bounds the heap that a cached series holds after its uses. A test holds
// the figures to the real heap.
func (s *Series) weigh(settings features.Settings) int {
	channels, uses := s.Channels(), Use(s.uses.Load())
	values, found := s.Len()*len(channels), s.features
	if found == 0 {
		// At most, each level of each octave has a keypoint at each point.
		if found = 2 * settings.Levels * values; settings.Keep > 0 {
			found = min(found, settings.Keep)
		}
	}
	landmark := 48 + 8*((settings.Bins+5)/6)
	form := func(uses Use) int {
		// Its structs, its values, and their envelope.
		bytes := 90 + len(channels)*(48+8*cap(channels[0])) + allocated(16*len(channels)+2*values)
		if uses&(Paper|Salient|Fixed) != 0 {
			bytes += 130
		}
		if uses&Paper != 0 {
			bytes += 110 + allocated(8*len(channels)+found*landmark)
		}
		if uses&Salient != 0 {
			bytes += 1500 + 150*len(channels) + allocated(min(found, 64)*landmark+3*values+6*s.Len())
		}
		if uses&Fixed != 0 {
			bytes += 130 + allocated(8*s.Len())
		}
		return bytes
	}
	bytes := 400 + form(uses) + weighLabels(s.Labels)
	if uses&normalized != 0 {
		bytes += form(uses >> bandUses)
	}
	if matched := (uses|uses>>bandUses)&(Paper|Salient) != 0; s.features > 0 || matched && values >= shortSeries {
		bytes += allocated(found * (56 + settings.Bins*5/4))
	}
	return bytes
}

// allocated allows for the allocator's rounding up: to a size class, or to pages.
func allocated(bytes int) int {
	if bytes > 32<<10 {
		return bytes + 16<<10
	}
	return bytes + bytes/8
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
