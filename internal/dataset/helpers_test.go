package dataset_test

import (
	"cmp"
	"compress/gzip"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// fileCase is a small file and what comes of it.
type fileCase struct {
	Name string
	File string // f.csv if empty
	Text string
	dataset.Options

	Want string // the series, as describe writes them
	Note string // part of the notes; there must be none if empty
	Err  string // part of the error, in place of the two above

	// Cure has flags that the error must name, and with which the file gives Want.
	Cure dataset.Options
}

// Options that set only the layout.
var (
	asColumns = dataset.Options{Layout: series.Columns}
	asRows    = dataset.Options{Layout: series.Rows}
	asLong    = dataset.Options{Layout: series.Long}
	asUCR     = dataset.Options{Layout: series.UCR}
)

// describe writes each series as id<class>[values].
func describe(set dataset.Set) string {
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

// writeFolder writes files, given by name, to a new folder.
func writeFolder(t testing.TB, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// gzipped compresses a text.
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

// runCases reads each file and checks its series, notes or error.
func runCases(t *testing.T, cases []fileCase) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.Name, func(t *testing.T) {
			file := cmp.Or(c.File, "f.csv")
			path := filepath.Join(writeFolder(t, map[string]string{file: c.Text}), file)
			set, err := dataset.Read(path, c.Options)
			if c.Err != "" {
				if err == nil || !strings.HasPrefix(err.Error(), path+": ") || !strings.Contains(err.Error()[len(path):], c.Err) {
					t.Fatalf("got %s and error %v, want an error with the path and %q", describe(set), err, c.Err)
				}
				checkCure(t, c, path, err)
				return
			}
			if err != nil {
				t.Fatal(err)
			}
			if got := describe(set); got != c.Want {
				t.Errorf("got %s, want %s", got, c.Want)
			}
			notes := strings.ReplaceAll(strings.Join(set.Notes, "\n"), path, "")
			if !strings.Contains(notes, c.Note) || c.Note == "" && notes != "" {
				t.Errorf("notes are %q, want %q", notes, c.Note)
			}
			if again, err := dataset.Read(path, set.Files[0].Options); err != nil || !same(set, again) {
				t.Errorf("with %s: got %s, %v", set.Files[0].Options.CommandLine(), describe(again), err)
			}
		})
	}
}

func checkCure(t *testing.T, c fileCase, path string, refusal error) {
	t.Helper()
	if c.Cure == (dataset.Options{}) {
		return
	}
	for _, arg := range c.Cure.Flags() {
		if strings.HasPrefix(arg, "--") && !strings.Contains(refusal.Error(), arg) {
			t.Errorf("%q does not name %s", refusal, arg)
		}
	}
	if set, err := dataset.Read(path, c.With(c.Cure)); err != nil || describe(set) != c.Want {
		t.Errorf("with %s: got %s, %v; want %s", c.Cure.CommandLine(), describe(set), err, c.Want)
	}
}

// same reports whether two sets have the same ids, classes, values and times.
func same(a, b dataset.Set) bool {
	return describe(a) == describe(b) &&
		slices.EqualFunc(a.Series, b.Series, func(x, y dataset.Series) bool { return slices.EqualFunc(x.Times, y.Times, time.Time.Equal) })
}

// runGzipped is runCases with each file compressed, which must change nothing.
func runGzipped(t *testing.T, cases []fileCase) {
	t.Helper()
	for _, c := range cases {
		c.File, c.Text = cmp.Or(c.File, "f.csv")+".gz", gzipped(t, c.Text)
		runCases(t, []fileCase{c})
	}
}

// firstSeries reads a text and returns its first series.
func firstSeries(t *testing.T, text string) dataset.Series {
	t.Helper()
	set, err := dataset.Read("-", dataset.Options{Stdin: strings.NewReader(text)})
	if err != nil {
		t.Fatal(err)
	}
	return set.Series[0]
}

// fuzzRead checks that any input gives either an error or well-formed series.
func fuzzRead(f *testing.F, seeds []fileCase) {
	layouts, decimals := []series.Layout{"", series.Columns, series.Rows, series.UCR, series.Long}, []text.Decimal{"", text.Point, text.Comma}
	for _, c := range seeds {
		o := c.With(c.Cure)
		f.Add(c.Text, uint8(slices.Index(layouts, o.Layout)), uint8(slices.Index(decimals, o.Decimal)),
			strings.Join([]string{string(o.TimeColumn), string(o.IDColumn), string(o.Columns), string(o.GapValue), string(o.Fill), o.Separator}, "|"),
			int8(*cmp.Or(o.SkipRows, new(-1))), int8(*cmp.Or(o.HeaderRows, new(-1))), uint8(o.SkipFooter), o.Channels)
	}
	count := func(n int8) *int {
		if n < 0 {
			return nil
		}
		return new(int(n))
	}
	f.Fuzz(func(t *testing.T, content string, layout, decimal uint8, flags string, skip, header int8, footer uint8, channels bool) {
		words := strings.Split(strings.ToValidUTF8(flags, "")+"|||||", "|")
		set, err := dataset.Read("-", dataset.Options{
			Layout: layouts[int(layout)%len(layouts)], Decimal: decimals[int(decimal)%len(decimals)],
			TimeColumn: series.List(words[0]), IDColumn: series.List(words[1]), Columns: series.List(words[2]),
			GapValue: series.List(words[3]), Fill: series.Fill(words[4]), Separator: words[5],
			SkipRows: count(skip), HeaderRows: count(header), SkipFooter: int(footer), Channels: channels,
			MaxMiB: 4, Stdin: strings.NewReader(content),
		})
		if (err == nil) != (len(set.Series) > 0) {
			t.Fatalf("%d series and error %v", len(set.Series), err)
		}
		seen := map[string]bool{}
		for _, s := range set.Series {
			if s.ID == "" || seen[s.ID] || !utf8.ValidString(s.ID) || !utf8.ValidString(s.Class) || len(s.Channels) == 0 {
				t.Fatalf("bad series %+v", s)
			}
			seen[s.ID] = true
			if s.Times != nil && (len(s.Times) != len(s.Channels[0]) || !slices.IsSortedFunc(s.Times, time.Time.Compare)) {
				t.Fatalf("bad times in %+v", s)
			}
			for _, values := range s.Channels {
				infinite := slices.ContainsFunc(values, func(v float64) bool { return math.IsInf(v, 0) })
				if len(values) == 0 || len(values) != len(s.Channels[0]) || infinite {
					t.Fatalf("bad channel in %+v", s)
				}
			}
		}
	})
}
