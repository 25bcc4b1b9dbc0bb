package bus

import (
	"errors"
	"time"
)

// Policy is how a service treats the messages of its queue. The tags make it flags.
type Policy struct {
	Workers    int           `placeholder:"N" help:"Jobs that compute at once. The default is one a core."`
	MaxTries   int           `default:"5" help:"Reject a message whose handler has failed, or killed its worker, this many times."`
	RetryDelay time.Duration `default:"1s" help:"Pause before a failed message's next try, times the tries so far."`
	AckWait    time.Duration `default:"10s" help:"How soon a dead worker's messages go to another. Applies when the queue's consumer is created."`
	Drain      time.Duration `default:"25s" help:"How long a stop waits for running jobs before it hands them back."`
}

// Validate refuses a policy under which nothing could be handled.
func (p Policy) Validate() error {
	if p.MaxTries < 1 || p.AckWait <= 0 || p.RetryDelay < 0 || p.Drain < 0 {
		return errors.New("--max-tries and --ack-wait must be positive, and --retry-delay and --drain not negative")
	}
	return nil
}
