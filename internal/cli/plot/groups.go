package plot

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/pkg/cluster"
	"github.com/sdtw/sdtw/pkg/features"
	"github.com/sdtw/sdtw/pkg/match"
)

// What a picture of groups has room for.
const mostGroups, mostMembers, mostOutliers = 24, 30, 5

var (
	medoidPen  = pen{colour: black, width: 1.6}
	memberPen  = pen{colour: translucent(sky, 0.6), width: 0.7}
	outlierPen = pen{colour: vermilion, width: 1.1, dash: 4}
)

// Groups draws the members of each group with its medoid.
func Groups(set []dataset.Series, r cluster.Result, n match.Normalization) (Picture, error) {
	row := tileRow{across: min(max(len(r.Medoids), 2), 3)}
	if len(r.Medoids) == 4 {
		row.across = 2
	}
	var ids []string
	var thinned, outliers bool
	for g, centre := range r.Medoids[:min(len(r.Medoids), mostGroups)] {
		medoid, err := newSeries(set[centre], features.Default(), n)
		if err != nil {
			return Picture{}, err
		}
		shown, longest := min(len(medoid.Channels), neighbourChannels), medoid
		usual, odd := membersOf(r, g)
		t := tile{rank: g + 1, id: medoid.ID, detail: groupDetail(len(usual), len(odd), r.Members[centre].Outlier), over: medoid.Channels[:shown], overPen: medoidPen}
		if r.Members[centre].Outlier {
			t.overPen, outliers = outlierPen, true
		}
		thinned, outliers = thinned || len(usual) > mostMembers || len(odd) > mostOutliers, outliers || len(odd) > 0
		for _, i := range slices.Concat(evenly(usual, mostMembers), evenly(odd, mostOutliers)) {
			member, err := newSeries(set[i], features.Default(), n)
			if err != nil {
				return Picture{}, err
			}
			with := memberPen
			if r.Members[i].Outlier {
				with = outlierPen
			}
			t.behind = append(t.behind, layer{member.Channels[:shown], with})
			if member.len() > longest.len() {
				longest = member
			}
		}
		t.x = pointAxis(longest.len(), 0, nil)
		if sameStart(set) {
			t.x = pointAxis(longest.len(), 0, longest.Times)
		}
		row.tiles, ids = append(row.tiles, t), append(ids, medoid.ID)
	}

	note := "Each panel has a group, point for point, before any warping, and is named after its medoid. " + normalizedNote(n) +
		firstOf(mostGroups, len(r.Medoids), "groups") + firstOf(neighbourChannels, len(set[0].Channels), "channels")
	if thinned {
		note += fmt.Sprintf("A panel has up to %d members and %d outliers, from the nearest to the farthest. ", mostMembers, mostOutliers)
	}
	if sameStart(set) {
		note += "Times are in UTC."
	}
	const legendHeight = 26.0
	title := count(len(set), "series", "series") + " in " + count(len(r.Medoids), "group", "groups")
	return Picture{title: title, ids: ids, notes: []string{note}, height: legendHeight + row.height(), body: func(p *page) {
		entries := []entry{p.lineEntry("medoid", medoidPen), p.lineEntry("member", pen{colour: sky, width: 1})}
		if outliers {
			entries = append(entries, p.lineEntry("fits no group", outlierPen))
		}
		p.legend(point{margin, 10}, pageWidth, entries...)
		row.draw(p, legendHeight)
	}}, nil
}

// membersOf returns a group less its medoid, nearest first.
func membersOf(r cluster.Result, g int) (usual, odd []int) {
	for i, m := range r.Members {
		switch {
		case m.Group != g || i == r.Medoids[g]:
		case m.Outlier:
			odd = append(odd, i)
		default:
			usual = append(usual, i)
		}
	}
	nearer := func(a, b int) int { return cmp.Compare(r.Members[a].Distance, r.Members[b].Distance) }
	slices.SortStableFunc(usual, nearer)
	slices.SortStableFunc(odd, nearer)
	return usual, odd
}

func groupDetail(usual, odd int, medoidIsOdd bool) string {
	detail := count(1+usual+odd, "series", "series")
	if medoidIsOdd {
		odd++
	}
	if odd > 0 {
		detail += "; " + count(odd, "fits", "fit") + " no group"
	}
	return detail
}

// evenly takes at most so many items, from the first to the last.
func evenly(items []int, most int) []int {
	if len(items) <= most {
		return items
	}
	taken := make([]int, most)
	for i := range taken {
		taken[i] = items[i*(len(items)-1)/(most-1)]
	}
	return taken
}

// sameStart reports whether one axis of time suits all the series.
func sameStart(set []dataset.Series) bool {
	return !slices.ContainsFunc(set, func(s dataset.Series) bool { return s.Times == nil || !s.Times[0].Equal(set[0].Times[0]) })
}
