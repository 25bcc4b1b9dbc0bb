package series

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sdtw/sdtw/internal/dataset/text"
)

// ErrNoValues is the error for a file without a series.
var ErrNoValues = errors.New("there are no values")

// Source is one file being read: the options that apply to it, and the series
// and notes that it has given so far. Every format's reader writes to one.
type Source struct {
	Options
	Budget   *text.Budget
	Name     string // for messages
	Stem     string // the name without folder and extension, for ids
	InFolder bool

	// Described has the options that would say outright what a reader found, once it is done.
	Described Options

	Set
	idLines     map[string]int // the line on which each id first appears
	seriesNotes int            // calls of NoteSeries, shown or not
	sentinels   []float64      // those that have a note
	joined      bool           // the reader has followed --channels
}

// Costs to the budget, in values.
const (
	TimeCost = 3  // a time.Time
	Overhead = 32 // a series or column without its values
)

const maxSeriesNotes = 10

// Finish refuses a file that gave no series, and counts the notes that were held back.
// With --channels, it joins the file's series unless the reader has.
func (s *Source) Finish() error {
	if len(s.Series) == 0 {
		return ErrNoValues
	}
	if s.Channels && !s.joined && !slices.ContainsFunc(s.Series, func(one Series) bool { return len(one.Channels) > 1 }) {
		if err := s.Join(0, s.Stem); err != nil {
			return err
		}
	}
	if more := s.seriesNotes - maxSeriesNotes; more > 0 {
		s.Note(fmt.Sprintf("%d more notes like these, on other series, are not shown", more))
	}
	return nil
}

// Note adds a note for the user, after the file's name.
func (s *Source) Note(note string) { s.Notes = append(s.Notes, s.Name+": "+note) }

// Add adds a series whose points are already evenly spaced.
func (s *Source) Add(one Series) error { return s.AddTimed(Timeline{times: one.Times}, one) }

// AddTimed adds a series whose channels have a value for each row of l.
func (s *Source) AddTimed(l Timeline, one Series) error {
	for i, values := range one.Channels {
		if err := s.Budget.Spend(max(0, l.Points-len(values))); err != nil {
			return err
		}
		s.MarkGaps(values)
		s.noteSentinel(one.ID, values)
		one.Channels[i] = l.apply(values)
		s.Fill.Close(one.Channels[i])
	}
	one.Times = l.times
	s.Series = append(s.Series, one)
	return s.Budget.Spend(Overhead + len(one.ID)/8)
}

// Join makes the series from an index on the channels of one, which keeps the labels that they share.
func (s *Source) Join(from int, id string) error {
	first := s.Series[from]
	all := Series{ID: id, Class: first.Class, Labels: maps.Clone(first.Labels), Times: first.Times}
	for _, one := range s.Series[from:] {
		if len(one.Channels[0]) != len(first.Channels[0]) || !slices.EqualFunc(one.Times, first.Times, time.Time.Equal) {
			return fmt.Errorf("--channels needs series of the same length and times, and %s and %s, of %d and %d points, differ",
				text.Quote(first.ID), text.Quote(one.ID), len(first.Channels[0]), len(one.Channels[0]))
		}
		all.Channels = append(all.Channels, one.Channels...)
		maps.DeleteFunc(all.Labels, func(name, value string) bool { return one.Labels[name] != value })
		if one.Class != all.Class {
			all.Class = ""
		}
	}
	s.Series, s.joined = append(s.Series[:from], all), true
	return nil
}

// ReserveID refuses an id that the file has given before.
func (s *Source) ReserveID(id string, line int) error {
	if first, taken := s.idLines[id]; taken {
		return text.ErrorAt(line, fmt.Sprintf("line %d has a series %s too; rename or remove one", first, text.Quote(id)))
	}
	if s.idLines == nil {
		s.idLines = map[string]int{}
	}
	s.idLines[id] = line
	return nil
}

// SkipIfEmpty reports whether the values are all gaps, and if so notes that the series is left out.
func (s *Source) SkipIfEmpty(id string, values []float64) bool {
	if slices.ContainsFunc(values, func(v float64) bool { return !math.IsNaN(v) }) {
		return false
	}
	s.NoteSeries("series " + text.Quote(id) + " has no values and is left out")
	return true
}

// NextID is the id of the next series where the file gives it no name.
func (s *Source) NextID() string { return s.Stem + "/" + strconv.Itoa(len(s.Series)+1) }

// NamedID is the id of a series that the file names. The files of a folder
// tend to share a header, so there the stem tells them apart.
func (s *Source) NamedID(name string, lone bool) string {
	switch {
	case !s.InFolder:
		return name
	case lone:
		return s.Stem
	}
	return s.Stem + "/" + name
}

// NoteSeries adds a note about one series. Past the first few, Finish only gives their number.
func (s *Source) NoteSeries(note string) {
	s.seriesNotes++
	if s.seriesNotes <= maxSeriesNotes {
		s.Note(note)
	}
}

// RefuseUnlessColumns refuses a table whose columns may not be series. With --layout columns the user has
// said that they are, and it only notes the cause and the outcome. advice names the flags that decide.
func (s *Source) RefuseUnlessColumns(line int, cause, outcome, advice string) error {
	if s.Layout != Columns {
		return text.ErrorAt(line, cause+"; pass "+advice)
	}
	s.Note(cause + "; " + outcome)
	return nil
}

// HasUCRName reports whether the file is named as those of the UCR archive are.
func (s *Source) HasUCRName() bool {
	return strings.HasSuffix(s.Stem, "_TRAIN") || strings.HasSuffix(s.Stem, "_TEST")
}

// CanonicalClass writes a whole number one way, since editions of the archive give
// the same class as 2, 2.0 and 2.0000000e+00.
func CanonicalClass(class string) string {
	if v, ok := text.ParseNumber([]byte(class)); ok && v == math.Trunc(v) && math.Abs(v) < 1e15 {
		if _, err := strconv.Atoi(class); err != nil {
			return strconv.FormatInt(int64(v), 10)
		}
	}
	return class
}

// ParseChannels reads channels of values between commas.
func ParseChannels(parts [][]byte, o Options) ([][]float64, error) {
	_, gapWords := o.Gaps()
	comma := []byte(",")
	channels := make([][]float64, len(parts))
	for i, part := range parts {
		values := make([]float64, 0, bytes.Count(part, comma)+1)
		for cell := range bytes.SplitSeq(part, comma) {
			v, ok := text.ParseValue(text.Trim(cell))
			if !ok && !slices.Contains(gapWords, string(text.Trim(cell))) {
				return nil, fmt.Errorf("%s is not a finite number; pass --gap-value %[1]s if it marks a gap", text.Quote(cell))
			}
			values = append(values, v)
		}
		channels[i] = values
	}
	return channels, CheckLengths(channels)
}

// CheckLengths refuses channels of different lengths.
func CheckLengths(channels [][]float64) error {
	for i, values := range channels {
		if len(values) != len(channels[0]) {
			return fmt.Errorf("channel %d has %d values, but channel 1 has %d", i+1, len(values), len(channels[0]))
		}
	}
	return nil
}
