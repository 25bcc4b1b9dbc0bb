package store

import "context"

// Feed is Tail on a channel, for a reader that waits for other things too. If reading
// fails, the context that read is given ends with that cause, and the channel is closed.
func (s *Store) Feed(ctx context.Context, sel Selection, read func(context.Context, <-chan Stored) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	tail, err := s.Tail(ctx, sel)
	if err != nil {
		return err
	}
	out := make(chan Stored)
	go func() {
		defer close(out)
		for ctx.Err() == nil {
			m, err := tail.Next()
			if err != nil {
				cancel(err)
				return
			}
			select {
			case out <- m:
			case <-ctx.Done():
			}
		}
	}()
	defer func() {
		cancel(nil)
		for open := true; open; {
			_, open = <-out
		}
		tail.Close()
	}()
	return read(ctx, out)
}
