package series

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sdtw/sdtw/internal/dataset/text"
)

// Layout says where a table keeps its series.
type Layout string

// The values of --layout.
const (
	Columns Layout = "columns" // a series in each numeric column
	Rows    Layout = "rows"    // a series in each row, perhaps after its name
	UCR     Layout = "ucr"     // a series in each row, after its class
	Long    Layout = "long"    // a value in each row, beside the name of its series
)

// Spacing says what becomes of repeated and uneven times.
type Spacing string

// The values of --spacing.
const (
	ByTime Spacing = "time" // a point for each step of time
	ByRow  Spacing = "rows" // a point for each row
)

// ErrNoValues is the error for a file without a series.
var ErrNoValues = errors.New("there are no values")

// Source is one file being read: the options that apply to it, and the series
// and notes that it has given so far. Every format's reader writes to one.
type Source struct {
	Layout    Layout
	Decimal   text.Decimal
	Dates     text.Dates
	Spacing   Spacing
	Encoding  string
	KeepHoles bool
	Budget    *text.Budget
	Name      string // for messages
	Stem      string // the name without folder and extension, for ids
	InFolder  bool

	Set
	idLines     map[string]int // the line on which each id first appears
	seriesNotes int            // calls of NoteSeries, shown or not
}

// Costs to the budget, in values.
const (
	TimeCost = 3  // a time.Time
	Overhead = 32 // a series or column without its values
)

const maxSeriesNotes = 10

// Finish refuses a file that gave no series, and counts the notes that were held back.
func (s *Source) Finish() error {
	if len(s.Series) == 0 {
		return ErrNoValues
	}
	if more := s.seriesNotes - maxSeriesNotes; more > 0 {
		s.Note(fmt.Sprintf("%d more notes like these, on other series, are not shown", more))
	}
	return nil
}

// Note adds a note for the user, after the file's name.
func (s *Source) Note(note string) { s.Notes = append(s.Notes, s.Name+": "+note) }

// Add adds a series as it is. AddTimed resamples it first.
func (s *Source) Add(one Series) error {
	s.Series = append(s.Series, one)
	return s.Budget.Spend(Overhead + len(one.ID)/8)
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
// said that they are, and it only notes the cause and the outcome.
func (s *Source) RefuseUnlessColumns(line int, cause, outcome string) error {
	if s.Layout != Columns {
		return text.ErrorAt(line, cause+"; with --layout columns, "+outcome)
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
func ParseChannels(parts [][]byte) ([][]float64, error) {
	comma := []byte(",")
	channels := make([][]float64, len(parts))
	for i, part := range parts {
		values := make([]float64, 0, bytes.Count(part, comma)+1)
		for cell := range bytes.SplitSeq(part, comma) {
			v, ok := text.ParseValue(text.Trim(cell))
			if !ok {
				return nil, fmt.Errorf("%s is not a finite number", text.Quote(cell))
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
