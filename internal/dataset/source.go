package dataset

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// source is one file being read: the options that apply to it, and the series
// and notes that it has given so far. Every format's reader writes to one.
type source struct {
	Layout   Layout
	Decimal  Decimal
	Dates    Dates
	Spacing  Spacing
	Encoding string
	budget   *budget
	name     string // for messages
	stem     string // the name without folder and extension, for ids
	inFolder bool

	Set
	idLines   map[string]int // the line on which each id first appears
	timeNotes int            // calls of NoteSeries, shown or not
}

const mostTimeNotes = 10

// What things take from the budget, counted in values.
const (
	TimeCost = 3  // a time.Time
	Overhead = 32 // a series or column without its values
)

func (o Options) newSource(path string, b *budget) *source {
	return &source{Layout: o.Layout, Decimal: o.Decimal, Dates: o.Dates, Spacing: o.Spacing, Encoding: o.Encoding, budget: b, name: path, stem: stemOf(path)}
}

func stemOf(path string) string {
	base := strings.ToValidUTF8(filepath.Base(path), "\ufffd")
	if ext := filepath.Ext(base); strings.EqualFold(ext, ".gz") && ext != base {
		base = strings.TrimSuffix(base, ext)
	}
	if stem := strings.TrimSuffix(base, filepath.Ext(base)); stem != "" {
		return stem
	}
	return base
}

func readFile(src *source) (Set, error) {
	f, err := os.Open(src.name)
	if err != nil {
		return Set{}, err
	}
	defer f.Close() //nolint:errcheck // only read
	return readSource(src, f)
}

// readSource reads one file's content, and puts the file's name before any error.
func readSource(src *source, r io.Reader) (Set, error) {
	if err := cmp.Or(parse(src, r), src.finish()); err != nil {
		return Set{}, fmt.Errorf("%s: %w", src.name, err)
	}
	return src.Set, nil
}

// finish refuses a file that gave no series, and counts the notes that were held back.
func (s *source) finish() error {
	if len(s.Series) == 0 {
		return errNoValues
	}
	if more := s.timeNotes - mostTimeNotes; more > 0 {
		s.note(fmt.Sprintf("%d more notes like these, on other series, are not shown", more))
	}
	return nil
}

// lineFault is a fault at a line of the file; source.read adds the file's name.
type lineFault struct {
	line  int
	cause string
}

func (f *lineFault) Error() string { return "line " + strconv.Itoa(f.line) + ": " + f.cause }

// lineError returns a *LineError.
func lineError(line int, cause string) error { return &lineFault{line, cause} }

// show quotes a cell for a message, cut short and safe for a terminal.
func show[T string | []byte](cell T) string {
	const most = 40
	if len(cell) > most {
		return strconv.Quote(strings.ToValidUTF8(string(cell[:most]), "") + "...")
	}
	return strconv.Quote(string(cell))
}

func (s *source) note(text string) {
	s.Notes = append(s.Notes, s.name+": "+text)
}

func (s *source) add(series Series) error {
	s.Series = append(s.Series, series)
	return s.budget.spend(Overhead + len(series.ID)/8)
}

// claim refuses an id that the file has given before.
func (s *source) claim(id string, line int) error {
	if first, taken := s.idLines[id]; taken {
		return lineError(line, fmt.Sprintf("line %d has a series %s too; rename or remove one", first, show(id)))
	}
	if s.idLines == nil {
		s.idLines = map[string]int{}
	}
	s.idLines[id] = line
	return nil
}

// isBlank notes one of many series that has no value, like an empty column.
func (s *source) isBlank(id string, values []float64) bool {
	if slices.ContainsFunc(values, func(v float64) bool { return !math.IsNaN(v) }) {
		return false
	}
	s.noteTimes("series " + show(id) + " has no values and is left out")
	return true
}

// nextID is the id of the next series where the file gives it no name.
func (s *source) nextID() string {
	return s.stem + "/" + strconv.Itoa(len(s.Series)+1)
}

// namedID is the id of a series that the file names. The files of a folder
// tend to share a header, so there the stem tells them apart.
func (s *source) namedID(name string, lone bool) string {
	switch {
	case !s.inFolder:
		return name
	case lone:
		return s.stem
	}
	return s.stem + "/" + name
}
