package store

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	// faultLife outlasts the pause before anything that failed is tried again.
	faultLife = 15 * time.Second
	// resubscribeAfter is shorter, so that a refusal which stands is heard again in time.
	resubscribeAfter = 10 * time.Second
)

// faults is what a worker cannot do at present.
type faults struct {
	mu            sync.Mutex
	byJob         map[string]fault
	retries       atomic.Uint64
	resubscribing atomic.Bool
}

type fault struct {
	reason string
	at     time.Time
}

// Supervise makes s a worker's Store, before its first use. A worker waits out a denial as
// it does an election, where a client gives up, and lists it among its Faults.
func (s *Store) Supervise() {
	s.faults = &faults{byJob: map[string]fault{}}
	next := s.Conn.ErrorHandler()
	s.Conn.SetErrorHandler(func(nc *nats.Conn, sub *nats.Subscription, err error) {
		s.ReportDenial(err)
		if next != nil {
			next(nc, sub, err)
		}
	})
}

// ReportDenial is Report for an error of a worker's connection, if that is a denial.
func (s *Store) ReportDenial(err error) {
	denied, lasting := s.denial(err)
	switch {
	case lasting:
		s.Report("subscribing", denied)
		if !s.faults.resubscribing.Swap(true) {
			time.AfterFunc(resubscribeAfter, func() {
				s.faults.resubscribing.Store(false)
				_ = s.Conn.ForceReconnect() // fails only on a closed connection
			})
		}
	case denied != nil:
		s.Report("publishing", denied)
	}
}

// Report records how a part of a worker's job went. An error keeps the worker from being
// ready until that part succeeds, or has not failed for a while.
func (s *Store) Report(job string, err error) { s.report(job, job, err) }

func (s *Store) report(key, job string, err error) {
	if s.faults == nil {
		return
	}
	err = s.Explain(err)
	s.faults.mu.Lock()
	defer s.faults.mu.Unlock()
	if err == nil {
		delete(s.faults.byJob, key)
	} else {
		s.faults.byJob[key] = fault{job + ": " + err.Error(), time.Now()}
	}
}

// Faults says why a worker cannot do all of its job, in order and without repeats.
func (s *Store) Faults() (reasons []string) {
	if s.faults == nil {
		return nil
	}
	s.faults.mu.Lock()
	defer s.faults.mu.Unlock()
	maps.DeleteFunc(s.faults.byJob, func(_ string, f fault) bool { return time.Since(f.at) > faultLife })
	for _, f := range s.faults.byJob {
		reasons = append(reasons, f.reason)
	}
	slices.Sort(reasons)
	return slices.Compact(reasons)
}
