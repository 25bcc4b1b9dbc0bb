package cli

import (
	"context"
	"maps"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sdtw/sdtw/internal/cli/admin"
	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/store"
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

func (c *statusCmd) Run(ctx context.Context, console *Console) error {
	if c.Wait <= 0 {
		return misuse("--wait must be positive")
	}
	return c.withStore(console, func(s *store.Store) error {
		rows, err := c.rows(ctx, s)
		if err != nil {
			return err
		}
		width := 0
		for _, row := range rows {
			width = max(width, report.Width(row.name))
		}
		w := c.writer(console, report.Column{Name: "kind", Width: 8}, report.Column{Name: "name", Width: width}, report.Column{Name: "count", Width: 8, Right: true})
		for _, row := range rows {
			w.Text(row.kind)
			w.Text(row.name)
			w.Int(int64(row.count))
		}
		return w.Flush()
	})
}

func (c *statusCmd) rows(ctx context.Context, s *store.Store) ([]statusRow, error) {
	rows := make([]statusRow, len(admin.Kinds))
	var pings errgroup.Group
	for i, kind := range admin.Kinds {
		pings.Go(func() error {
			count, err := kind.Workers(ctx, s, c.Wait)
			rows[i] = statusRow{"workers", kind.Name, count}
			return err
		})
	}
	if err := pings.Wait(); err != nil {
		return nil, err
	}
	for _, kind := range admin.Kinds {
		backlog, err := kind.Backlog(ctx, s)
		if err != nil {
			return nil, err
		}
		rows = append(rows, statusRow{"backlog", kind.Name, int(backlog.Messages)})
	}
	rejected, err := s.Info(ctx, store.Rejected)
	if err != nil {
		return nil, err
	}
	rows = append(rows, statusRow{"rejected", "records", int(rejected.State.Msgs)})
	collections, err := admin.Collections(ctx, s)
	for _, name := range slices.Sorted(maps.Keys(collections)) {
		rows = append(rows, statusRow{"series", name, collections[name]})
	}
	return rows, err
}
