package metadata

import (
	"maps"
	"slices"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/sdtw/sdtw/internal/sample"
)

const (
	// renewAfter spares a write each time that a sender repeats its metadata.
	renewAfter = 15 * time.Minute
	// A name that is declared both ways within conflictWithin has no type.
	conflictWithin = time.Hour
	forgetAfter    = 7 * 24 * time.Hour
)

// entry has the Unix times at which a name was last declared to be each kind.
type entry struct {
	Counter int64 `json:"counter,omitzero"`
	Gauge   int64 `json:"gauge,omitzero"`
}

func (e entry) kind() sample.Kind {
	switch lead := time.Duration(e.Counter-e.Gauge) * time.Second; {
	case lead > conflictWithin:
		return sample.Counter
	case lead < -conflictWithin:
		return sample.Gauge
	}
	return sample.Untyped
}

// table holds only the names that the rules would misjudge, which keeps it small.
type table map[string]entry

// declare returns the entries that the declarations add or renew.
func (t table) declare(declared []sample.Declaration, rules sample.Rules, now time.Time) table {
	changed := table{}
	for _, d := range declared {
		if rules.Kind(d.Name, d.Kind) != rules.Kind(d.Name, sample.Untyped) {
			changed[d.Name] = t[d.Name]
		}
	}
	// Only now, so that a conflict shows whichever of its sides came first.
	for _, d := range declared {
		e, wanted := changed[d.Name]
		if !wanted {
			e, wanted = t[d.Name]
		}
		at := &e.Gauge
		if d.Kind == sample.Counter {
			at = &e.Counter
		}
		if wanted && now.Sub(time.Unix(*at, 0)) > renewAfter {
			*at = now.Unix()
			changed[d.Name] = e
		}
	}
	return changed
}

// merge returns the later times of both tables, less the names that are long unheard of.
// New names are taken while the JSON fits in maxBytes, and left counts the others.
func (t table) merge(other table, maxBytes int, now time.Time) (merged table, left int) {
	merged = table{}
	for _, name := range slices.Concat(slices.Sorted(maps.Keys(t)), slices.Sorted(maps.Keys(other))) {
		e := entry{max(t[name].Counter, other[name].Counter), max(t[name].Gauge, other[name].Gauge)}
		if _, taken := merged[name]; taken || now.Sub(time.Unix(max(e.Counter, e.Gauge), 0)) > forgetAfter {
			continue
		}
		quoted, _ := jsontext.AppendQuote(nil, name) // names are UTF-8
		size := len(quoted) + len(`:{"counter":1800000000,"gauge":1800000000},`)
		if size > maxBytes {
			left++
			continue
		}
		merged[name], maxBytes = e, maxBytes-size
	}
	return merged, left
}
