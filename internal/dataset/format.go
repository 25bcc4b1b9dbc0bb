package dataset

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/sdtw/sdtw/internal/dataset/arff"
	"github.com/sdtw/sdtw/internal/dataset/json"
	"github.com/sdtw/sdtw/internal/dataset/npy"
	"github.com/sdtw/sdtw/internal/dataset/parquet"
	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/table"
	"github.com/sdtw/sdtw/internal/dataset/text"
	"github.com/sdtw/sdtw/internal/dataset/ts"
	"github.com/sdtw/sdtw/internal/dataset/xlsx"
)

const (
	gzipMagic       = "\x1f\x8b"
	contentTooLarge = "the content is larger than"
)

// unsupportedFormats are recognised only so that the refusal can name them.
var unsupportedFormats = [...]struct{ magic, name string }{
	{gzipMagic, "gzip inside gzip"},
	{"\xd0\xcf\x11\xe0", "an .xls spreadsheet, or a workbook with a password"},
	{"ARROW1\x00", "Arrow or Feather"},
	{"\x89HDF", "HDF5 or NetCDF"},
	{"\x28\xb5\x2f\xfd", "zstd data"},
	{"\xfd7zXZ", "xz data"},
	{"\xff\xfe\x00\x00", "UTF-32 text"},
}

func unsupported(what string) error {
	return fmt.Errorf("this is %s; sdtw reads CSV, TSV, JSON, .xlsx, Parquet, UCR text, .ts, .tsf, .arff and .npy, plain or in gzip", what)
}

// parse picks the format by content, so that standard input reads like a file.
func parse(src *series.Source, r io.Reader, size int64) error {
	if size > int64(src.Budget.MiB)<<20 { // compressed or not
		return src.Budget.Exceeded(contentTooLarge)
	}
	raw := bufio.NewReaderSize(r, 64<<10)
	content := &limitedReader{r: raw, budget: src.Budget}
	magic, err := raw.Peek(len(gzipMagic))
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if string(magic) == gzipMagic {
		content.r, err = gzip.NewReader(raw)
		if err != nil {
			return fmt.Errorf("the gzip header is damaged: %w", err)
		}
	}
	err = parseContent(src, bufio.NewReader(content), int(size))
	return cmp.Or(content.err, err)
}

func parseContent(src *series.Source, r *bufio.Reader, size int) error {
	start, _ := r.Peek(512) // limitedReader keeps any error for parse to report
	switch {
	case bytes.HasPrefix(start, []byte(xlsx.Magic)):
		if err := parseWhole(src, r, size, xlsx.Read); !errors.Is(err, xlsx.ErrNotWorkbook) {
			return err
		}
		return unsupported("a zip archive, .npz, .ods or .xlsb")
	case src.Sheet != "":
		return errors.New("--sheet applies only to an .xlsx workbook")
	case bytes.HasPrefix(start, []byte(parquet.Magic)) && bytes.IndexByte(start, 0) >= 0: // unlike a header of PAR1,PAR2
		return parseWhole(src, r, size, parquet.Read)
	case bytes.HasPrefix(start, []byte(npy.Magic)):
		return npy.Read(src, r)
	}
	for _, f := range unsupportedFormats {
		if bytes.HasPrefix(start, []byte(f.magic)) {
			return unsupported(f.name)
		}
	}
	decoded := text.Decode(r, start, src.Encoding, src.Note)
	if decoded == nil {
		return unsupported("binary data")
	}
	return parseText(src, bufio.NewReaderSize(decoded, text.SampleSize))
}

// parseWhole reads a format that has its index at the end. Its library may panic on a damaged file.
func parseWhole(src *series.Source, r io.Reader, size int, read func(*series.Source, []byte) error) (err error) {
	var blocks [][]byte // a growing slice would pass the limit before the content does
	for err == nil {
		block, n := make([]byte, max(size+1, 64<<10)), 0
		n, err = io.ReadFull(r, block)
		blocks, size = append(blocks, block[:n]), 0
	}
	if !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return err
	}
	content := blocks[0]
	if len(blocks) > 1 {
		content = slices.Concat(blocks...)
	}
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the file is damaged: %v", cause)
		}
	}()
	return read(src, content)
}

func parseText(src *series.Source, r *bufio.Reader) error {
	sample, err := r.Peek(r.Size())
	start := text.Trim(sample[:min(512, len(sample))])
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return err
	case src.SkipRows != nil && *src.SkipRows > 0: // the lines above a table may look like any format
		return table.Read(src, text.NewLines(r, sample, src.Budget))
	case isJSON(start):
		return json.Read(src, r)
	case bytes.HasPrefix(start, []byte("<")) && !bytes.HasPrefix(start, []byte("<NA>")) && !bytes.Contains(start, []byte(">,<")):
		return unsupported("XML or HTML")
	}
	in := text.NewLines(r, sample, src.Budget)
	switch head := in.Peek(2); {
	case len(head) == 0 || in.Err != nil:
		return cmp.Or(in.Err, series.ErrNoValues)
	case len(head) == 2 && (bytes.HasPrefix(head[1], []byte(`{"`)) || string(text.Trim(head[1])) == "{"):
		return text.ErrorAt(in.Ahead[0].Number, text.Quote(head[0])+" stands above JSON, which has no titles or comments; remove it")
	}
	switch firstKeyword(in) {
	case "":
		return table.Read(src, in)
	case "@relation", "@attribute":
		if ts.IsTSF(in) {
			return ts.ReadTSF(src, in)
		}
		return arff.Read(src, in)
	}
	return ts.Read(src, in)
}

// isJSON tells JSON from a header such as "[s],[V]" or `{job="a"},{job="b"}`.
func isJSON(start []byte) bool {
	if len(start) == 0 || start[0] != '{' && start[0] != '[' {
		return false
	}
	rest := text.Trim(start[1:])
	if start[0] == '[' && (bytes.HasPrefix(rest, []byte("null")) || bytes.HasPrefix(rest, []byte("NaN"))) {
		return true
	}
	return len(rest) == 0 || rest[0]|0x20 < 'a' || rest[0]|0x20 > 'z'
}

// firstKeyword looks past comments for the @ line that starts .ts and ARFF.
// "@timestamp,value" is the header of a table.
func firstKeyword(in *text.Lines) string {
	const maxComments = 1000
	for n := 1; n <= maxComments && len(in.Peek(n)) == n; n++ {
		line := text.Trim(in.Ahead[n-1].Text)
		if text.IsComment(line) {
			continue
		}
		if line[0] != '@' {
			break
		}
		if word, _ := text.CutWord(line); word != "@timestamp" && (word == "@relation" || !bytes.ContainsAny(line, ",;")) {
			return word
		}
		break
	}
	return ""
}

// limitedReader bounds the bytes of a file after decompression. It keeps the read error that ended them,
// which explains more than the parser's error about a truncated line.
type limitedReader struct {
	r      io.Reader
	budget *text.Budget
	count  int
	err    error
}

func (m *limitedReader) Read(p []byte) (int, error) {
	if m.err != nil {
		return 0, m.err
	}
	n, err := m.r.Read(p)
	m.count += n
	if m.count > m.budget.MiB<<20 {
		n, err = 0, m.budget.Exceeded(contentTooLarge)
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the compressed data is cut short")
	}
	if !errors.Is(err, io.EOF) {
		m.err = err
	}
	return n, err
}
