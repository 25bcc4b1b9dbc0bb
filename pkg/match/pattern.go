package match

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/sdtw/sdtw/internal/subsequence"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
)

// FindOptions says what counts as an occurrence of a pattern.
type FindOptions struct {
	Cost dtw.Cost
	// With None, a stretch of the series is compared as it is, by exact DTW. With
	// Z, each window as long as the pattern is normalised first, and may warp
	// within Radius.
	Normalize Normalization
	// MaxDistance, if set, leaves out occurrences above it.
	MaxDistance *float64
	// K, if positive, makes Find stop at the K best.
	K int

	// Stretch, for None, is how many times longer or shorter than the pattern an
	// occurrence may be: from 1 to 16, or 0 for 2.
	Stretch float64
	// Radius, for Z, is that of a Sakoe-Chiba band. It defaults to 10%.
	Radius band.Radius
	// MinAmplitude, for Z, is the least range of a window. Normalising magnifies
	// any ripple, which may then look like the pattern. A constant never matches.
	MinAmplitude float64
}

const maxStretch = 16

// Validate reports the first option that is invalid or would have no effect.
func (o FindOptions) Validate() error {
	var err error
	switch {
	case o.Stretch != 0 && !(o.Stretch >= 1 && o.Stretch <= maxStretch):
		err = fmt.Errorf("stretch is %v: it must be from 1 to %d", o.Stretch, maxStretch)
	case !(o.MinAmplitude >= 0):
		err = fmt.Errorf("min_amplitude is %v: it must be 0 or more", o.MinAmplitude)
	case o.Normalize == Z && o.Stretch != 0:
		err = errors.New("stretch is not an option of normalize z, whose windows warp within their radius")
	case o.Normalize != Z && (o.MinAmplitude != 0 || o.Radius != band.Radius{}):
		err = errors.New("radius and min_amplitude are options of normalize z")
	default:
		return o.options().Validate()
	}
	return invalid(ErrInvalidOptions, err)
}

// options returns those by which the pattern is compared with one stretch.
func (o FindOptions) options() Options {
	kind := band.Full
	if o.Normalize == Z {
		kind = band.SakoeChiba
	}
	return Options{Cost: o.Cost, Band: kind, Radius: o.Radius, Normalize: o.Normalize, K: o.K, MaxDistance: o.MaxDistance}
}

// Occurrence is a stretch of a series that looks like a pattern.
type Occurrence struct {
	// Start and End are its first and last index.
	Start, End int
	Distance   float64
}

// Pattern is a shape to look for inside series. It is safe for concurrent use.
type Pattern struct {
	measure subsequence.Measure
	k       int
	limit   float64
}

// NewPattern takes a shape of one channel.
func NewPattern(shape *Series, o FindOptions) (*Pattern, error) {
	if err := cmp.Or(o.Validate(), oneChannel(shape)); err != nil {
		return nil, err
	}
	dtwOptions := o.options().DTWOptions()
	p := &Pattern{k: o.K, limit: maxDistance(dtwOptions)}
	if o.Normalize != Z {
		p.measure = subsequence.NewSpring(shape.raw.values, dtwOptions, cmp.Or(o.Stretch, 2))
		return p, nil
	}
	if values := shape.Channels()[0]; floats.Min(values) == floats.Max(values) {
		return nil, fmt.Errorf("%w: the pattern is constant, so it has no shape once normalised", ErrInvalidSeries)
	}
	z := shape.form(Z)
	b, err := band.Build(context.Background(), z.forBand, z.forBand, o.options().BandOptions())
	if err != nil {
		return nil, invalid(ErrInvalidOptions, err)
	}
	p.measure = subsequence.NewWindow(z.values, b.Band, dtwOptions, o.MinAmplitude)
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

// Find returns the best occurrence in a series, then the best that does not
// overlap it, and so on, just as trying every stretch would. A tie goes to the
// length nearer the pattern's, and then to the earlier stretch.
func (p *Pattern) Find(ctx context.Context, in *Series) ([]Occurrence, error) {
	if err := oneChannel(in); err != nil {
		return nil, err
	}
	found, err := subsequence.Find(ctx, p.measure, in.Channels()[0], p.k, p.limit)
	return occurrences(found), err
}

func occurrences(found []subsequence.Occurrence) (all []Occurrence) {
	for _, o := range found {
		all = append(all, Occurrence(o))
	}
	return all
}

// Reach is how many of a stream's latest samples a Detector needs to see.
func (p *Pattern) Reach() int { return subsequence.Reach(p.measure) }

// Detector looks for a pattern in one stream. The caller keeps the samples, so
// that the detectors of several patterns can share them.
type Detector struct{ stream subsequence.Detector }

// NewDetector starts on a stream, whose samples it counts from 0.
func (p *Pattern) NewDetector() *Detector {
	return &Detector{subsequence.NewDetector(p.measure, p.limit)}
}

// Step takes the stream's next sample, which is the last of recent. Before it come
// the earlier ones: at least Reach in all, once there are that many.
//
// An occurrence is reported when no overlapping one can beat it, which with Z is
// a pattern's length after its end. The detector then goes on as a new one would
// from the sample after that end.
func (d *Detector) Step(recent []float64) (Occurrence, bool) {
	o, found := d.stream.Step(recent)
	return Occurrence(o), found
}

// Flush reports what is held without waiting for more samples, when the stream ends
// or pauses. recent is as last given to Step, which may be called again afterwards.
func (d *Detector) Flush(recent []float64) []Occurrence { return occurrences(d.stream.Flush(recent)) }
