// Package dataset reads time series from files, for every command.
//
// It reads tables, JSON, UCR text, .ts, ARFF and .npy, plain or in gzip. A silent
// misread is the worst outcome, so a file that can be read in two ways is refused
// with the flag that settles it, and whatever is done to the data is told in a note.
//
// Input is streamed: format.go unpacks and decodes it and picks its reader. Text
// becomes lines, a table's lines become cells, and cells become a grid of columns.
// Every format with times ends in timeline.go. docs/files.md gives the rules.
package dataset

import (
	"cmp"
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
	// Labels are those of a JSON or long-form series. Series may share them.
	Labels map[string]string
	// Times has the time of each point, in order, where the file gives dates or
	// Unix times that can be read in only one way. Series may share it.
	Times []time.Time
	// Offset is the number of points that Cut has taken from the start.
	Offset int
}

// Set is the series of a file or folder, in order. Their ids are unique.
type Set struct {
	Series []Series
	Notes  []string // what was done to the data, for the user
}

// Read reads a file, the files of a folder in order of name, or "-".
func Read(path string, o Options) (Set, error) {
	if err := o.Check(); err != nil {
		return Set{}, err
	}
	b := newBudget(o.MaxMiB)
	if path == "-" {
		src := o.newSource("stdin", b)
		src.name = "standard input"
		return readSource(src, cmp.Or[io.Reader](o.Stdin, os.Stdin))
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return readFolder(path, o, b)
	}
	return readFile(o.newSource(path, b))
}

func readFolder(dir string, o Options, b *budget) (Set, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return Set{}, err
	}
	var all Set
	origin := map[string]string{}
	for _, entry := range entries {
		if isHidden(entry.Name()) {
			continue
		}
		path := filepath.Join(dir, entry.Name())
		if reason := whySkipped(path); reason != "" {
			all.Notes = append(all.Notes, path+": left out, as it is "+reason)
			continue
		}
		src := o.newSource(path, b)
		src.inFolder = true
		set, err := readFile(src)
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

// isHidden knows what Unix, Windows and Excel keep out of sight.
func isHidden(name string) bool {
	return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$") || strings.EqualFold(name, "desktop.ini") || strings.EqualFold(name, "Thumbs.db")
}

// whySkipped says why an entry of a folder is not data, or "" if it may be.
func whySkipped(path string) string {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return "not a plain file"
	}
	switch strings.ToUpper(stemOf(path)) {
	case "README", "LICENSE", "LICENCE":
		return "documentation"
	}
	return ""
}
