package cli

import (
	"context"
	"fmt"

	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
	"github.com/sdtw/sdtw/pkg/cluster"
)

// ask returns a query's matches with some of the targets, which are given in ascending order.
func (j matchJob) ask(ctx context.Context, c *client.Client, query messages.Ref, to []int) ([]messages.Match, error) {
	request := messages.Compare{Collection: j.collection, Query: query, Options: j.options}
	if first := to[0]; first > 0 && first+len(to) == len(j.targets) && query.ID == j.scratch.id(first-1) {
		request.After = query.ID // which spares both sides the list
	} else {
		for _, t := range to {
			request.Targets = append(request.Targets, messages.Ref{ID: j.scratch.id(t)})
		}
	}
	result, err := c.Compare(ctx, request)
	if err != nil {
		return nil, err
	}
	if len(result.Matches) != len(to) {
		return nil, fmt.Errorf("the matcher compared %d of %d series; has the collection %s been changed?", len(result.Matches), len(to), j.collection)
	}
	for i, m := range result.Matches {
		if m.Error != nil {
			return nil, fmt.Errorf("target %q: %w", j.targets[to[i]].ID, m.Error)
		}
	}
	return result.Matches, nil
}

// distances gives those between the targets, and counts them on a bar.
func (j matchJob) distances(c *client.Client, bar progress) cluster.Distances {
	j.options.Path, j.options.Symmetric = false, j.options.Symmetric || asymmetricBand(j.options)
	return func(ctx context.Context, from int, to []int) ([]float64, error) {
		matches, err := j.ask(ctx, c, messages.Ref{ID: j.scratch.id(from)}, to)
		if err != nil {
			return nil, fmt.Errorf("query %q: %w", j.targets[from].ID, err)
		}
		distances := make([]float64, len(to))
		for i, m := range matches {
			distances[i] = m.Distance
		}
		bar.add(len(to))
		return distances, nil
	}
}
