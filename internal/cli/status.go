package cli

import (
	"context"
	"maps"
	"math"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sdtw/sdtw/internal/cli/admin"
	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/stored"
)

type statusCmd struct {
	Wait time.Duration `default:"500ms" help:"How long workers have to answer."`
	outputFlags
	natsFlags
}

type statusRow struct {
	kind, name string
	count      int
}

func (c *statusCmd) Run(ctx context.Context, console *daemon.Console) error {
	if c.Wait <= 0 {
		return daemon.Misuse("--wait must be positive")
	}
	return c.withStore(console, func(s *store.Store) error {
		rows, err := c.rows(ctx, s, console)
		if err != nil {
			return err
		}
		width := widest(rows, func(row statusRow) string { return row.name })
		w := c.writer(console, report.Column{Name: "kind", Width: 8}, report.Column{Name: "name", Width: width}, report.Column{Name: "count", Width: 8, Right: true})
		for _, row := range rows {
			w.Text(row.kind)
			w.Text(row.name)
			w.Int(int64(row.count))
		}
		return w.Flush()
	})
}

func (c *statusCmd) rows(ctx context.Context, s *store.Store, console *daemon.Console) ([]statusRow, error) {
	queues := s.Queues()
	rows := make([]statusRow, len(queues))
	var pings errgroup.Group
	var matchers []share.Status
	for i, queue := range queues {
		pings.Go(func() error {
			workers, err := admin.Workers(ctx, s, queue.Service, c.Wait)
			rows[i] = statusRow{"workers", queue.Service, len(workers)}
			if queue.Service == store.Matcher {
				matchers = workers
			}
			return err
		})
	}
	if err := pings.Wait(); err != nil {
		return nil, err
	}
	for _, queue := range queues {
		backlog, err := s.Backlog(ctx, queue)
		if err != nil {
			return nil, err
		}
		rows = append(rows, statusRow{"backlog", queue.Service, int(backlog.Messages)})
	}
	rejected, err := s.Info(ctx, store.Rejected)
	if err != nil {
		return nil, err
	}
	rows = append(rows, statusRow{"rejected", "records", int(rejected.State.Msgs)})
	collections, err := stored.Collections(ctx, s)
	for _, name := range slices.Sorted(maps.Keys(collections)) {
		rows = append(rows, statusRow{"series", name, collections[name]})
	}
	return append(rows, shareRows(matchers, console)...), err
}

// shareRows gives each matcher's share of a large collection, in percent, unless there is only one matcher.
func shareRows(matchers []share.Status, console *daemon.Console) (rows []statusRow) {
	for _, m := range matchers {
		if m.Alone != "" {
			console.Note("matcher %s works alone: %s", m.Name, m.Alone)
		}
		if m.Name != "" && len(matchers) > 1 {
			rows = append(rows, statusRow{"share", m.Name, int(math.Round(100 * m.Ratio))})
		}
	}
	return rows
}
