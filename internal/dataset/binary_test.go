package dataset_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/xuri/excelize/v2"

	"github.com/sdtw/sdtw/internal/dataset"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(err error) { must(0, err) }

func minute(n int) time.Time { return time.Date(2026, 1, 31, 10, n, 0, 0, time.UTC) }

// workbook has a sheet for each table, with its first cell at corner and its numbers shown in a format.
func workbook(corner, format string, tables ...[][]any) string {
	book := excelize.NewFile()
	style := must(book.NewStyle(&excelize.Style{CustomNumFmt: &format}))
	left, top, _ := excelize.CellNameToCoordinates(corner)
	for i, rows := range tables {
		sheet := fmt.Sprint("Sheet", i+1)
		must(book.NewSheet(sheet))
		for y, row := range rows {
			for x, v := range row {
				cell := must(excelize.CoordinatesToCellName(left+x, top+y))
				check(book.SetCellValue(sheet, cell, v))
				if _, isFloat := v.(float64); isFloat {
					check(book.SetCellStyle(sheet, cell, cell, style))
				}
			}
		}
	}
	return must(book.WriteToBuffer()).String()
}

// withSheet replaces the XML of a workbook's first sheet.
func withSheet(book string, edit func(xml string) string) string {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, f := range must(zip.NewReader(strings.NewReader(book), int64(len(book)))).File {
		part := string(must(io.ReadAll(must(f.Open()))))
		if strings.HasSuffix(f.Name, "sheet1.xml") {
			part = edit(part)
		}
		must(io.WriteString(must(w.Create(f.Name)), part))
	}
	check(w.Close())
	return out.String()
}

func workbookCases() []fileCase {
	timed := [][]any{{"when", "a, b", "c"}, {minute(1), 0.123456789012345, nil}, {minute(0), 1234.5678, 2}}
	book, two := workbook("A1", `0.0 "days"`, timed), workbook("A1", "0", [][]any{{"a"}, {1}}, [][]any{{"b"}, {2}})
	const want = "a, b[1234.5678 0.123456789012345] c[2 NaN]"
	return []fileCase{
		{Name: "stored values", Text: book, Want: want, Note: "reversed"},
		{Name: "decimal flag of another file", Text: book, Options: withComma, Want: want, Note: "reversed"},
		{Name: "title and margin", Text: workbook("C3", "0%", slices.Concat([][]any{{"Report"}, nil}, timed, [][]any{nil, {"Source: us"}})), Want: want, Note: "starts on line 5"},
		{Name: "dates across", Text: workbook("A1", "d-mmm", [][]any{{"store", 46023.0, 46024.0, 46025.0}, {7, 1, 2, 3}}), Want: "7[1 2 3]", Note: "header"},
		{Name: "times of day", Text: workbook("A1", "[h]:mm", [][]any{{"at", "a"}, {0.75, 1}, {1.0, 2}, {1.25, 3}}), Want: "a[1 2 3]"},
		{Name: "empty cell as a gap", Text: workbook("A1", "0", [][]any{{1}, {2}, nil, {4}}), Want: "f[1 2 NaN 4]", Note: "gaps"},
		{Name: "booleans", Text: workbook("A1", "0", [][]any{{"t", "a", "ok"}, {1, 5, true}, {2, 6, false}}), Want: "a[5 6]", Note: `"ok" holds text`},
		{Name: "first sheet", Text: two, Want: "a[1]", Note: `--sheet chooses among "Sheet1", "Sheet2"`},
		{Name: "sheet by number", Text: two, Options: flags{Sheet: "2"}, Want: "b[2]"},
		{Name: "absent sheet", Text: two, Options: flags{Sheet: "x"}, Err: `there is no sheet "x"`},
		{Name: "cut short", Text: book[:len(book)/2], Err: "damaged or cut short"},
		{Name: "sheet cut short", Text: withSheet(book, func(xml string) string { return strings.Split(xml, `<row r="3"`)[0] }), Err: "damaged"},
	}
}

func TestWorkbook(t *testing.T) { runCases(t, workbookCases()) }

func TestWorkbookDatesPastTheFormattedRows(t *testing.T) {
	rows := [][]any{{"at", "a"}}
	for i := range 1200 {
		rows = append(rows, []any{minute(i), i})
	}
	if s := firstSeries(t, workbook("A1", "0", rows)); len(s.Times) != 1200 || !s.Times[1199].Equal(minute(1199)) || s.Channels[0][1199] != 1199 {
		t.Errorf("got %d times", len(s.Times))
	}
}

func parquetOf[T any](rows []T, options ...parquet.WriterOption) string {
	var out bytes.Buffer
	check(parquet.Write(&out, rows, options...))
	return out.String()
}

var codecs = []compress.Codec{&parquet.Uncompressed, &parquet.Snappy, &parquet.Gzip, &parquet.Zstd, &parquet.Brotli, &parquet.Lz4Raw}

func parquetCases() []fileCase {
	type sample struct {
		At   time.Time `parquet:"at,timestamp(microsecond)"`
		Host string    `parquet:"host,dict"`
		V    *float64  `parquet:"v,optional"`
	}
	type numbers struct {
		Day   int32   `parquet:"d,date"`
		Price int64   `parquet:"price,decimal(2:18)"`
		Big   uint32  `parquet:"big"`
		Small float32 `parquet:"small"`
		Count int64   `parquet:"count,delta"`
		Index int64   `parquet:"__index_level_0__"`
		List  []int32 `parquet:"list"`
	}
	long := []sample{{minute(0), "a", new(0.1)}, {minute(0), "b,\"c", new(1e-300)}, {minute(1), "a", nil}, {minute(2), "a", new(1.125)}}
	const want = `a[0.1 NaN 1.125] b,"c[1e-300]`
	whole := parquetOf(long)
	cases := []fileCase{
		{Name: "types", Text: parquetOf([]numbers{{20001, -150, 1 << 31, 0.5, -7, 9, nil}, {20000, 5, 1, 2, 3, 4, []int32{1}}}), Want: "price[0.05 -1.5] big[1 2.147483648e+09] small[2 0.5] count[3 -7]", Note: `"list" holds lists`},
		{Name: "row groups", Text: parquetOf(long, parquet.MaxRowsPerRowGroup(1), parquet.DataPageVersion(1)), Want: want, Note: "long"},
		{Name: "flags", Text: whole, Options: flags{TimeColumn: "none", IDColumn: "none"}, Want: "v[0.1 1e-300 NaN 1.125]", Note: "left out"},
		{Name: "no lines", Text: whole, Options: flags{SkipRows: new(1)}, Err: "--skip-rows does not apply to Parquet"},
		{Name: "cut short", Text: whole[:len(whole)-9], Err: "damaged or cut short"},
		{Name: "a header like its magic", Text: "PAR1,PAR2\n1,2\n", Want: "PAR1[1] PAR2[2]"},
	}
	for _, codec := range codecs {
		cases = append(cases, fileCase{Name: codec.String(), Text: parquetOf(long, parquet.Compression(codec)), Want: want, Note: "long"})
	}
	return cases
}

func TestParquet(t *testing.T) { runCases(t, parquetCases()) }

// allocated returns the bytes that reading takes, with a limit of 4 MiB.
func allocated(content string) (uint64, error) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := dataset.Read("-", flags{Stdin: strings.NewReader(content), MaxMiB: 4})
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc, err
}

func TestRefusalComesWithinTheLimit(t *testing.T) {
	type zero struct{ V float64 }
	type same struct {
		V int64 `parquet:"v,dict"`
	}
	for name, content := range map[string]string{
		"text":         gzipped(t, strings.Repeat("1\n", 1<<20)),
		"JSON":         gzipped(t, "["+strings.Repeat("1,", 1<<20)+"1]"),
		"workbook":     withSheet(workbook("A1", "0", [][]any{{1}}), func(xml string) string { return xml + strings.Repeat(" ", 8<<20) }),
		"Parquet":      parquetOf(make([]zero, 1<<20), parquet.Compression(&parquet.Zstd), parquet.PageBufferSize(16<<20)),
		"Parquet runs": parquetOf(make([]same, 1<<20)),
	} {
		if used, err := allocated(content); err == nil || !strings.Contains(err.Error(), "--max-input-mib") || used > 5<<20 {
			t.Errorf("%s: allocated %d bytes; error %v", name, used, err)
		}
	}
}

// The library would allocate gigabytes for some of these, or never return.
func TestDamagedParquetStaysWithinBounds(t *testing.T) {
	type row struct {
		V *int64 `parquet:"v,optional,dict"`
	}
	for _, codec := range []compress.Codec{&parquet.Uncompressed, &parquet.Snappy, &parquet.Lz4Raw} {
		whole := parquetOf(slices.Repeat([]row{{new(int64(7))}}, 50), parquet.Compression(codec))
		for at := range len(whole) - 5 {
			if used, err := allocated(whole[:at] + "\xfe\xff\xff\xff\x07" + whole[at+5:]); used > 8<<20 {
				t.Errorf("%s, at byte %d: allocated %d bytes; error %v", codec, at, used, err)
			}
		}
	}
}

func FuzzWorkbook(f *testing.F) { fuzzRead(f, workbookCases()) }

func FuzzParquet(f *testing.F) { fuzzRead(f, parquetCases()) }

// FuzzSheet gets past the checksums of the archive.
func FuzzSheet(f *testing.F) {
	book := workbook("A1", "0", [][]any{{"at", "a"}, {minute(0), 1.5}})
	withSheet(book, func(xml string) string {
		f.Add(xml)
		return xml
	})
	f.Fuzz(func(t *testing.T, xml string) {
		set, err := dataset.Read("-", flags{MaxMiB: 4, Stdin: strings.NewReader(withSheet(book, func(string) string { return xml }))})
		if (err == nil) != (len(set.Series) > 0) {
			t.Fatalf("%d series and error %v", len(set.Series), err)
		}
	})
}
