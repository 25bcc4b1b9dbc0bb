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
}

// Neighbours draws each query over each of its neighbours. rankings holds at most
// MostQueries, and queries is how many there are in all.
func Neighbours(rankings []Ranking, queries int, n match.Normalization) (Picture, error) {
	note := "Each panel has the query over one neighbour, point for point, before any warping. " +
		normalizedNote(n) + firstOf(len(rankings), queries, "queries")
	var rows []tileRow
	var channels int
	var bounds bool
	for _, r := range rankings {
		query, err := newSeries(r.Query, features.Default(), n)
		if err != nil {
			return Picture{}, err
		}
		channels = len(query.Channels)
		shown := min(channels, neighbourChannels)
		row := tileRow{heading: "Nearest to " + query.ID, aside: firstOf(MostNeighbours, r.Found, "neighbours"), across: 5}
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
			bounds = bounds || !near.Exact
			row.tiles = append(row.tiles, tile{
				rank: near.Rank, name: near.ID, detail: "distance " + distanceText(near.Distance, near.Exact, 4),
				over: query.Channels[:shown], under: target.Channels[:shown],
				x: pointAxis(max(query.len(), target.len()), 0, nil),
			})
		}
		if len(row.tiles) == 0 {
			row.aside = "No neighbour was found."
		}
		rows = append(rows, row)
	}
	note += firstOf(neighbourChannels, channels, "channels")
	if bounds {
		note += boundNote
	}

	const legendHeight = 22.0
	pic := Picture{title: "Nearest series", notes: []string{note}, height: legendHeight}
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
