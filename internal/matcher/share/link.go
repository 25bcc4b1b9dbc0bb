package share

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/store"
)

const (
	// A matcher sends something every heartbeat, and counts as gone after silence.
	heartbeat, silence = 400 * time.Millisecond, 2 * time.Second
	// maxPiece lets hundreds of peers answer at once, under the 64 MiB at which a server drops a reader.
	maxPiece = 128 << 10
)

var (
	errLost   = errors.New("the matcher is out of reach")
	errClosed = errors.New("the other matcher has ended the part")
)

// frame is the first line of each message on a link. A piece of a body may follow it.
type frame struct {
	// Number counts from 1. Core NATS may lose a message, which the next one then shows.
	Number uint64    `json:"number"`
	Kind   frameKind `json:"kind"`
	Limit  *float64  `json:"limit,omitzero"`
	// Progress is the sender's, as in Config.
	Progress uint64 `json:"progress,omitzero"`
}

type frameKind string

const (
	aliveFrame frameKind = "alive"
	// A piece of a body is answered by a request for the next, unless it is the last.
	pieceFrame frameKind = "piece"
	nextFrame  frameKind = "next"
	lastFrame  frameKind = "last"
	// A close has an error after it, or nothing.
	closeFrame frameKind = "close"
)

// link carries one body each way between two matchers, and their limit. It delivers all of that or ends.
type link struct {
	group *Group
	// id starts with the name of the one that asks.
	peer, id string
	limit    *Limit
	// ctx ends with the link, for a cause that says why.
	ctx context.Context
	end context.CancelCauseFunc
	// received takes the peer's body, and sent is closed when ours has left.
	received chan []byte
	sent     chan struct{}
	started  atomic.Bool

	mu                 sync.Mutex
	sentCount, number  uint64
	incoming, outgoing []byte
	complete           bool
	progress           uint64
	heard, progressed  time.Time
}

// open makes a link, which lasts until it or ctx is ended.
func (g *Group) open(ctx context.Context, peer, id string, limit *Limit) *link {
	l := &link{
		group: g, peer: peer, id: id, limit: limit, received: make(chan []byte, 1), sent: make(chan struct{}),
		heard: time.Now(), progressed: time.Now(),
	}
	l.ctx, l.end = context.WithCancelCause(ctx)
	g.mu.Lock()
	g.links[id] = l
	g.mu.Unlock()
	return l
}

// keepAlive sends heartbeats and each fall of the limit, until the link ends.
func (l *link) keepAlive() {
	ticker := time.NewTicker(heartbeat)
	defer ticker.Stop()
	for falling := l.limit.falling(); l.ctx.Err() == nil; {
		select {
		case <-l.ctx.Done():
			continue
		case <-falling:
			falling = l.limit.falling()
		case <-ticker.C:
		}
		l.mu.Lock()
		if l.write(aliveFrame, nil); time.Since(l.heard) > silence {
			l.end(fmt.Errorf("%w: it has been silent for %v", errLost, silence))
		}
		l.mu.Unlock()
		_ = store.Sleep(l.ctx, time.Millisecond) // a limit falls many times in a row
	}
}

// close ends the link, and tells the peer unless that knows. failure may be nil.
func (l *link) close(failure error) {
	l.end(nil)
	l.group.mu.Lock()
	delete(l.group.links, l.id)
	l.group.mu.Unlock()
	if errors.Is(context.Cause(l.ctx), errClosed) {
		return
	}
	var text string
	if failure != nil {
		text = failure.Error()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.write(closeFrame, []byte(text[:min(len(text), 1000)]))
}

func (l *link) send(body []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.outgoing = body
	l.writePiece()
}

// writePiece needs l.mu.
func (l *link) writePiece() {
	if size := min(maxPiece, l.group.store.MaxBody()); len(l.outgoing) > size {
		l.write(pieceFrame, l.outgoing[:size])
		l.outgoing = l.outgoing[size:]
		return
	}
	l.write(lastFrame, l.outgoing)
	l.outgoing = nil
	close(l.sent)
}

// write needs l.mu.
func (l *link) write(kind frameKind, piece []byte) {
	l.sentCount++
	g, f := l.group, frame{Number: l.sentCount, Kind: kind}
	if l.started.Load() {
		f.Progress = g.Progress()
	}
	if limit := l.limit.Value(); !math.IsInf(limit, 1) {
		f.Limit = &limit
	}
	body, err := json.Marshal(f)
	if err == nil {
		msg := store.NewMsg(l.ctx, g.subject(l.peer, l.id), append(append(body, '\n'), piece...))
		msg.Reply = g.subject(g.name, l.id) // where the server says at once if the peer has died
		err = g.store.Conn.PublishMsg(msg)
	}
	if err != nil {
		l.end(fmt.Errorf("%w: %w", errLost, err))
	}
}

// readFrame returns a zero frame for the server's notice that nobody listens, or anything else that is none.
func readFrame(msg *nats.Msg) (f frame, piece []byte) {
	head, piece, _ := bytes.Cut(msg.Data, []byte("\n"))
	if json.Unmarshal(head, &f) != nil {
		return frame{}, nil
	}
	return f, piece
}

// take acts on the peer's next message. It does not block.
func (l *link) take(f frame, piece []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.number++; f.Number != l.number {
		l.end(fmt.Errorf("%w: it has gone, or a message from it was lost", errLost))
	}
	if l.ctx.Err() != nil {
		return
	}
	if l.heard = time.Now(); f.Kind != aliveFrame || f.Progress != l.progress {
		l.progress, l.progressed = f.Progress, l.heard
	}
	if f.Limit != nil {
		l.limit.Lower(*f.Limit)
	}
	switch {
	case f.Kind == pieceFrame && !l.complete:
		l.incoming = append(l.incoming, piece...)
		l.write(nextFrame, nil)
	case f.Kind == lastFrame && !l.complete:
		l.received <- append(l.incoming, piece...)
		l.incoming, l.complete = nil, true
	case f.Kind == nextFrame && l.outgoing != nil:
		l.writePiece()
	case f.Kind == closeFrame:
		l.end(fmt.Errorf("%w: %s", errClosed, piece))
	}
}

// idle is how long the peer has only sent heartbeats, and made no progress.
func (l *link) idle() time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	return time.Since(l.progressed)
}
