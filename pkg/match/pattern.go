package match

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/sdtw/sdtw/internal/subsequence"
)

// Occurrence is a stretch of a series that looks like a pattern.
type Occurrence struct {
	// Start and End are its first and last index.
	Start, End int
	Distance   float64
}

// Pattern is a shape to look for inside series. It is safe for concurrent use.
type Pattern struct {
	rule        subsequence.Rule
	k, channels int
	// values is as scoreOf takes it, or 0 if there is no score.
	values float64
}

// NewPattern takes a shape. Several channels share one warp path.
func NewPattern(shape *Series, o FindOptions) (*Pattern, error) {
	if err := cmp.Or(o.Validate(), prepared(shape)); err != nil {
		return nil, err
	}
	p, dtwOptions := &Pattern{k: o.K, channels: int(shape.channels)}, o.options().DTWOptions()
	factors, weight, err := o.Weights.factors(o.Cost, p.channels)
	if err != nil {
		return nil, err
	}
	if o.options().scored() {
		p.values = weight * float64(2*shape.Len())
	}
	p.rule = subsequence.Rule{Limit: maxDistance(dtwOptions), MaxDelay: math.MaxInt}
	if o.MinScore != nil {
		p.rule.Limit, p.rule.MaxDelay = distanceFor(*o.MinScore, p.values), shape.Len()/10
	}
	if o.MaxDelay != nil {
		p.rule.MaxDelay = *o.MaxDelay
	}
	values := shape.form(o.Normalize).values
	weighted, err := times(values, factors)
	switch {
	case err != nil:
		return nil, err
	case o.Normalize != Z:
		p.rule.Measure = subsequence.NewSpring(weighted, factors, dtwOptions, cmp.Or(o.Stretch, 2))
		return p, nil
	case amplitude(weighted.Channels()...) == 0:
		return nil, fmt.Errorf("%w: the pattern is constant, so it has no shape once normalised", ErrInvalidSeries)
	}
	scaled, err := scaledPatterns(values, cmp.Or(o.Stretch, 1), o.options().BandOptions())
	if err == nil {
		p.rule.Measure, err = subsequence.NewWindows(shape.Len(), scaled, factors, dtwOptions, o.MinAmplitude)
	}
	if err != nil {
		return nil, invalid(ErrInvalidOptions, err)
	}
	return p, nil
}

func prepared(s *Series) error {
	if s.Len() == 0 {
		return fmt.Errorf("%w: it has not been prepared", ErrInvalidSeries)
	}
	return nil
}

// Lengths returns the fewest and the most points that an occurrence may have.
func (p *Pattern) Lengths() (shortest, longest int) { return subsequence.Lengths(p.rule.Measure) }

// Score puts an occurrence's distance on a scale that every pattern shares: 1 is the same shape, and
// without warping it is Pearson's correlation. There is one only with Z and squared cost.
func (p *Pattern) Score(o Occurrence) (score float64, ok bool) {
	if p.values == 0 {
		return 0, false
	}
	return scoreOf(o.Distance, p.values), true
}

// Find returns the best occurrence in a series, then the best that does not
// overlap it, and so on, just as trying every stretch would. A tie goes to the
// length nearer the pattern's, and then to the earlier stretch.
func (p *Pattern) Find(ctx context.Context, in *Series) ([]Occurrence, error) {
	if err := prepared(in); err != nil {
		return nil, err
	}
	if int(in.channels) != p.channels {
		return nil, fmt.Errorf("%w: it has %d channels, but the pattern has %d", ErrInvalidSeries, in.channels, p.channels)
	}
	found, err := subsequence.Find(ctx, p.rule.Measure, in.Channels(), p.k, p.rule.Limit)
	return occurrences(found), err
}

func occurrences(found []subsequence.Occurrence) (all []Occurrence) {
	for _, o := range found {
		all = append(all, Occurrence(o))
	}
	return all
}
