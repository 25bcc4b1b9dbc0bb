package cli

import (
	"context"
	"fmt"
	"runtime"
	"sync"

	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
)

// matchJob sends a request for each query, and prints the results in order.
type matchJob struct {
	output  outputFlags
	options messages.Options
	queries []dataset.Series
	// targets, if they come from a file, are put in scratch.
	targets []dataset.Series
	// pairwise says that the queries are the scratch collection's own series, each
	// to be compared with those after it.
	pairwise bool
	// bothWays says the same, but each is compared with all the others.
	bothWays bool
	// byID says that the queries are whole series of the collection, and so not their own targets.
	byID bool
	// ranked prints each query's matches nearest first, with their ranks.
	ranked bool
	// plot, if set, is the file for a picture of the results.
	plot string
	// use, if set, makes the requests itself, once the targets are stored.
	use func(matchJob, *client.Client) error

	collection string
	scratch    *scratch // nil for a collection of the user's
}

func (j matchJob) request(i int) messages.Compare {
	r := messages.Compare{Collection: j.collection, Options: j.options}
	switch {
	case j.pairwise:
		r.Query.ID = j.scratch.id(i)
		r.After = r.Query.ID
	case j.bothWays:
		r.Query.ID = j.scratch.id(i)
	case j.byID:
		r.Query.ID = j.queries[i].ID
	default:
		r.Query.Data = messages.NewData(j.queries[i].Channels...)
	}
	return r
}

// work is a query's part of the whole, for the progress bar.
func (j matchJob) work(i int) int {
	if j.pairwise {
		return len(j.queries) - i
	}
	return 1
}

// window is the requests in flight. It keeps every core of a modest deployment
// busy while we wait for the oldest, and bounds the memory of long queries.
func (j matchJob) window() int {
	const mostValues = 4 << 20
	cores, longest := runtime.GOMAXPROCS(0), 1
	for _, q := range j.queries {
		longest = max(longest, len(q.Channels)*len(q.Channels[0]))
	}
	return max(2, min(max(32, 4*cores), mostValues/longest))
}

type answer struct {
	result *messages.Result
	err    error
}

func (j matchJob) run(ctx context.Context, console *daemon.Console, c *client.Client) error {
	if j.use != nil {
		return j.use(j, c)
	}
	var calls sync.WaitGroup
	defer calls.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	window := j.window()
	answers := make([]chan answer, len(j.queries))
	ask := func(i int) {
		if i < len(answers) {
			reply := make(chan answer, 1)
			answers[i] = reply
			calls.Go(func() {
				result, err := c.Compare(ctx, j.request(i))
				reply <- answer{result, err}
			})
		}
	}
	total := 0
	for i := range j.queries {
		total += j.work(i)
		if i < window {
			ask(i)
		}
	}
	var p printer
	picture := j.figure(console, c)
	bar := newProgress(console, total)
	defer bar.hide()
	for i, query := range j.queries {
		a := <-answers[i]
		answers[i] = nil
		if a.err != nil {
			return fmt.Errorf("query %q: %w", query.ID, a.err)
		}
		ask(i + window)
		if p == nil {
			if j.scratch == nil && j.options.MaxDistance == nil && j.options.MinScore == nil && j.options.MinAmplitude == 0 && len(a.result.Matches) == 0 {
				return j.noTargets()
			}
			p = j.printer(console, a.result.Matches)
		}
		if err := j.scratch.rename(a.result.Matches); err != nil {
			return err
		}
		bar.makeRoom()
		noteFlat(query, j.options, console)
		if err := p.print(query, a.result); err != nil {
			return err
		}
		if err := picture.add(ctx, i, a.result.Matches); err != nil {
			return err
		}
		bar.add(j.work(i))
	}
	bar.hide()
	if err := p.finish(); err != nil {
		return err
	}
	return picture.save(ctx)
}

func (j matchJob) noTargets() error {
	what := "series"
	if j.byID {
		what = "other series"
	}
	if j.options.Selector != "" {
		what += " that " + j.options.Selector + " selects"
	}
	return fmt.Errorf("collection %q has no %s", j.collection, what)
}
