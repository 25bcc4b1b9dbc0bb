//go:build unix

package fault

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/messages"
)

// selector is the only one that requests use, so that the oracle needs no parser.
const selector = `{zone!="0"}`

// oracle judges one answer by brute force, over the states that the series may have had meanwhile.
type oracle struct {
	messages.Compare
	series map[string]states
	query  []float64
}

// rank is a target's place in the order of nearness.
type rank struct {
	distance float64
	id       string
}

func verify(request messages.Compare, result *messages.Result, series map[string]states) error {
	if result.Error != nil {
		return result.Error
	}
	if result.Request != request.ID || result.Query != request.Query.ID {
		return fmt.Errorf("it answers request %q, with query %q", result.Request, result.Query)
	}
	o := oracle{request, series, request.Query.Values}
	if id := request.Query.ID; id != "" {
		w, ok := series[id].named(result.QueryRevision)
		if !ok {
			return o.blame(id, "is the query, at impossible revision %d", result.QueryRevision)
		}
		o.query = w.values
	}
	var ranks []rank
	for _, m := range result.Matches {
		r, err := o.checkMatch(m)
		if err != nil {
			return err
		}
		if m.Error == nil {
			ranks = append(ranks, r)
		}
	}
	return cmp.Or(o.checkIndexes(result.Matches), o.checkOrder(result.Matches, ranks), o.checkComplete(ranks))
}

func (o oracle) checkMatch(m messages.Match) (rank, error) {
	w, ok := o.series[m.Target].named(m.Revision)
	switch {
	case !o.covers(m.Target) || !o.series[m.Target].mayBePresent():
		return rank{}, o.blame(m.Target, "is not a target")
	case m.Error != nil && m.Error.Code == messages.UnknownSeries && o.series[m.Target].mayBeAbsent():
		return rank{}, nil // deleted between being listed and being read
	case m.Error != nil:
		return rank{}, o.blame(m.Target, "has the error %v", m.Error)
	case !ok:
		return rank{}, o.blame(m.Target, "is at impossible revision %d", m.Revision)
	case !o.selects(w) || !maps.Equal(m.Labels, w.labels):
		return rank{}, o.blame(m.Target, "has labels %v at revision %d", m.Labels, m.Revision)
	}
	want := o.distance(w)
	if math.Abs(m.Distance-want) > o.slack() || o.MaxDistance != nil && m.Distance > *o.MaxDistance {
		return rank{}, o.blame(m.Target, "has distance %v at revision %d, where brute force gives %v", m.Distance, m.Revision, want)
	}
	return rank{want, m.Target}, nil
}

// checkIndexes holds each index between the numbers of earlier targets that must and that may have been stored.
func (o oracle) checkIndexes(matches []messages.Match) error {
	indexes := map[string]int{}
	for _, m := range matches {
		if _, twice := indexes[m.Target]; twice {
			return o.blame(m.Target, "comes twice")
		}
		indexes[m.Target] = m.Index
	}
	least, most := 0, 0
	for _, id := range o.targets() {
		index, matched := indexes[id]
		if matched {
			if index < least || index > most {
				return o.blame(id, "has index %d, not %d to %d", index, least, most)
			}
			least, most = index, index // all indexes count the same list
		}
		if matched || !o.series[id].mayBeAbsent() {
			least++
		}
		if o.series[id].mayBePresent() {
			most++
		}
	}
	return nil
}

func (o oracle) checkOrder(matches []messages.Match, ranks []rank) error {
	if o.K != nil && len(ranks) > *o.K {
		return fmt.Errorf("%d matches are more than k", len(ranks))
	}
	for i := 1; i < len(matches); i++ {
		a, b := matches[i-1], matches[i]
		ordered := a.Target < b.Target
		if o.K != nil {
			ordered = b.Error != nil || a.Error == nil && a.Distance <= b.Distance && !o.precedes(ranks[i], ranks[i-1])
		}
		if !ordered {
			return o.blame(b.Target, "is out of order, after %s", a.Target)
		}
	}
	return nil
}

// checkComplete looks for a target that was left out, though it belongs in the answer in every state.
func (o oracle) checkComplete(ranks []rank) error {
	for _, id := range o.targets() {
		excused := func(w write) bool {
			if w.deletes() || !o.selects(w) {
				return true
			}
			r := rank{o.distance(w), id}
			return o.MaxDistance != nil && r.distance > max(0, *o.MaxDistance-o.slack()) ||
				o.K != nil && len(ranks) >= *o.K && !o.precedes(r, ranks[len(ranks)-1])
		}
		if !slices.ContainsFunc(ranks, func(r rank) bool { return r.id == id }) && !slices.ContainsFunc(o.series[id], excused) {
			return o.blame(id, "is missing")
		}
	}
	return nil
}

func (o oracle) covers(id string) bool { return id > o.After && id != o.Query.ID }

func (o oracle) targets() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(o.series)), func(id string) bool { return !o.covers(id) })
}

func (o oracle) selects(w write) bool { return o.Selector == "" || w.labels["zone"] != "0" }

// precedes reports whether a is surely nearer than b, or ties with it and is the earlier target.
func (o oracle) precedes(a, b rank) bool {
	return a.distance < b.distance-o.slack() || a.distance == b.distance && a.id < b.id
}

// slack allows for z-scores that are rounded otherwise. Without them, every bit must agree.
func (o oracle) slack() float64 {
	if o.Normalize == "z" {
		return 1e-9
	}
	return 0
}

func (o oracle) distance(w write) float64 {
	x, y := o.query, w.values
	if o.Normalize == "z" {
		x, y = zScores(x), zScores(y)
	}
	radius, err := strconv.Atoi(string(o.Radius))
	if err != nil {
		return reference.TwoRow(x, y)
	}
	return reference.Distance([][]float64{x}, [][]float64{y}, false, func(i, j int) bool {
		return i-j <= radius+max(0, len(x)-len(y)) && j-i <= radius+max(0, len(y)-len(x))
	})
}

func zScores(values []float64) []float64 {
	mean, deviation := stat.PopMeanStdDev(values, nil)
	z := make([]float64, len(values))
	for i, v := range values {
		z[i] = stat.StdScore(v, mean, deviation)
	}
	return z
}

func (o oracle) blame(id, format string, args ...any) error {
	text := id + " " + fmt.Sprintf(format, args...)
	for _, w := range o.series[id] {
		text += fmt.Sprintf("\n\trevision %d: %d values, sent %s, stored %s", w.revision, len(w.values), w.sent.Format(clock), w.stored.Format(clock))
	}
	return errors.New(text)
}
