// Package feed sends the series of a file or a query to the watchers, as samples.
package feed

import (
	"container/heap"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/messages"
)

// Series is the samples of one series that a watcher will take, in order of time.
type Series struct {
	Key    labels.Key
	Times  []int64 // in nanoseconds since 1970
	Values []float64
	// These count the points that are left out.
	Gaps, Early, Ahead, Repeats int
}

// Select names series that have times and one channel. It leaves out the
// points that a watcher would drop, such as those after latest.
func Select(set []dataset.Series, naming Naming, latest time.Time) ([]Series, error) {
	all, ids := make([]Series, len(set)), map[labels.Key]string{}
	for i, in := range set {
		key, err := naming.key(in, len(set) == 1)
		if err != nil {
			return nil, err
		}
		if other, taken := ids[key]; taken {
			return nil, fmt.Errorf("the series %q and %q would both be sent as %s", other, in.ID, key.ID())
		}
		s := &all[i]
		s.Key, ids[key] = key, in.ID
		for j, value := range in.Channels[0] {
			switch at := in.Times[j]; {
			case math.IsNaN(value):
				s.Gaps++
			case at.Before(time.Unix(0, 0)):
				s.Early++
			case at.After(latest) || at.After(time.Unix(0, sample.MaxTime)):
				s.Ahead++
			case s.Times != nil && at.UnixNano() == s.Times[len(s.Times)-1]:
				s.Repeats++
			default:
				s.Times, s.Values = append(s.Times, at.UnixNano()), append(s.Values, value)
			}
		}
	}
	return all, nil
}

// Samples yields the samples of all the series in order of time, each with the given type.
func Samples(all []Series, kind string) iter.Seq[messages.Sample] {
	return func(yield func(messages.Sample) bool) {
		var next cursors
		for _, s := range all {
			if s.Times != nil {
				next = append(next, &cursor{s, maps.Collect(s.Key.Labels())})
			}
		}
		heap.Init(&next)
		for len(next) > 0 {
			c := next[0]
			if !yield(messages.Sample{Name: c.Key.Name(), Labels: c.labels, Time: time.Unix(0, c.Times[0]).UTC(), Value: &c.Values[0], Type: kind}) {
				return
			}
			c.Times, c.Values = c.Times[1:], c.Values[1:]
			if len(c.Times) == 0 {
				heap.Pop(&next)
			} else {
				heap.Fix(&next, 0)
			}
		}
	}
}

// cursor is the rest of a series.
type cursor struct {
	Series
	labels map[string]string
}

// cursors is a heap with the earliest sample on top.
type cursors []*cursor

func (c cursors) Len() int           { return len(c) }
func (c cursors) Less(i, j int) bool { return c[i].Times[0] < c[j].Times[0] }
func (c cursors) Swap(i, j int)      { c[i], c[j] = c[j], c[i] }
func (c *cursors) Push(x any)        { *c = append(*c, x.(*cursor)) }

func (c *cursors) Pop() any {
	last := (*c)[len(*c)-1]
	*c = slices.Delete(*c, len(*c)-1, len(*c))
	return last
}
