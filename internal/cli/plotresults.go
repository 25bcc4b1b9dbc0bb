package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sdtw/sdtw/internal/cli/plot"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/history"
	"github.com/sdtw/sdtw/internal/stored"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
	"github.com/sdtw/sdtw/pkg/match"
)

// figure gathers the picture of a matchJob.
type figure interface {
	// add takes the matches of each query in turn, as they were printed.
	add(ctx context.Context, query int, matches []messages.Match) error
	save(ctx context.Context) error
}

// places gives the index of each target by its id.
func (j matchJob) places() map[string]int {
	places := make(map[string]int, len(j.targets))
	for i, s := range j.targets {
		places[s.ID] = i
	}
	return places
}

func (j matchJob) figure(console *daemon.Console, c *client.Client) figure {
	if j.plot == "" {
		return noFigure{}
	}
	places := j.places()
	switch {
	case j.ranked:
		return &searchFigure{job: j, places: places, console: console, client: c}
	case j.bothWays:
		return heatFigure{plot.NewTwoWayHeatMap(j.targets), places, j.plot}
	case j.pairwise:
		return heatFigure{plot.NewHeatMap(j.targets, nil), places, j.plot}
	}
	return heatFigure{plot.NewHeatMap(j.queries, j.targets), places, j.plot}
}

type noFigure struct{}

func (noFigure) add(context.Context, int, []messages.Match) error { return nil }
func (noFigure) save(context.Context) error                       { return nil }

type heatFigure struct {
	heat   *plot.HeatMap
	places map[string]int
	path   string
}

func (f heatFigure) add(_ context.Context, query int, matches []messages.Match) error {
	for _, m := range matches {
		f.heat.Add(query, f.places[m.Target], m.Distance, m.Exact, m.Mirrored)
	}
	return nil
}

func (f heatFigure) save(ctx context.Context) error {
	if err := f.heat.Group(ctx); err != nil {
		return err
	}
	return f.heat.Picture().Save(f.path)
}

type searchFigure struct {
	job      matchJob
	places   map[string]int
	console  *daemon.Console
	client   *client.Client
	rankings []plot.Ranking
}

func (f *searchFigure) add(ctx context.Context, query int, matches []messages.Match) error {
	if query >= plot.MostQueries {
		return nil
	}
	r := plot.Ranking{Query: f.job.queries[query]}
	for _, m := range matches {
		if m.Error != nil {
			continue
		}
		r.Found++
		if r.Found > plot.MostNeighbours {
			continue
		}
		target, ok, err := f.target(ctx, m)
		if err != nil {
			return fmt.Errorf("fetching %q for the picture: %w", m.Target, err)
		}
		if !ok {
			f.console.Note("%q is not drawn, as it has changed since the search", m.Target)
			continue
		}
		r.Nearest = append(r.Nearest, plot.Neighbour{Series: target, Rank: r.Found, Distance: m.Distance, Exact: m.Exact, Mirrored: m.Mirrored})
	}
	f.rankings = append(f.rankings, r)
	return nil
}

// target returns the series that matched, unless the deployment no longer has it.
func (f *searchFigure) target(ctx context.Context, m messages.Match) (s dataset.Series, ok bool, err error) {
	if f.job.scratch != nil {
		return f.job.targets[f.places[m.Target]], true, nil
	}
	features, err := f.client.Get(ctx, f.job.collection, m.Target)
	if refusal, is := errors.AsType[*messages.Error](err); is && refusal.Code == messages.UnknownSeries {
		return s, false, nil
	}
	if err != nil {
		return s, false, err
	}
	s, err = stored.WithTimes(features)
	return s, features.Revision == m.Revision, err
}

func (f *searchFigure) save(context.Context) error {
	picture, err := plot.Neighbours(f.rankings, len(f.job.queries), match.Normalization(f.job.options.Normalize))
	if err != nil {
		return err
	}
	return picture.Save(f.job.plot)
}

// findings groups a shape's occurrences by their series, the best first.
func findings(shape dataset.Series, found []history.Occurrence) (all []plot.Finding) {
	var in []*history.Source
	for rank, s := range found {
		i := slices.Index(in, s.In)
		if i < 0 {
			i, in, all = len(in), append(in, s.In), append(all, plot.Finding{Pattern: shape, In: s.In.Joined()})
		}
		all[i].Matches = append(all[i].Matches, plot.Occurrence{Occurrence: s.Occurrence, Rank: rank + 1})
	}
	return all
}

// savePlot draws the first series unmarked if nothing was found.
func (c *findCmd) savePlot(all []plot.Finding, shape, first dataset.Series) error {
	if len(all) == 0 {
		all = []plot.Finding{{Pattern: shape, In: first}}
	}
	picture, err := plot.Occurrences(all, match.Normalization(c.Pattern.Normalize))
	if err != nil {
		return err
	}
	return picture.Save(c.Plot)
}
