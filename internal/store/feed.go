package store

import "context"

// Feed is a Tail on a channel, for a reader that waits for other things too.
type Feed struct {
	// Messages is closed when the context ends or reading fails. Err then says which.
	Messages <-chan Stored
	Err      error
	cancel   context.CancelFunc
}

// Feed starts reading. The caller must close it.
func (s *Store) Feed(ctx context.Context, sel Selection) (*Feed, error) {
	ctx, cancel := context.WithCancel(ctx)
	tail, err := s.Tail(ctx, sel)
	if err != nil {
		cancel()
		return nil, err
	}
	out := make(chan Stored)
	f := &Feed{Messages: out, cancel: cancel}
	go func() {
		defer close(out)
		defer tail.Close()
		for f.Err == nil {
			var m Stored
			if m, f.Err = tail.Next(); f.Err == nil {
				select {
				case out <- m:
				case <-ctx.Done():
					f.Err = context.Cause(ctx)
				}
			}
		}
	}()
	return f, nil
}

// Close returns once the Tail is closed.
func (f *Feed) Close() {
	f.cancel()
	for open := true; open; {
		_, open = <-f.Messages
	}
}
