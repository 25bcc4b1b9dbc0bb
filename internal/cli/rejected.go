package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/cli/admin"
	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/store"
)

type rejectedCmd struct {
	Ls     rejectedLsCmd `cmd:"" help:"List the records of rejected messages." example:"sdtw rejected ls"`
	Replay replayCmd     `cmd:"" help:"Queue rejected messages again, and remove their records." example:"sdtw rejected replay --all"`
}

type rejectedLsCmd struct {
	Body bool `help:"Also print each message."`
	outputFlags
	natsFlags
}

// recordColumns begin each row about a record.
func recordColumns(s *store.Store) []report.Column {
	return []report.Column{{Name: "record", Right: true}, {Name: "subject", Width: len(s.Prefix.RPCCompare())}}
}

func (c *rejectedLsCmd) Run(ctx context.Context, console *daemon.Console) error {
	return c.withStore(console, func(s *store.Store) error {
		columns := append(recordColumns(s), report.Column{Name: "sequence", Right: true},
			report.Column{Name: "time", Width: 20}, report.Column{Name: "code", Width: 15}, report.Column{Name: "message"})
		if c.Body {
			columns = append(columns, report.Column{Name: "body"})
		}
		w := c.writer(console, columns...)
		err := admin.Records(ctx, s, func(r admin.Record) error {
			var body []byte
			if c.Body {
				var err error
				if body, err = r.Message(ctx, s); errors.Is(err, jetstream.ErrObjectNotFound) {
					console.Note("%v", err)
				} else if err != nil {
					return err
				}
			}
			w.Int(int64(r.Number))
			w.Text(r.Subject)
			w.Int(int64(r.Sequence))
			w.Text(r.Time.UTC().Format(time.RFC3339))
			w.Text(string(r.Error.Code))
			w.Text(r.Error.Message)
			if c.Body {
				w.Text(strings.ToValidUTF8(string(body), "\uFFFD"))
			}
			return w.Flush()
		})
		if err != nil {
			return err
		}
		return w.Flush()
	})
}

type replayCmd struct {
	Records []uint64 `arg:"" name:"record" optional:"" help:"Numbers from the first column of 'rejected ls'. Nothing is replayed if one of them is unknown."`
	All     bool     `help:"Replay every record."`
	Force   bool     `help:"Replay a series or a pattern even over a newer revision."`
	outputFlags
	natsFlags
}

func (c *replayCmd) Run(ctx context.Context, console *daemon.Console) error {
	if c.All == (len(c.Records) > 0) {
		return daemon.Misuse("give either records or --all")
	}
	return c.withStore(console, func(s *store.Store) error {
		if c.All {
			err := admin.Records(ctx, s, func(r admin.Record) error {
				c.Records = append(c.Records, r.Number)
				return nil
			})
			if err != nil {
				return err
			}
		}
		slices.Sort(c.Records)
		left := 0
		w := c.writer(console, append(recordColumns(s), report.Column{Name: "outcome"})...)
		err := admin.Replay(ctx, s, slices.Compact(c.Records), c.Force, func(r admin.Record, outcome admin.Outcome) error {
			if outcome != admin.Replayed {
				left++
			}
			w.Int(int64(r.Number))
			w.Text(r.Subject)
			w.Text(string(outcome))
			return w.Flush()
		})
		if err != nil {
			return err
		}
		if left > 0 && !c.All {
			err = fmt.Errorf("%d of the records were not replayed", left)
		}
		return cmp.Or(w.Flush(), err)
	})
}
