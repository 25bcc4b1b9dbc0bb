package dataset_test

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/sdtw/sdtw/internal/dataset"
)

func TestFolder(t *testing.T) {
	dir := writeFolder(t, map[string]string{
		"b.csv": "time,value\n1,5\n", "a.csv": "time,value\n1,4\n", "c.csv": "u,v\n1,2\n", "d.txt": "7\n8\n",
		".DS_Store": "\x00", "README.md": "About",
	})
	if err := os.Mkdir(filepath.Join(dir, "inner"), 0o700); err != nil {
		t.Fatal(err)
	}
	set, err := dataset.Read(dir, dataset.Options{})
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
		dataset.Options
	}{
		`the id "a"`:            {files: map[string]string{"a.csv": "1\n", "a.txt": "2\n"}},
		"b.csv: line 2":         {files: map[string]string{"a.csv": "1\n", "b.csv": "1\nx\n"}},
		"no data files":         {},
		`--layout is "x"`:       {Options: dataset.Options{Layout: "x"}},
		`--dates is "x"`:        {Options: dataset.Options{Dates: "x"}},
		`--spacing is "x"`:      {Options: dataset.Options{Spacing: "x"}},
		`--encoding is "x"`:     {Options: dataset.Options{Encoding: "x"}},
		`--max-input-mib is -1`: {Options: dataset.Options{MaxMiB: -1}},
		`--decimal is "x"`:      {Options: dataset.Options{Decimal: "x"}},
	} {
		if _, err := dataset.Read(writeFolder(t, c.files), c.Options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	if _, err := dataset.Read(filepath.Join(t.TempDir(), "absent"), dataset.Options{}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v for an absent file", err)
	}
}

func TestBrokenInputIsNotAShortSeries(t *testing.T) {
	broken := errors.New("broken")
	for _, text := range []string{"1\n", strings.Repeat("1\n", 1000), "@data\n" + strings.Repeat("1,2\n", 1000)} {
		in := io.MultiReader(strings.NewReader(text), iotest.ErrReader(broken))
		if _, err := dataset.Read("-", dataset.Options{Stdin: in}); !errors.Is(err, broken) {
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
		set, err := dataset.Read("-", dataset.Options{Stdin: strings.NewReader(text)})
		if err != nil {
			t.Fatal(err)
		}
		if values := set.Series[0].Channels[0]; len(values) != n || values[0] != 0.25 || values[n-1] != 7 {
			t.Errorf("got %d values from %.12q", len(values), text)
		}
	}
}

func TestMemoryFollowsValuesNotText(t *testing.T) {
	padding := strings.Repeat(" ", 10_000)
	var remarks strings.Builder
	for i := range 4000 {
		fmt.Fprintf(&remarks, "%d,1.5,remark %d%s.\n", i, i, padding)
	}
	for name, text := range map[string]string{
		"column":     strings.Repeat("1.5"+padding+"\n", 2000),
		"free text":  "time,v,remark\n" + remarks.String(),
		"JSON":       `{"values":[` + strings.Repeat("1.5,"+padding, 2000) + "1]}",
		"JSON Lines": strings.Repeat(`{"name":"a",`+padding+`"value":1}`+"\n", 2000),
		"ARFF":       "@relation r\n@attribute a real\n@data\n" + strings.Repeat("1.5"+padding+"\n", 2000),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := dataset.Read("-", dataset.Options{Stdin: strings.NewReader(text)})
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; err != nil || used > uint64(len(text)/10) {
			t.Errorf("%s: allocated %d bytes for %d of text; error %v", name, used, len(text), err)
		}
	}
}

func TestLimitsApplyAfterDecompression(t *testing.T) {
	const size, values = "the content is larger than the limit of 1 MiB; raise --max-input-mib", "the values take more than the limit of 1 MiB"
	whole := gzipped(t, strings.Repeat("1,2,3\n", 1000))
	cases := []fileCase{
		{Name: "cut short", Text: whole[:len(whole)-6], Options: asRows, Err: "cut short"},
		{Name: "wrong checksum", Text: whole[:len(whole)-8] + "12345678", Options: asRows, Err: "checksum"},
		{Name: "twice", Text: gzipped(t, whole), Err: "gzip inside gzip"},
	}
	var sparse strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&sparse, "@attribute a%d real\n", i)
	}
	for name, c := range map[string][2]string{
		"text":        {"1\n" + strings.Repeat("\n", 1<<20), size},
		"line":        {strings.Repeat(" ", 1<<18) + "1", "line 1: it is longer than an eighth of the limit"},
		"cells":       {"1" + strings.Repeat(",", 100_000), "line 1: its cells take more than"},
		"values":      {strings.Repeat("1\n", 200_000), values},
		"blank lines": {"1\n" + strings.Repeat("\n", 200_000) + "2", values},
		"JSON":        {"[" + strings.Repeat("1,", 200_000) + "1]", values},
		"JSON spaces": {"[" + strings.Repeat(" ", 1<<20) + "1]", size},
		"sparse":      {sparse.String() + "@attribute c {a}\n@data\n" + strings.Repeat("{}\n", 200), values},
	} {
		cases = append(cases, fileCase{Name: name, Text: gzipped(t, c[0]), Options: dataset.Options{MaxMiB: 1}, Err: c[1]})
	}
	runCases(t, cases)
}

func TestLabels(t *testing.T) {
	for text, want := range map[string]string{
		`{"id":"a","labels":{"host":"h"},"values":[1]}`:                 "map[host:h]",
		`{"name":"a","labels":{"host":"h"},"value":1}`:                  "map[host:h]",
		`{"metric":{"__name__":"a","host":"h"},"values":[[1,"1"]]}`:     "map[__name__:a host:h]",
		"time,host,zone,state,v\n1,h,z,ok,1\n1,i,z,ok,1\n2,h,z,bad,1\n": "map[host:h zone:z]",
	} {
		if got := fmt.Sprint(firstSeries(t, text).Labels); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}
