package plot

import (
	"fmt"
	"slices"
	"time"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/pkg/features"
	"github.com/sdtw/sdtw/pkg/match"
)

// series has the values that were compared: trimmed, filled and perhaps normalised.
type series struct {
	dataset.Series
	prepared *match.Series
}

func newSeries(s dataset.Series, settings features.Settings, n match.Normalization) (series, error) {
	prepared, err := match.PrepareWith(settings, s.Channels...)
	if err != nil {
		return series{}, fmt.Errorf("series %q: %w", s.ID, err)
	}
	s.Offset += prepared.Trimmed()
	if s.Times != nil {
		s.Times = s.Times[prepared.Trimmed():][:prepared.Len()]
	}
	s.Channels = nil
	for _, values := range prepared.Channels() {
		s.Channels = append(s.Channels, normalized(values, n))
	}
	return series{s, prepared}, nil
}

// AsCompared returns a series as a matcher takes it, so that a path counts its points.
func AsCompared(s dataset.Series, n match.Normalization) (dataset.Series, error) {
	compared, err := newSeries(s, features.Default(), n)
	return compared.Series, err
}

func normalized(values []float64, n match.Normalization) []float64 {
	if n == match.Z {
		values, _, _ = features.Normalize(values)
	}
	return values
}

// upsideDown returns the channels as a mirrored match compared them: each turned within its own range.
func (s series) upsideDown(n match.Normalization) (channels [][]float64) {
	for _, values := range s.prepared.Channels() {
		ends, turned := slices.Min(values)+slices.Max(values), make([]float64, len(values))
		for i, v := range values {
			turned[i] = ends - v
		}
		channels = append(channels, normalized(turned, n))
	}
	return channels
}

func normalizedNote(n match.Normalization) string {
	if n == match.Z {
		return "Values are z-scores. "
	}
	return ""
}

func (s series) len() int { return s.prepared.Len() }

func (s series) axis() axis { return pointAxis(s.len(), s.Offset, s.Times) }

// when names point i by its time, or else by its offset.
func (s series) when(i int) string {
	if s.Times == nil {
		return fmt.Sprint(s.Offset + i)
	}
	if t := s.Times[i].UTC(); t.Second() != 0 {
		return t.Format(time.DateTime)
	}
	return s.Times[i].UTC().Format("2006-01-02 15:04")
}

// caption fits the id and what the axis shows into a width.
func (s series) caption(p *page, width float64) string {
	extent := ", " + count(s.len(), "point", "points")
	if s.Times != nil {
		extent += " from " + s.when(0) + " UTC"
	}
	return p.fitID(s.ID, labelText, width-p.width(extent, labelText)) + extent
}
