package band

import (
	"cmp"
	"context"
	"slices"
)

// Scope is the stretch of a series that a feature describes: its first index,
// the feature's own, and its last.
type Scope struct{ Start, Position, End int }

// Pair is a feature of x matched with one of y, in the same channel.
type Pair struct {
	X, Y    Scope
	Channel int
	// Kept is false for a pair that was pruned, because it conflicts with the
	// order of better ones.
	Kept bool
}

// Pairs returns the matched features behind Build's band, in order of position in
// x. A kind that uses no features has none. Salient has them even where it gives
// way to Full, and Symmetric adds those that y finds in x.
func Pairs(ctx context.Context, x, y *Series, o Options) ([]Pair, error) {
	if err := check(x, y, o); err != nil || !o.Kind.UsesFeatures() {
		return nil, err
	}
	directions := []bool{false}
	o.Kind = cmp.Or(o.Kind, Salient)
	if o.Kind == Salient {
		directions[0] = !inOrder(x, y)
	} else if o.Symmetric {
		directions = append(directions, true)
	}

	var all []Pair
	places := map[Pair]int{}
	for _, exchanged := range directions {
		pairs, err := prunedPairs(ctx, x, y, exchanged, o)
		if err != nil {
			return nil, err
		}
		for _, p := range pairs {
			key := Pair{X: p.x.scope(), Y: p.y.scope(), Channel: int(p.x.channel)}
			i, seen := places[key]
			if !seen {
				i, places[key], all = len(all), len(all), append(all, key)
			}
			all[i].Kept = all[i].Kept || p.kept
		}
	}
	slices.SortStableFunc(all, func(a, b Pair) int { return a.X.Position - b.X.Position })
	return all, nil
}

// prunedPairs matches and prunes as the kind of band does, from y to x if exchanged.
func prunedPairs(ctx context.Context, x, y *Series, exchanged bool, o Options) ([]pair, error) {
	if exchanged {
		pairs, err := prunedPairs(ctx, y, x, false, o)
		for i, p := range pairs {
			pairs[i].x, pairs[i].y = p.y, p.x
		}
		return pairs, err
	}
	pairs, err := dominantPairs(ctx, x, y, o)
	if o.Kind == Salient {
		chain(pairs, x.len(), y.len())
	} else {
		score(pairs)
		prune(pairs, x.len(), y.len())
	}
	return pairs, err
}

func (l *feature) scope() Scope { return Scope{int(l.start), int(l.position), int(l.end)} }
