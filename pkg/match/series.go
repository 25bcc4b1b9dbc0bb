package match

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"unique"

	"gonum.org/v1/gonum/floats"

	"github.com/sdtw/sdtw/internal/bounds"
	"github.com/sdtw/sdtw/internal/heap"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
)

// Series is a series ready to be compared. Its features, z-scores and bounds are
// worked out when first needed and then kept, so prepare a series once and reuse it.
// It is safe for concurrent use. Only the functions of this package make a usable one.
type Series struct {
	// A search reads only these of most targets, so they share a cache line.
	length, channels int32
	summary          atomic.Pointer[bounds.Summary]

	settings        unique.Handle[features.Settings]
	filled, trimmed int
	raw, z          form
	features        []features.Feature
	// Each Once sets z or features, and then its flag, which can be read without waiting.
	normalized, extracted sync.Once
	hasZ, hasFeatures     atomic.Bool
}

// form is a series under one normalisation, as packages dtw and band each take it.
type form struct {
	values  *dtw.Series
	forBand *band.Series
}

// size counts the method value given to band.NewSeries too: a pointer to its code and one to its receiver.
func (f form) size() int { return f.forBand.Size() + heap.FlatSize[uintptr](2) }

// Prepare copies one or more channels of equal length. NaN is a gap: those at
// either end are trimmed and inner ones filled linearly. It refuses a series
// that is empty or more than half gaps, an infinity, and a magnitude above 1e100.
func Prepare(channels ...[]float64) (*Series, error) {
	return PrepareWith(features.Default(), channels...)
}

// PrepareWith is Prepare with other settings for the features.
func PrepareWith(settings features.Settings, channels ...[]float64) (*Series, error) {
	if err := settings.Validate(); err != nil {
		return nil, invalid(ErrInvalidOptions, err)
	}
	whole, filled, trimmed, err := closeGaps(channels)
	if err != nil {
		return nil, invalid(ErrInvalidSeries, err)
	}
	values, err := dtw.NewSeries(whole...)
	if err != nil {
		return nil, invalid(ErrInvalidSeries, err)
	}
	s := &Series{length: int32(values.Len()), channels: int32(len(whole)), settings: unique.Make(settings), filled: filled, trimmed: trimmed}
	s.raw = form{values, band.NewSeries(values, s.featuresForBand)}
	return s, nil
}

// Restore is PrepareWith for a series whose features were extracted earlier,
// with those settings. It keeps a copy of found.
func Restore(settings features.Settings, found []features.Feature, channels ...[]float64) (*Series, error) {
	s, err := PrepareWith(settings, channels...)
	if err != nil {
		return nil, err
	}
	if err := features.Check(found, s.Len(), len(channels)); err != nil {
		return nil, invalid(ErrInvalidSeries, err)
	}
	if len(found) > 0 && len(found[0].Descriptor) != settings.Bins {
		return nil, fmt.Errorf("%w: descriptors have %d bins but the settings say %d", ErrInvalidSeries, len(found[0].Descriptor), settings.Bins)
	}
	s.extracted.Do(func() { s.keepFeatures(found) })
	return s, nil
}

func (s *Series) normalize() {
	channels := slices.Clone(s.Channels())
	for c, values := range channels {
		channels[c], _, _ = features.Normalize(values)
	}
	// It cannot fail: a z-score is finite and at most the root of the length.
	values, _ := dtw.NewSeries(channels...)
	s.z = form{values, band.NewSeries(values, s.featuresForBand)}
	s.hasZ.Store(true)
}

func (s *Series) form(n Normalization) form {
	if n == Z {
		s.normalized.Do(s.normalize)
		return s.z
	}
	return s.raw
}

func (s *Series) summarize() *bounds.Summary {
	if kept := s.summary.Load(); kept != nil {
		return kept
	}
	s.summary.CompareAndSwap(nil, new(bounds.Summarize(s.Channels())))
	return s.summary.Load()
}

// Len is the number of points left after trimming.
func (s *Series) Len() int {
	if s == nil {
		return 0
	}
	return int(s.length)
}

// Channels returns the values without gaps. The caller must not change them.
func (s *Series) Channels() [][]float64 { return s.raw.values.Channels() }

// amplitude is the greatest range of a channel.
func amplitude(channels ...[]float64) (most float64) {
	for _, values := range channels {
		most = max(most, floats.Max(values)-floats.Min(values))
	}
	return most
}

// Filled is the number of inner gaps that were filled, over all channels.
func (s *Series) Filled() int { return s.filled }

// Trimmed is the number of points cut from the start. Paths count from there.
func (s *Series) Trimmed() int { return s.trimmed }

// Features returns the salient features. The caller must not change them.
func (s *Series) Features() []features.Feature {
	s.extracted.Do(func() { s.keepFeatures(s.extract()) })
	return s.features
}

// keepFeatures stores a copy of found with all its descriptors in one array. The
// originals may be parts of larger arrays, which Size could not count.
func (s *Series) keepFeatures(found []features.Feature) {
	s.features = slices.Clone(found)
	bins := s.settings.Value().Bins
	descriptors := make([]uint8, len(found)*bins)
	for i, f := range found {
		s.features[i].Descriptor = descriptors[i*bins:][:bins:bins]
		copy(s.features[i].Descriptor, f.Descriptor)
	}
	s.hasFeatures.Store(true)
}

// Size is the bytes of heap that the series holds now, with all that it has worked
// out and kept, and with the allocator's rounding. Comparing the series can change
// it. Size neither allocates nor waits, and may be called during a comparison.
func (s *Series) Size() int {
	if s.Len() == 0 {
		return 0
	}
	size := heap.Size[Series](1) + s.raw.size()
	if s.summary.Load() != nil {
		size += bounds.SizeFor(s.Len(), int(s.channels))
	}
	if s.hasZ.Load() {
		size += s.z.size()
	}
	if s.hasFeatures.Load() {
		size += heap.Size[features.Feature](cap(s.features)) + heap.FlatSize[uint8](len(s.features)*s.settings.Value().Bins)
	}
	return size
}

// KeepsFeatures reports whether a series of that size keeps the features that a band
// makes it extract. If not, stored ones are not worth passing to Restore: they take as
// much memory as the values do, and only microseconds to extract.
func KeepsFeatures(length, channels int) bool { return int64(length)*int64(channels) >= 1000 }

// featuresForBand returns the features for band.Series, which keeps a packed copy of
// its own. A short series therefore does not keep the originals as well.
func (s *Series) featuresForBand() []features.Feature {
	if s.hasFeatures.Load() || KeepsFeatures(s.Len(), len(s.Channels())) {
		return s.Features()
	}
	return s.extract()
}

func (s *Series) extract() []features.Feature {
	// The settings and the values, all that Extract could refuse, have been checked.
	found, _ := features.Extract(s.settings.Value(), s.Channels()...)
	return found
}
