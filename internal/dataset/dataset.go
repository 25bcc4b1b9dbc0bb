// Package dataset reads time series from files, for every command. docs/files.md gives the rules.
//
// A silent misread is the worst outcome, so a file that can be read in two ways is refused with the flag
// that decides, and every change to the data is reported in a note.
//
// Input is streamed. format.go decompresses and decodes it and picks a reader: table, json, ts, arff,
// npy, xlsx or parquet. Those parse it with package text, and add what they find to a Source of package series.
package dataset

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

//nolint:revive // aliases, so that callers import this package alone; each is documented where it is defined
type (
	Series  = series.Series
	Set     = series.Set
	Instant = series.Instant
	Options = series.Options
	File    = series.File
)

// ParseInstant reads one end of a range for Series.Cut: a date, "now-2h" or a number.
func ParseInstant(input string, now time.Time) (Instant, error) {
	return series.ParseInstant(input, now)
}

// Read reads a file, the files of a folder in order of name, or "-".
func Read(path string, o Options) (Set, error) {
	if err := o.Check(); err != nil {
		return Set{}, err
	}
	b := text.NewBudget(o.MaxMiB)
	if path == "-" {
		src := newSource("stdin", o, b)
		src.Name = "standard input"
		return readSource(src, cmp.Or[io.Reader](o.Stdin, os.Stdin), 0)
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return readFolder(path, o, b)
	}
	return readFile(newSource(path, o, b))
}

// Adjust applies the options for gaps and channels to a set that does not come from a file, and notes
// that those for a table do not apply. With two sets, they may be meant for the other.
func Adjust(set Set, name string, o Options) (Set, error) {
	src := &series.Source{Options: o, Budget: text.NewBudget(text.MaxMiB), Name: name, Stem: "query", Set: Set{Notes: set.Notes}}
	if err := o.CheckNotTable("it"); err != nil {
		src.Note(err.Error())
	}
	for _, s := range set.Series {
		if err := src.Add(s); err != nil {
			return Set{}, err
		}
	}
	if len(src.Series) == 0 {
		return src.Set, nil
	}
	err := src.Finish()
	return src.Set, err
}

func newSource(path string, o Options, b *text.Budget) *series.Source {
	described := o
	described.Stdin = nil
	return &series.Source{Options: o, Described: described, Budget: b, Name: path, Stem: Stem(path)}
}

func readFolder(dir string, o Options, b *text.Budget) (Set, error) {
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
		src := newSource(path, o, b)
		src.InFolder = true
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
		all.Files = append(all.Files, set.Files...)
	}
	if len(all.Series) == 0 {
		return Set{}, fmt.Errorf("%s: the folder has no data files (folders inside it are not read)", dir)
	}
	return all, nil
}

// isHidden reports whether Unix, Windows or Excel hides a file of this name.
func isHidden(name string) bool {
	return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$") || strings.EqualFold(name, "desktop.ini") || strings.EqualFold(name, "Thumbs.db")
}

// whySkipped says why an entry of a folder is not data, or "" if it may be.
func whySkipped(path string) string {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return "not a plain file"
	}
	switch strings.ToUpper(Stem(path)) {
	case "README", "LICENSE", "LICENCE":
		return "documentation"
	}
	return ""
}

func readFile(src *series.Source) (Set, error) {
	f, err := os.Open(src.Name)
	if err != nil {
		return Set{}, err
	}
	defer f.Close() //nolint:errcheck // only read
	size := int64(0)
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
		size = info.Size()
	}
	return readSource(src, f, size)
}

// readSource reads one file's content, and puts the file's name before any error. size is 0 if unknown.
func readSource(src *series.Source, r io.Reader, size int64) (Set, error) {
	err := parse(src, r, size)
	if err == nil {
		err = src.Finish()
	}
	if err != nil {
		return Set{}, fmt.Errorf("%s: %w", src.Name, err)
	}
	src.Files = []series.File{{Name: src.Name, Options: src.Described}}
	return src.Set, nil
}

// Stem is the name that a file gives its series: its own, without folder and extension.
func Stem(path string) string {
	base := strings.ToValidUTF8(filepath.Base(path), "\ufffd")
	if ext := filepath.Ext(base); strings.EqualFold(ext, ".gz") && ext != base {
		base = strings.TrimSuffix(base, ext)
	}
	if stem := strings.TrimSuffix(base, filepath.Ext(base)); stem != "" {
		return stem
	}
	return base
}
