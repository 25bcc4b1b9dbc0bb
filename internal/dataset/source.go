package dataset

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// source is one file being read, and what has come of it so far.
type source struct {
	Options
	name     string // for messages
	stem     string // for ids
	inFolder bool
	set      Set
	times    []time.Time // of the rows, once they are in order
}

func newSource(path string, o Options) *source {
	return &source{Options: o, name: path, stem: stemOf(path)}
}

func stemOf(path string) string {
	base := filepath.Base(path)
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
	return s.set, nil
}

// lineError is a fault at a line of the file; source.read adds the file's name.
func lineError(line int, cause string) error {
	return fmt.Errorf("line %d: %s", line, cause)
}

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

func (s *source) add(id, class string, channels ...[]float64) {
	s.set.Series = append(s.set.Series, Series{ID: id, Class: class, Channels: channels, Times: s.times})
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
