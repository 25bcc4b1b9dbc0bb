package xlsx

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/sdtw/sdtw/internal/dataset/table"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// sheet holds the rows of a sheet as CSV. Only its last row settles how wide they all are.
type sheet struct {
	rows   []row
	margin int // the empty columns on the left
	width  int
	cost   int // to the budget
}

type row struct {
	line  []byte
	cells int
}

// next is for table.ReadCells.
func (s *sheet) next(line []byte) ([]byte, error) {
	if len(s.rows) == 0 {
		return nil, io.EOF
	}
	r := s.rows[0]
	s.rows[0], s.rows = row{}, s.rows[1:]
	if r.cells > 0 {
		line = append(line, r.line[s.margin:]...)
	}
	return append(line, bytes.Repeat([]byte(","), s.width-max(r.cells, s.margin+1))...), nil
}

// markDates gives every style of a date or a time one format, and every other style none. A date is
// stored as a number, and excelize's stream shows a cell's style only in how it formats it.
func markDates(book *excelize.File) {
	const dayFormat = 14 // mm-dd-yy
	if book.Styles == nil || book.Styles.CellXfs == nil {
		return
	}
	literals := regexp.MustCompile(`"[^"]*"|\\.|[_*].|\[[^\]hms][^\]]*\]|\[magenta\]`)
	custom := map[int]bool{}
	if book.Styles.NumFmts != nil {
		for _, f := range book.Styles.NumFmts.NumFmt {
			custom[f.NumFmtID] = strings.ContainsAny(literals.ReplaceAllString(strings.ToLower(f.FormatCode), ""), "ymdhs")
		}
		book.Styles.NumFmts = nil
	}
	for i, style := range book.Styles.CellXfs.Xf {
		id := *cmp.Or(style.NumFmtID, new(0))
		isDate, known := custom[id]
		if !known {
			isDate = id >= 14 && id <= 22 || id >= 27 && id <= 36 || id >= 45 && id <= 47 || id >= 50 && id <= 58 || id >= 71 && id <= 81
		}
		book.Styles.CellXfs.Xf[i].NumFmtID = new(0)
		if isDate {
			book.Styles.CellXfs.Xf[i].NumFmtID = new(dayFormat)
		}
	}
}

// numberKind is what the numbers of a column stand for.
type numberKind int

const (
	plain numberKind = iota
	date
	boolean
)

// readSheet reads the stored values, since formatted ones are rounded. It formats the first rows too, to
// learn which are dates; below those, a number is of the same kind as the one above it.
func readSheet(book *excelize.File, name string, b *text.Budget) (*sheet, error) {
	const formattedRows = 1000
	stored, err := book.Rows(name)
	if err != nil {
		return nil, damaged(err)
	}
	formatted, err := book.Rows(name)
	if err != nil {
		return nil, damaged(err)
	}
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if props, err := book.GetWorkbookProps(); err == nil && props.Date1904 != nil && *props.Date1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	s, kinds := &sheet{margin: math.MaxInt}, map[int]numberKind{}
	var line []byte
	for stored.Next() {
		cells, err := stored.Columns(excelize.Options{RawCellValue: true})
		var shown []string
		if err == nil && len(s.rows) < formattedRows && formatted.Next() {
			shown, err = formatted.Columns()
		}
		if err != nil {
			return nil, damaged(err)
		}
		line = line[:0]
		for i, cell := range cells {
			if i > 0 {
				line = append(line, ',')
			}
			if cell != "" {
				s.margin = min(s.margin, i)
			}
			v, isNumber := text.ParseNumber([]byte(cell))
			if isNumber && i < len(shown) {
				kinds[i] = kindOf(shown[i])
			}
			switch {
			case !isNumber || kinds[i] == plain:
				line = table.AppendText(line, cell)
			case kinds[i] == boolean:
				line = fmt.Append(line, v != 0)
			default:
				line = appendTime(line, v, epoch)
			}
			if len(line)/8 > b.Left {
				break // a shared string may stand in every cell
			}
		}
		cost := 6 + len(line)/8
		if err := b.Spend(cost); err != nil {
			return nil, err
		}
		s.rows, s.width, s.cost = append(s.rows, row{bytes.Clone(line), len(cells)}), max(s.width, len(cells)), s.cost+cost
	}
	if err := stored.Error(); err != nil {
		return nil, damaged(err)
	}
	if s.margin == math.MaxInt {
		s.width = 0
	}
	return s, nil
}

func kindOf(formatted string) numberKind {
	if formatted == "TRUE" || formatted == "FALSE" {
		return boolean
	}
	if len(formatted) == len("mm-dd-yy") && formatted[2] == '-' && formatted[5] == '-' {
		return date
	}
	return plain
}

// appendTime writes a count of days as a date, or a small one as a duration. Excel keeps milliseconds.
func appendTime(line []byte, days float64, epoch time.Time) []byte {
	const longest, lastDay = 1000, 2958465
	if days < 0 || days > lastDay {
		return fmt.Append(line, days)
	}
	ms := int64(math.Round(days * 24 * 60 * 60 * 1000))
	if days < longest {
		return fmt.Appendf(line, "%02d:%02d:%02d.%03d", ms/3600_000, ms/60_000%60, ms/1000%60, ms%1000)
	}
	t := time.UnixMilli(epoch.UnixMilli() + ms).UTC()
	if days == math.Trunc(days) {
		return t.AppendFormat(line, time.DateOnly)
	}
	return t.AppendFormat(line, "2006-01-02 15:04:05.999")
}
