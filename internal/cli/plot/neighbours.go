package plot

import (
	"fmt"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/pkg/features"
	"github.com/sdtw/sdtw/pkg/match"
)

// What a picture of a search has room for.
const (
	MostQueries    = 6
	MostNeighbours = 10

	neighbourChannels = 3
)

// Ranking is a query with its neighbours, nearest first.
type Ranking struct {
	Query   dataset.Series
	Nearest []Neighbour // at most MostNeighbours
	Found   int         // how many neighbours there are in all
}

// Neighbour is a series near a query.
type Neighbour struct {
	dataset.Series
	Rank     int
	Distance float64
	Exact    bool
	// Mirrored says that it is the query upside down that matched.
	Mirrored bool
}

// Neighbours draws each query over each of its neighbours. rankings holds at most
// MostQueries, and queries is how many there are in all.
func Neighbours(rankings []Ranking, queries int, n match.Normalization) (Picture, error) {
	note := "Each panel has the query over one neighbour, point for point, before any warping. " +
		normalizedNote(n) + firstOf(len(rankings), queries, "queries")
	var rows []tileRow
	var channels int
	var ids []string
	var bounds, mirrored, timed bool
	for _, r := range rankings {
		query, err := newSeries(r.Query, features.Default(), n)
		if err != nil {
			return Picture{}, err
		}
		channels = len(query.Channels)
		shown := min(channels, neighbourChannels)
		row := tileRow{heading: "Nearest to ", id: query.ID, aside: firstOf(MostNeighbours, r.Found, "neighbours"), across: 5}
		ids = append(ids, query.ID)
		if len(rankings) == 1 || len(r.Nearest) <= 3 {
			row.across = 3
		}
		for _, near := range r.Nearest {
			target, err := newSeries(near.Series, features.Default(), n)
			if err != nil {
				return Picture{}, err
			}
			if len(target.Channels) != channels {
				return Picture{}, fmt.Errorf("series %q has %d channels and %q has %d", query.ID, channels, target.ID, len(target.Channels))
			}
			bounds, mirrored, timed = bounds || !near.Exact, mirrored || near.Mirrored, timed || target.Times != nil || query.Times != nil
			clock := target
			if target.Times == nil {
				clock = query
			}
			t := tile{
				rank: near.Rank, id: near.ID, detail: "distance " + distanceText(near.Distance, near.Exact, 4),
				over: query.Channels[:shown], under: target.Channels[:shown],
				x: pointAxis(max(query.len(), target.len()), 0, clock.Times),
			}
			if near.Mirrored {
				t.over, t.detail = query.upsideDown(n)[:shown], t.detail+", mirrored"
			}
			if target.Times != nil && row.across == 3 {
				t.detail += ", from " + target.when(0)
			}
			row.tiles, ids = append(row.tiles, t), append(ids, near.ID)
		}
		if len(row.tiles) == 0 {
			row.aside = "No neighbour was found."
		}
		rows = append(rows, row)
	}
	note += firstOf(neighbourChannels, channels, "channels")
	if timed {
		note += "Times are in UTC, and are the neighbour's if it has any. "
	}
	if mirrored {
		note += "Where a match is mirrored, the query is drawn upside down. "
	}
	if bounds {
		note += boundNote
	}

	const legendHeight = 22.0
	pic := Picture{title: "Nearest series", ids: ids, notes: []string{note}, height: legendHeight}
	for _, row := range rows {
		pic.height += row.height()
	}
	pic.body = func(p *page) {
		p.legend(point{margin, 10}, pageWidth, p.lineEntry("query", overPen), p.lineEntry("neighbour", underPen))
		top := legendHeight
		for _, row := range rows {
			row.draw(p, top)
			top += row.height()
		}
	}
	return pic, nil
}
