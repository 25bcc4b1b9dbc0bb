package match

import (
	"fmt"
	"math"

	"github.com/sdtw/sdtw/pkg/dtw"
)

// scored reports whether matches have a score.
func (o Options) scored() bool { return o.Normalize == Z && o.Cost != dtw.Abs }

func (o Options) validateMinScore() error {
	switch {
	case o.MinScore == nil:
	case !o.scored():
		return fmt.Errorf("min_score needs normalize %s and cost %s", Z, dtw.Squared)
	case !(math.Abs(*o.MinScore) <= 1):
		return fmt.Errorf("min_score is %v: it must be from -1 to 1", *o.MinScore)
	}
	return nil
}

// scoreOf is the score of a distance between two series that have so many values together.
func scoreOf(distance, values float64) float64 {
	return 1 - float64(distance*distance)/values
}

// distanceFor returns the greatest distance that has at least that score, to the last bit.
func distanceFor(minScore, values float64) float64 {
	var bits uint64
	for bit := uint64(1) << 62; bit > 0; bit >>= 1 {
		if scoreOf(math.Float64frombits(bits|bit), values) >= minScore {
			bits |= bit
		}
	}
	return math.Float64frombits(bits)
}

// values counts those of the query and of a target of that length together, by weight. PerPoint has divided by the lengths already.
func (s *search) values(length int) float64 {
	if s.dtwOptions.PerPoint {
		return s.weight
	}
	return s.weight * (float64(s.query.values.Len()) + float64(length))
}

func (s *search) score(m Match) float64 {
	if s.open() {
		return scoreOf(m.Distance, s.values(m.End+1-m.Start))
	}
	return scoreOf(m.Distance, s.values(s.targets[m.Index].Len()))
}

// scoreLimit is a distance above which a target of that length surely scores under MinScore. It is
// cheaper than distanceFor, and leaves room for rounding, so the score itself has the last word.
func (s *search) scoreLimit(length int) float64 {
	if s.minScore == nil {
		return math.Inf(1)
	}
	return math.Sqrt((1 - *s.minScore + 0x1p-40) * s.values(length))
}

func (s *search) addScores(matches []Match, o Options) {
	if !o.scored() {
		return
	}
	scores := make([]float64, len(matches))
	for i := range matches {
		scores[i] = s.score(matches[i])
		matches[i].Score = &scores[i]
	}
}
