package matcher

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/go-json-experiment/json"

	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/messages"
)

// comparePart is the kind of part whose request is a partRequest.
const comparePart = "compare"

func (m *matcher) divides(r *request) bool {
	return r.Targets == nil && m.catalog.Large(r.Collection) && m.group.Status().Matchers > 1
}

// searchShared returns the matches that a search of the whole listing would.
func (m *matcher) searchShared(ctx context.Context, r *request, size float64) ([]messages.Match, error) {
	if err := newSearch(m, r, nil, nil).loadQuery(ctx); err != nil {
		return nil, err
	}
	matches, limit, err := m.gather(ctx, r, size, r.options.K > 0)
	// A limit may have come from a series that has changed since, or from a part that was lost.
	if err == nil && !r.completeWithin(matches, limit) {
		matches, _, err = m.gather(ctx, r, size, false)
	}
	if err != nil {
		return nil, err
	}
	return matches, m.RequestLimits.PathSteps(r.tracedSteps(matches))
}

// gather has each part computed, and merges them. It also returns the last limit that they shared.
func (m *matcher) gather(ctx context.Context, r *request, size float64, sharesLimit bool) ([]messages.Match, float64, error) {
	body, err := json.Marshal(partRequest{
		Compare: messages.Compare{
			Collection: r.Collection, After: r.After, Options: r.Options,
			Query: messages.Ref{Data: messages.NewData(r.query.series.Channels()...)},
		},
		QueryID: r.query.id, Size: size, SharesLimit: sharesLimit,
	})
	if err != nil {
		return nil, 0, err
	}
	matches, limit, maxWorkerWait := []messages.Match{}, share.NewLimit(), r.maxWorkerWait
	err = m.group.Divide(ctx, share.Task{
		Kind: comparePart, Stream: m.catalog.Created(), Request: body, Limit: limit, Count: m.metrics.countPart,
		Compute: func(slots *share.Slots, start func()) error {
			return m.computing.Try(ctx, size*slots.Ratio(), maxWorkerWait, func() error {
				maxWorkerWait = 0 // the request is not put back once it has begun
				start()
				found, err := m.searchPart(ctx, *r, slots, limit, sharesLimit)
				matches = append(matches, found...)
				return err
			})
		},
		Merge: func(answer []byte) error {
			var part messages.Result
			if err := part.Decode(answer); err != nil {
				return err
			}
			matches = append(matches, part.Matches...)
			return nil
		},
	})
	return r.merge(matches), limit.Value(), err
}

// partRequest is what a peer needs to search its slots.
type partRequest struct {
	// The query is given in place, so that all parts have one revision of it. QueryID is the target to leave out.
	Compare messages.Compare `json:"compare"`
	QueryID string           `json:"query_id,omitzero"`
	// Size is the work of all the parts.
	Size        float64 `json:"size"`
	SharesLimit bool    `json:"shares_limit,omitzero"`
}

// serveCompare searches a part for a peer, which has held the request to its limits.
func (m *matcher) serveCompare(ctx context.Context, part share.Part) (answer []byte, err error) {
	var p partRequest
	if err := json.Unmarshal(part.Request, &p, json.RejectUnknownMembers(true)); err != nil {
		return nil, err
	}
	r := request{Compare: p.Compare}
	if err := m.prepare(&r); err != nil {
		return nil, err
	}
	r.query.id = p.QueryID
	err = m.computing.Do(ctx, p.Size*part.Slots.Ratio(), func() error {
		part.Start()
		matches, err := m.searchPart(ctx, r, part.Slots, part.Limit, p.SharesLimit)
		if err != nil {
			return err
		}
		whole, err := (&messages.Result{Format: messages.Format, Matches: matches}).EncodeParts(math.MaxInt)
		if err == nil {
			answer = whole[0]
		}
		return err
	})
	return answer, err
}

// searchPart takes a copy of the request, since a search changes it. Its indices are those within the part.
func (m *matcher) searchPart(ctx context.Context, r request, slots *share.Slots, limit *share.Limit, sharesLimit bool) ([]messages.Match, error) {
	if !sharesLimit {
		limit = nil
	}
	r.listed = newListing(m.catalog.List(r.Collection, r.After, slots), r.query.id)
	s := newSearch(m, &r, slots, limit)
	err := s.run(ctx)
	return s.matches, err
}

// merge orders the matches of all parts, and gives each its index in the whole listing. A part is listed later
// than the whole, so it may have a series that was stored meanwhile. That then counts as listed.
func (r *request) merge(matches []messages.Match) []messages.Match {
	slices.SortFunc(matches, func(a, b messages.Match) int { return cmp.Compare(a.Target, b.Target) })
	added := 0
	for i := range matches {
		if r.options.K == 0 && !r.filtersAlone() {
			matches[i].Index = i // every target is here
			continue
		}
		index, e := r.listed.find(matches[i].Target)
		if matches[i].Index = index + added; e == nil {
			added++
		}
	}
	if r.options.K == 0 {
		return matches
	}
	faults := slices.DeleteFunc(slices.Clone(matches), func(m messages.Match) bool { return m.Error == nil })
	matches = slices.DeleteFunc(matches, func(m messages.Match) bool { return m.Error != nil })
	slices.SortStableFunc(matches, func(a, b messages.Match) int { return cmp.Compare(a.Distance, b.Distance) })
	return append(matches[:min(r.options.K, len(matches))], faults...)
}

// completeWithin reports whether merged matches are the nearest, given that no part left out any within limit.
func (r *request) completeWithin(matches []messages.Match, limit float64) bool {
	if most := r.options.MaxDistance; math.IsInf(limit, 1) || most != nil && *most <= limit {
		return true
	}
	k := r.options.K
	return 0 < k && k <= len(matches) && matches[k-1].Error == nil && matches[k-1].Distance <= limit
}

// tracedSteps is pathSteps for the matches that a filter has kept, which each part can count only for itself.
func (r *request) tracedSteps(matches []messages.Match) (steps int) {
	for i := range matches {
		if path := matches[i].Path; r.filtersAlone() && len(path) > 0 {
			steps += r.query.length() + path[len(path)-1][1] + 1
		}
	}
	return steps
}
