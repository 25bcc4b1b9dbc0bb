package watcher

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"github.com/sdtw/sdtw/internal/watcher/detect"
	"github.com/sdtw/sdtw/internal/watcher/state/journal"
	"github.com/sdtw/sdtw/internal/watcher/state/ledger"
	"github.com/sdtw/sdtw/internal/watcher/state/roster"
	"github.com/sdtw/sdtw/messages"
)

// checkpointFormat is the first value of a gob stream. A ledger.Cursor and the
// engine's snapshot follow.
const checkpointFormat = 1

const (
	// saveEvery, on average, bounds what a new owner has to replay.
	saveEvery = time.Minute
	saveAgain = 5 * time.Second
	// entryOverhead is about what JetStream adds to an entry's size.
	entryOverhead = 64
)

// restore reads the checkpoint. Without one, it has the patterns sent through
// the journal again, where they take their place among the samples.
func (p *partition) restore(ctx context.Context) error {
	settings, n := p.Settings, p.layout.Partitions
	settings.MaxSeries = (p.MaxSeries + n - 1 - p.share.Index) / n
	p.schedule()
	if p.share.Checkpoint.Name != "" {
		err := p.load(gob.NewDecoder(p.journal.Open(ctx, p.share.Checkpoint)), settings)
		if err == nil || errors.Is(err, journal.ErrUnreachable) || errors.Is(err, messages.ErrNewerFormat) {
			return err
		}
		// Its new owner may have replaced it meanwhile.
		if err := p.share.Confirm(ctx); err != nil {
			return err
		}
		p.bus.Log.Error("a checkpoint is lost or damaged; its series start again", "partition", p.share.Index, "error", err)
	}
	p.engine, p.cursor = detect.New(settings), ledger.Cursor{}
	all, err := p.patterns.All(ctx)
	if err != nil {
		return err
	}
	out := journal.NewWriter(p.bus.Store, n)
	for _, r := range all {
		if err := out.Pattern(p.share.Index, r); err != nil {
			return err
		}
	}
	// The journal may be full, and only this partition's reader can make room in it.
	if _, err := p.bus.Publisher.Try("", out.Messages(ctx)...); err == nil {
		return nil
	}
	for _, r := range all {
		if err := p.engine.SetPattern(r); err != nil {
			return err
		}
	}
	return nil
}

func (p *partition) load(from *gob.Decoder, settings detect.Settings) (err error) {
	var format int
	if err := from.Decode(&format); err != nil {
		return err
	}
	if format > checkpointFormat {
		return fmt.Errorf("a checkpoint was %w", messages.ErrNewerFormat)
	}
	if err := from.Decode(&p.cursor); err != nil {
		return err
	}
	if p.engine, err = detect.Load(from, settings); err != nil {
		return err
	}
	for _, id := range p.engine.Patterns() {
		p.metrics.detections.WithLabelValues(id)
	}
	return nil
}

// schedule keeps the partitions from all saving at once.
func (p *partition) schedule() { p.due = time.Now().Add(saveEvery/2 + rand.N(saveEvery)) }

// saveIsDue also keeps handled entries to a quarter of the journal's room.
func (p *partition) saveIsDue() bool {
	crowded := p.layout.JournalBytes > 0 && p.unsaved > p.layout.JournalBytes/int64(4*p.layout.Partitions)
	return crowded || time.Now().After(p.due)
}

// saveOrWarn carries on without a checkpoint, since the journal still has it all.
func (p *partition) saveOrWarn(ctx context.Context) error {
	err := p.save(ctx)
	if errors.Is(err, roster.ErrLost) || ctx.Err() != nil {
		return err
	}
	p.bus.Report(fmt.Sprint("saving partition ", p.share.Index), err)
	if err == nil {
		return nil
	}
	p.bus.Log.Warn("cannot save a checkpoint", "partition", p.share.Index, "error", err)
	p.unsaved, p.due = 0, time.Now().Add(saveAgain)
	return nil
}

func (p *partition) save(ctx context.Context) error {
	p.schedule()
	if p.position == p.saved {
		return nil
	}
	p.cursor.Prune()
	saved, err := p.journal.Save(ctx, p.position, func(w io.Writer) error {
		to := gob.NewEncoder(w)
		if err := errors.Join(to.Encode(checkpointFormat), to.Encode(p.cursor)); err != nil {
			return err
		}
		return p.engine.Save(to)
	})
	if err == nil {
		err = p.share.Commit(saved)
	}
	if err != nil {
		return err
	}
	p.saved, p.unsaved = p.position, 0
	return p.journal.Trim(ctx, saved)
}
