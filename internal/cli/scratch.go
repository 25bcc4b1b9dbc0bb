package cli

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
)

// scratch is a file's series in a private collection. They are stored under their
// numbers, so that the collection's order is the file's.
type scratch struct {
	collection string
	series     []dataset.Series
}

func newScratch(series []dataset.Series) *scratch {
	return &scratch{collection: "tmp-" + rand.Text()[:16], series: series}
}

func (s *scratch) id(i int) string {
	return fmt.Sprintf("%0*d", len(strconv.Itoa(len(s.series))), i)
}

// name is the reverse of id, but to the name in the file.
func (s *scratch) name(id string) string {
	if i, err := strconv.Atoi(id); err == nil && i >= 0 && i < len(s.series) {
		return s.series[i].ID
	}
	return id
}

// rename gives the matches the file's names. It fails where one has failed, since a file
// is compared whole. Without a scratch collection it does nothing.
func (s *scratch) rename(matches []messages.Match) error {
	if s == nil {
		return nil
	}
	for i := range matches {
		m := &matches[i]
		m.Target = s.name(m.Target)
		if m.Error != nil {
			return fmt.Errorf("target %q: %w", m.Target, m.Error)
		}
	}
	return nil
}

func (s *scratch) put(ctx context.Context, c *client.Client) error {
	batch := make([]messages.Series, len(s.series))
	for i, series := range s.series {
		batch[i] = messages.Series{ID: s.id(i), Collection: s.collection, Data: messages.NewData(series.Channels...)}
	}
	_, err := c.Put(ctx, batch...)
	if bad, ok := errors.AsType[*client.SeriesError](err); ok {
		bad.ID = s.name(bad.ID)
	}
	return err
}

// remove outlives ctx. Deletes follow the series through the queue, so it is
// enough to send them when there may be no extractor to wait for.
func (s *scratch) remove(ctx context.Context, c *client.Client, wait bool) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second+time.Duration(len(s.series))*time.Millisecond)
	defer cancel()
	batch := make([]messages.Series, len(s.series))
	for i := range batch {
		batch[i] = messages.Series{ID: s.id(i), Collection: s.collection, Delete: true}
	}
	send := c.Send
	if wait {
		send = c.Put
	}
	if _, err := send(ctx, batch...); err != nil {
		return fmt.Errorf("the temporary collection may remain; `sdtw rm --all --collection %s` removes it: %w", s.collection, err)
	}
	return nil
}
