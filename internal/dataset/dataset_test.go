package dataset

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"
)

func TestFolder(t *testing.T) {
	dir := folder(t, map[string]string{
		"b.csv": "time,value\n1,5\n", "a.csv": "time,value\n1,4\n", "c.csv": "u,v\n1,2\n", "d.txt": "7\n8\n",
		".DS_Store": "\x00", "README.md": "About",
	})
	if err := os.Mkdir(filepath.Join(dir, "inner"), 0o700); err != nil {
		t.Fatal(err)
	}
	set, err := Read(dir, Options{})
	if want := "a[4] b[5] c/u[1] c/v[2] d[7 8]"; err != nil || describe(set) != want {
		t.Fatalf("got %s, %v; want %s", describe(set), err, want)
	}
	if len(set.Notes) != 2 {
		t.Errorf("notes are %q, want one each for README.md and inner", set.Notes)
	}
}

func TestReadErrors(t *testing.T) {
	for want, c := range map[string]struct {
		files map[string]string
		Options
	}{
		`the id "a"`:       {files: map[string]string{"a.csv": "1\n", "a.txt": "2\n"}},
		"b.csv: line 2":    {files: map[string]string{"a.csv": "1\n", "b.csv": "1\nx\n"}},
		"no data files":    {},
		`--layout is "x"`:  {Options: Options{Layout: "x"}},
		`--decimal is "x"`: {Options: Options{Decimal: "x"}},
	} {
		if _, err := Read(folder(t, c.files), c.Options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	if _, err := Read(filepath.Join(t.TempDir(), "absent"), Options{}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v for an absent file", err)
	}
}

func TestLineEndsSplitAcrossReads(t *testing.T) {
	text := strings.Repeat("1\r\n2\r\r\n3\r4\n", 100)
	set, err := Read("-", Options{Stdin: iotest.OneByteReader(strings.NewReader(text))})
	if want := "stdin[" + strings.TrimSpace(strings.Repeat("1 2 3 4 ", 100)) + "]"; err != nil || describe(set) != want {
		t.Errorf("got %s, %v", describe(set), err)
	}
}

func TestBrokenInputIsNotAShortSeries(t *testing.T) {
	broken := errors.New("broken")
	for _, text := range []string{"1\n", strings.Repeat("1\n", 1000), "@data\n" + strings.Repeat("1,2\n", 1000)} {
		in := io.MultiReader(strings.NewReader(text), iotest.ErrReader(broken))
		if _, err := Read("-", Options{Stdin: in}); !errors.Is(err, broken) {
			t.Errorf("got %v after %d bytes", err, len(text))
		}
	}
}

func TestMillionValuesOnALine(t *testing.T) {
	const n = 1_000_000
	for _, text := range []string{
		strings.Repeat("0.25,", n-1) + "7",
		strings.Repeat("0.25 ", n-1) + "7",
		"@data\n" + strings.Repeat("0.25,", n-1) + "7",
	} {
		set, err := Read("-", Options{Stdin: strings.NewReader(text)})
		if err != nil {
			t.Fatal(err)
		}
		if values := set.Series[0].Channels[0]; len(values) != n || values[0] != 0.25 || values[n-1] != 7 {
			t.Errorf("got %d values from %.12q", len(values), text)
		}
	}
}

func TestMemoryFollowsValuesNotText(t *testing.T) {
	text := strings.Repeat("1.5"+strings.Repeat(" ", 10_000)+"\n", 2000)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := Read("-", Options{Stdin: strings.NewReader(text)})
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; err != nil || used > uint64(len(text)/10) {
		t.Errorf("allocated %d bytes for %d of text; error %v", used, len(text), err)
	}
}
