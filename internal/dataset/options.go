package dataset

import (
	"fmt"
	"io"
	"slices"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// Options decide what a file leaves ambiguous. Errors name them by their flags.
// A zero value detects, or takes the default.
type Options struct {
	Layout   Layout    // --layout
	Decimal  Decimal   // --decimal
	Dates    Dates     // --dates
	Spacing  Spacing   // --spacing
	Encoding string    // --encoding
	MaxMiB   int       // --max-input-mib
	Stdin    io.Reader // what "-" reads; os.Stdin if nil
}

// Check reports an option that has no such value.
func (o Options) Check() error {
	switch {
	case !slices.Contains([]Layout{"", series.Columns, series.Rows, series.UCR, series.Long}, o.Layout):
		return fmt.Errorf("--layout is %q; it takes columns, rows, ucr or long", o.Layout)
	case !slices.Contains([]Decimal{"", text.Point, text.Comma}, o.Decimal):
		return fmt.Errorf("--decimal is %q; it takes point or comma", o.Decimal)
	case !slices.Contains([]Dates{"", text.DayFirst, text.MonthFirst}, o.Dates):
		return fmt.Errorf("--dates is %q; it takes day-first or month-first", o.Dates)
	case !slices.Contains([]Spacing{"", series.ByTime, series.ByRow}, o.Spacing):
		return fmt.Errorf("--spacing is %q; it takes time or rows", o.Spacing)
	case o.Encoding != "" && text.EncodingNamed(o.Encoding) == nil:
		return fmt.Errorf("--encoding is %q; it takes a name such as windows-1251, iso-8859-2, shift-jis or utf-16le", o.Encoding)
	case o.MaxMiB < 0 || o.MaxMiB > text.MaxMiB:
		return fmt.Errorf("--max-input-mib is %d; it takes 1 to %d", o.MaxMiB, text.MaxMiB)
	}
	return nil
}

func (o Options) newSource(path string, b *text.Budget) *series.Source {
	return &series.Source{
		Layout: o.Layout, Decimal: o.Decimal, Dates: o.Dates, Spacing: o.Spacing, Encoding: o.Encoding,
		Budget: b, Name: path, Stem: stemOf(path),
	}
}
