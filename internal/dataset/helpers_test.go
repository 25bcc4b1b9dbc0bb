package dataset

import (
	"cmp"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// fileCase is a small file and what comes of it.
type fileCase struct {
	name string
	file string // f.csv if empty
	text string
	Options

	want string // the series, as describe writes them
	note string // part of the notes; there must be none if empty
	err  string // part of the error, in place of the two above
}

func describe(set Set) string {
	var all []string
	for _, s := range set.Series {
		text := s.ID
		if s.Class != "" {
			text += "<" + s.Class + ">"
		}
		for _, channel := range s.Channels {
			text += fmt.Sprint(channel)
		}
		all = append(all, text)
	}
	return strings.Join(all, " ")
}

// folder writes files, given by name, to a new folder.
func folder(t testing.TB, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func gzipped(t testing.TB, text string) string {
	t.Helper()
	var packed strings.Builder
	w := gzip.NewWriter(&packed)
	if _, err := w.Write([]byte(text)); err != nil {
		t.Fatal(err)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return packed.String()
}

func runCases(t *testing.T, cases []fileCase) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			file := cmp.Or(c.file, "f.csv")
			path := filepath.Join(folder(t, map[string]string{file: c.text}), file)
			set, err := Read(path, c.Options)
			if c.err != "" {
				if err == nil || !strings.HasPrefix(err.Error(), path+": ") || !strings.Contains(err.Error()[len(path):], c.err) {
					t.Fatalf("got %s and error %v, want an error with the path and %q", describe(set), err, c.err)
				}
				return
			}
			if err != nil {
				t.Fatal(err)
			}
			if got := describe(set); got != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
			notes := strings.ReplaceAll(strings.Join(set.Notes, "\n"), path, "")
			if !strings.Contains(notes, c.note) || c.note == "" && notes != "" {
				t.Errorf("notes are %q, want %q", notes, c.note)
			}
		})
	}
}
