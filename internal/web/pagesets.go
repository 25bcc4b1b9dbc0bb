package web

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/history"
	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/messages"
)

// set is the series that the page has open. It never changes.
type set struct {
	// history has them as the page draws them, with counters as rates. raw has them as read, in the same order.
	history history.History
	raw     []dataset.Series
	index   map[string]int
	points  int
	// areRates says that a watcher has taken the rates already.
	areRates bool
	listing  listing
}

// listing is what the page knows of a set. It has what the commands need to read the same series.
type listing struct {
	Series     []listed `json:"series"`
	Notes      []string `json:"notes"`
	Flags      []string `json:"flags"`
	From       string   `json:"from"`
	To         string   `json:"to"`
	Collection string   `json:"collection"`
	Selector   string   `json:"selector"`
}

type listed struct {
	stretch
	// Set is the argument of a command that reads the series, and Name its id there.
	Set    string `json:"set"`
	Name   string `json:"name"`
	Timed  bool   `json:"timed"`
	Rate   bool   `json:"rate"`
	Step   string `json:"step"`
	Points int    `json:"points"`
}

// newSet leaves out the series of several channels. An id that several files have gets the name of each.
func (s *server) newSet(in Input, areRates bool, files ...File) *set {
	made := &set{
		history: history.History{MaxGap: s.MaxGap, Spacing: in.Spacing}, index: map[string]int{}, areRates: areRates,
		listing: listing{Flags: in.Flags, From: in.From, To: in.To},
	}
	wide, uses := 0, map[string]int{}
	for _, f := range files {
		for _, one := range f.Series {
			uses[one.ID]++
		}
	}
	for _, f := range files {
		made.listing.Notes = append(made.listing.Notes, f.Notes...)
		for _, one := range f.Series {
			if len(one.Channels) != 1 {
				wide++
				continue
			}
			sources, _ := history.Sources([]dataset.Series{one}, s.isCounter, !areRates)
			made.add(one, sources[0], f.Name, uses[one.ID] > 1)
		}
	}
	if wide > 0 {
		made.listing.Notes = append(made.listing.Notes, fmt.Sprintf("left out %d series of several channels: the page shows series of one", wide))
	}
	return made
}

func (t *set) add(raw dataset.Series, drawn history.Source, file string, shared bool) {
	name := raw.ID
	for _, taken := t.index[raw.ID]; taken || shared && raw.ID == name; _, taken = t.index[raw.ID] {
		raw.ID = dataset.Stem(file) + "/" + raw.ID
	}
	drawn.ID, t.index[raw.ID] = raw.ID, len(t.raw)
	t.raw, t.history.Targets = append(t.raw, raw), append(t.history.Targets, drawn)
	points := len(raw.Channels[0])
	t.points += points
	t.listing.Series = append(t.listing.Series, listed{
		stretch: newStretch(&raw, 0, points-1), Set: file, Name: name,
		Timed: raw.Times != nil, Rate: drawn.Kind == sample.Counter, Step: drawn.Interval.String(), Points: points,
	})
}

// Input is how a set was read.
type Input struct {
	Spacing series.Spacing
	// Flags, and From and To as --from and --to, would read it so again.
	Flags    []string
	From, To string
}

// File is a set that was named at the start.
type File struct {
	Name string
	dataset.Set
}

// sets has the files for good, and of the other sources those that were used last.
type sets struct {
	files map[source]*set
	// One query runs at a time, and one upload or collection is read, since each may take all the memory that sets have.
	querying, reading turn

	mu     sync.Mutex
	recent []keptSet // the latest last
}

// turn lets one caller work at a time.
type turn chan struct{}

// take waits until the caller before has called done.
func (t turn) take(ctx context.Context) (done func(), err error) {
	select {
	case t <- struct{}{}:
		return func() { <-t }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

type keptSet struct {
	source
	*set
	bytes int
}

// weight is about the bytes that a series takes, with its times and its rate.
func weight(s dataset.Series) int {
	return 1024 + 16*len(s.Channels)*len(s.Channels[0]) + 24*len(s.Times)
}

func (s *server) checkMemory(bytes int) error {
	if bytes>>20 < s.WebMemoryMiB {
		return nil
	}
	return messages.Errorf(messages.TooLarge, "these series take over %d MiB; choose fewer, or raise --web-memory-mib", s.WebMemoryMiB)
}

// keep drops the sets that were used longest ago, to make room.
func (s *server) keep(from source, t *set) error {
	// A set without series takes room too, if only for its name.
	kept := keptSet{source: from, set: t, bytes: 1024 + len(fmt.Sprint(from))}
	for _, one := range t.raw {
		kept.bytes += weight(one)
	}
	if err := s.checkMemory(kept.bytes); err != nil {
		return err
	}
	c := &s.sets
	c.mu.Lock()
	defer c.mu.Unlock()
	c.recent = append(slices.DeleteFunc(c.recent, func(k keptSet) bool { return k.source == from }), kept)
	total := 0
	for i, k := range slices.Backward(c.recent) {
		if total += k.bytes; s.checkMemory(total) != nil {
			c.recent = slices.Delete(c.recent, 0, i+1)
			break
		}
	}
	return nil
}

func (c *sets) get(from source) *set {
	c.mu.Lock()
	defer c.mu.Unlock()
	i := slices.IndexFunc(c.recent, func(k keptSet) bool { return k.source == from })
	if i < 0 {
		return c.files[from]
	}
	kept := c.recent[i]
	c.recent = append(slices.Delete(c.recent, i, i+1), kept)
	return kept.set
}
