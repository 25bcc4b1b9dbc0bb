package dataset

import (
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// source is one file being read, and what has come of it so far.
type source struct {
	Options
	name      string // for messages
	stem      string // for ids
	inFolder  bool
	set       Set
	budget    *budget
	idLines   map[string]int // where each id that the file gives first stands
	timeNotes int
}

const mostTimeNotes = 10

func newSource(path string, o Options, b *budget) *source {
	return &source{Options: o, name: path, stem: stemOf(path), budget: b, idLines: map[string]int{}}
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

func (s *source) open() (Set, error) {
	f, err := os.Open(s.name)
	if err != nil {
		return Set{}, err
	}
	defer f.Close() //nolint:errcheck // only read
	return s.read(f)
}

func (s *source) read(r io.Reader) (Set, error) {
	err := s.parse(r)
	if err == nil && len(s.set.Series) == 0 {
		err = errNoValues
	}
	if err != nil {
		return Set{}, fmt.Errorf("%s: %w", s.name, err)
	}
	if more := s.timeNotes - mostTimeNotes; more > 0 {
		s.note(fmt.Sprintf("%d more notes like these, on other series, are not shown", more))
	}
	return s.set, nil
}

// lineFault is a fault at a line of the file; source.read adds the file's name.
type lineFault struct {
	line  int
	cause string
}

func (f *lineFault) Error() string { return "line " + strconv.Itoa(f.line) + ": " + f.cause }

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
	s.set.Notes = append(s.set.Notes, s.name+": "+text)
}

func (s *source) add(series Series) error {
	s.set.Series = append(s.set.Series, series)
	return s.budget.spend(seriesCost + len(series.ID)/8)
}

// claim refuses an id that the file has given before.
func (s *source) claim(id string, line int) error {
	if first, taken := s.idLines[id]; taken {
		return lineError(line, fmt.Sprintf("line %d has a series %s too; rename or remove one", first, show(id)))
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
	return s.stem + "/" + strconv.Itoa(len(s.set.Series)+1)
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
