// Package dataset reads time series from files, for every command.
//
// It reads UCR text, CSV and TSV tables, and the .ts format. A silent misread
// is the worst outcome, so a file that can be read in two ways is refused with
// the flag that settles it, and whatever is done to the data is told in a note.
//
// Text is streamed: bytes become lines, lines become cells, and the reader of
// one format turns cells into series. docs/files.md gives the rules.
package dataset

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// Series is one time series.
type Series struct {
	ID       string
	Class    string      // "" where the file has none
	Channels [][]float64 // of equal length; NaN is a gap
	// Times has the time of each point, in order, where the file gives dates or
	// Unix times that can be read in only one way. Series may share it.
	Times []time.Time
	// Offset is the number of points that Cut has taken from the start.
	Offset int
}

// Layout says where a table keeps its series. The zero value detects it.
type Layout string

// The values of --layout.
const (
	Columns Layout = "columns" // a series in each numeric column
	Rows    Layout = "rows"    // a series in each row, perhaps after its name
	UCR     Layout = "ucr"     // a series in each row, after its class
)

// Decimal names the decimal mark; the other mark may then group thousands.
// The zero value detects it.
type Decimal string

// The values of --decimal.
const (
	Point Decimal = "point" // 1,234.5
	Comma Decimal = "comma" // 1.234,5
)

// Options settle what a file leaves open. Errors call them by their flags.
type Options struct {
	Layout  Layout    // --layout
	Decimal Decimal   // --decimal
	Stdin   io.Reader // what "-" reads; os.Stdin if nil
}

// Set is the series of a file or folder, in order. Their ids are unique.
type Set struct {
	Series []Series
	Notes  []string // what was done to the data, for the user
}

// Read reads a file, the files of a folder in order of name, or "-".
func Read(path string, o Options) (Set, error) {
	if err := o.check(); err != nil {
		return Set{}, err
	}
	if path == "-" {
		if o.Stdin == nil {
			o.Stdin = os.Stdin
		}
		return (&source{Options: o, name: "standard input", stem: "stdin"}).read(o.Stdin)
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return readFolder(path, o)
	}
	return newSource(path, o).open()
}

func (o Options) check() error {
	switch o.Layout {
	case "", Columns, Rows, UCR:
	default:
		return fmt.Errorf("--layout is %q; it takes columns, rows or ucr", o.Layout)
	}
	switch o.Decimal {
	case "", Point, Comma:
	default:
		return fmt.Errorf("--decimal is %q; it takes point or comma", o.Decimal)
	}
	return nil
}

func readFolder(dir string, o Options) (Set, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return Set{}, err
	}
	var all Set
	origin := map[string]string{}
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), ".") {
			continue
		}
		path := filepath.Join(dir, entry.Name())
		if reason := passOver(path); reason != "" {
			all.Notes = append(all.Notes, path+": left out, as it is "+reason)
			continue
		}
		src := newSource(path, o)
		src.inFolder = true
		set, err := src.open()
		if err != nil {
			return Set{}, err
		}
		for _, s := range set.Series {
			if other, taken := origin[s.ID]; taken {
				return Set{}, fmt.Errorf("%s and %s both give a series the id %q; rename one file", other, path, s.ID)
			}
			origin[s.ID] = path
		}
		all.Series = append(all.Series, set.Series...)
		all.Notes = append(all.Notes, set.Notes...)
	}
	if len(all.Series) == 0 {
		return Set{}, fmt.Errorf("%s: the folder has no data files (folders inside it are not read)", dir)
	}
	return all, nil
}

// passOver says why an entry of a folder is not data, or "" if it may be.
func passOver(path string) string {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return "not a plain file"
	}
	switch strings.ToUpper(stemOf(path)) {
	case "README", "LICENSE", "LICENCE":
		return "documentation"
	}
	return ""
}
