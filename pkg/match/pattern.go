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
	rule      subsequence.Rule
	k, points int
	scored    bool
}

// NewPattern takes a shape of one channel.
func NewPattern(shape *Series, o FindOptions) (*Pattern, error) {
	if err := cmp.Or(o.Validate(), oneChannel(shape)); err != nil {
		return nil, err
	}
	values, dtwOptions := shape.Channels()[0], o.options().DTWOptions()
	p := &Pattern{k: o.K, points: len(values), scored: o.options().scored()}
	p.rule = subsequence.Rule{Limit: maxDistance(dtwOptions), MaxDelay: math.MaxInt}
	if o.MinScore != nil {
		p.rule.Limit, p.rule.MaxDelay = distanceFor(*o.MinScore, 2*p.points), len(values)/10
	}
	if o.MaxDelay != nil {
		p.rule.MaxDelay = *o.MaxDelay
	}
	if o.Normalize != Z {
		p.rule.Measure = subsequence.NewSpring(shape.raw.values, dtwOptions, cmp.Or(o.Stretch, 2))
		return p, nil
	}
	if amplitude(values) == 0 {
		return nil, fmt.Errorf("%w: the pattern is constant, so it has no shape once normalised", ErrInvalidSeries)
	}
	scaled, err := scaledPatterns(values, cmp.Or(o.Stretch, 1), o.options().BandOptions())
	if err != nil {
		return nil, invalid(ErrInvalidOptions, err)
	}
	p.rule.Measure = subsequence.NewWindows(len(values), scaled, dtwOptions, o.MinAmplitude)
	return p, nil
}

func oneChannel(s *Series) error {
	if s.Len() == 0 {
		return fmt.Errorf("%w: it has not been prepared", ErrInvalidSeries)
	}
	if channels := len(s.Channels()); channels != 1 {
		return fmt.Errorf("%w: it has %d channels, but patterns are found in one", ErrInvalidSeries, channels)
	}
	return nil
}

// Lengths returns the fewest and the most points that an occurrence may have.
func (p *Pattern) Lengths() (shortest, longest int) { return subsequence.Lengths(p.rule.Measure) }

// Score puts an occurrence's distance on a scale that every pattern shares: 1 is the same shape, and
// without warping it is Pearson's correlation. There is one only with Z and squared cost.
func (p *Pattern) Score(o Occurrence) (score float64, ok bool) {
	if !p.scored {
		return 0, false
	}
	return scoreOf(o.Distance, 2*p.points), true
}

// Find returns the best occurrence in a series, then the best that does not
// overlap it, and so on, just as trying every stretch would. A tie goes to the
// length nearer the pattern's, and then to the earlier stretch.
func (p *Pattern) Find(ctx context.Context, in *Series) ([]Occurrence, error) {
	if err := oneChannel(in); err != nil {
		return nil, err
	}
	found, err := subsequence.Find(ctx, p.rule.Measure, in.Channels()[0], p.k, p.rule.Limit)
	return occurrences(found), err
}

func occurrences(found []subsequence.Occurrence) (all []Occurrence) {
	for _, o := range found {
		all = append(all, Occurrence(o))
	}
	return all
}
