package journal

import (
	"bufio"
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"strconv"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
)

const pieceBytes = 256 << 10

// Checkpoint names a partition's saved state. The zero value is none.
type Checkpoint struct {
	Name string `json:"name,omitzero"`
	// First is the sequence number of its first piece.
	First uint64 `json:"first,omitzero"`
	// After is that of the last journal entry that it includes.
	After uint64 `json:"after,omitzero"`
}

// Partition is one partition's journal and checkpoints.
type Partition struct {
	Store *store.Store
	Index int
}

func (p Partition) subject() string {
	return store.JournalSubject(p.Store.Prefix, strconv.Itoa(p.Index))
}

func (p Partition) pieces(name string) string {
	return store.CheckpointSubject(p.Store.Prefix, strconv.Itoa(p.Index), name)
}

// Entries selects those that follow a checkpoint.
func (p Partition) Entries(c Checkpoint) store.Selection {
	return store.Selection{Area: store.Journal, Subject: p.subject(), After: c.After}
}

// Save stores what write gives under a new name, so that a watcher which has lost
// the partition can overwrite nothing.
func (p Partition) Save(ctx context.Context, after uint64, write func(io.Writer) error) (Checkpoint, error) {
	w := &pieceWriter{ctx: ctx, Partition: p, saved: Checkpoint{Name: rand.Text(), After: after}}
	buffer := bufio.NewWriterSize(w, pieceBytes)
	err := write(buffer)
	if err == nil {
		err = buffer.Flush()
	}
	if err != nil {
		return Checkpoint{}, errors.Join(err, p.Store.Trim(ctx, store.Checkpoints, p.pieces(w.saved.Name), 0))
	}
	return w.saved, nil
}

type pieceWriter struct {
	ctx context.Context
	Partition
	saved Checkpoint
}

func (w *pieceWriter) Write(data []byte) (written int, err error) {
	for written < len(data) {
		piece := data[written:min(len(data), written+min(pieceBytes, w.Store.MaxBody()))]
		ack, err := w.Store.JS.Publish(w.ctx, w.pieces(w.saved.Name), piece)
		if err != nil {
			return written, err
		}
		written += len(piece)
		if w.saved.First == 0 {
			w.saved.First = ack.Sequence
		}
	}
	return written, nil
}

// Trim removes what a checkpoint has replaced, with any that was left half written.
func (p Partition) Trim(ctx context.Context, c Checkpoint) error {
	// Nothing is before 1, and some servers take that for no bound at all.
	if err := p.Store.Trim(ctx, store.Journal, p.subject(), c.After+1); err != nil || c.First <= 1 {
		return err
	}
	return p.Store.Trim(ctx, store.Checkpoints, p.pieces("*"), c.First)
}

// ErrUnreachable is wrapped by a failure to read that says nothing of the
// checkpoint itself.
var ErrUnreachable = errors.New("cannot read a checkpoint")

// Open reads what Save stored.
func (p Partition) Open(ctx context.Context, c Checkpoint) io.Reader {
	return &pieceReader{ctx: ctx, Partition: p, name: c.Name, next: c.First}
}

type pieceReader struct {
	ctx context.Context
	Partition
	name  string
	next  uint64
	piece bytes.Reader
}

func (r *pieceReader) Read(into []byte) (int, error) {
	for r.piece.Len() == 0 {
		m, err := r.Store.Next(r.ctx, store.Checkpoints, r.pieces(r.name), r.next)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return 0, io.EOF
		}
		if err != nil {
			return 0, errors.Join(ErrUnreachable, err)
		}
		r.next = m.Sequence + 1
		r.piece.Reset(m.Data)
	}
	return r.piece.Read(into)
}
