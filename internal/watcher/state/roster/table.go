// Package roster divides numbered shares of work among the watchers that are
// alive. It is one value in a key-value bucket, and every change to it names the
// revision that it read, so a member that was given up for dead can commit nothing.
package roster

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/watcher/state/journal"
	"github.com/sdtw/sdtw/messages"
)

const (
	key    = "roster"
	format = 1
)

// Table is the stored value.
type Table struct {
	Format  int                  `json:"format"`
	Members map[string]Heartbeat `json:"members"`
	Shares  []Share              `json:"shares"`
}

// Heartbeat shows that a member lives. Others time the changes of Beat by their own
// clocks, so no two clocks need agree.
type Heartbeat struct {
	Beat  uint64            `json:"beat"`
	Lease messages.Duration `json:"lease"`
}

// Share is one piece of work, and where its next owner is to carry on.
type Share struct {
	Owner      string             `json:"owner,omitzero"`
	Checkpoint journal.Checkpoint `json:"checkpoint,omitzero"`
}

// Read returns the table, which is empty at revision 0 until a member joins.
func Read(ctx context.Context, bucket jetstream.KeyValue) (t Table, revision uint64, err error) {
	t = Table{Format: format, Members: map[string]Heartbeat{}}
	entry, err := bucket.Get(ctx, key)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return t, 0, nil
	}
	if err != nil {
		return t, 0, err
	}
	err = json.Unmarshal(entry.Value(), &t)
	if t.Format > format {
		err = fmt.Errorf("the roster was %w", messages.ErrNewerFormat)
	}
	if t.Members == nil {
		t.Members = map[string]Heartbeat{}
	}
	return t, entry.Revision(), err
}

func (t *Table) write(ctx context.Context, bucket jetstream.KeyValue, revision uint64) error {
	body, err := json.Marshal(t)
	switch {
	case err != nil:
	case revision == 0:
		_, err = bucket.Create(ctx, key, body)
	default:
		_, err = bucket.Update(ctx, key, body, revision)
	}
	return err
}

func (t *Table) remove(member string) {
	delete(t.Members, member)
	for i := range t.Shares {
		if t.Shares[i].Owner == member {
			t.Shares[i].Owner = ""
		}
	}
}

// shortfall is how many more shares a member should have, or if negative fewer.
func (t *Table) shortfall(member string) int {
	names := slices.Sorted(maps.Keys(t.Members))
	quota := len(t.Shares) / len(names)
	if slices.Index(names, member) < len(t.Shares)%len(names) {
		quota++
	}
	for _, s := range t.Shares {
		if s.Owner == member {
			quota--
		}
	}
	return quota
}

// lastBeat is when a member's beat was first seen to have its present value.
type lastBeat struct {
	beat uint64
	at   time.Time
}

// evict removes the members whose beat has stood still for their lease, and
// returns the last beats of the others.
func (t *Table) evict(seen map[string]lastBeat, now time.Time) map[string]lastBeat {
	alive := make(map[string]lastBeat, len(t.Members))
	for name, heartbeat := range t.Members {
		switch last, known := seen[name]; {
		case !known || last.beat != heartbeat.Beat:
			alive[name] = lastBeat{heartbeat.Beat, now}
		case now.Sub(last.at) <= time.Duration(heartbeat.Lease):
			alive[name] = last
		default:
			t.remove(name)
		}
	}
	return alive
}
