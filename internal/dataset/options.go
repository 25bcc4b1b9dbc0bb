package dataset

import (
	"fmt"
	"io"
	"slices"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// Options decide what a file leaves ambiguous. The tags make them flags, by which errors
// name them. A zero value detects, or takes the default.
type Options struct {
	Layout   series.Layout  `placeholder:"KIND" values:"columns rows ucr long" help:"Where a table keeps its series: columns, rows, ucr or long. Detected if absent."`
	Decimal  text.Decimal   `placeholder:"MARK" values:"point comma" help:"The decimal mark: point or comma. Detected if absent."`
	Dates    text.Dates     `placeholder:"ORDER" values:"day-first month-first" help:"How to read 01/02/2026: day-first or month-first. Detected if absent."`
	Spacing  series.Spacing `placeholder:"BY" values:"time rows" help:"time: a point for each step, with repeats averaged and holes as gaps (the default). rows: a point for each row."`
	Encoding string         `placeholder:"NAME" help:"The code page of text without a byte-order mark, such as windows-1251."`
	MaxMiB   int            `name:"max-input-mib" placeholder:"N" help:"The most that a file may hold after decompression, and a set's values may take. The default is 2048."`

	// KeepHoles leaves every hole as gaps, for a caller that does not mind a series of mostly gaps.
	KeepHoles bool `kong:"-"`
	// Stdin is what "-" reads; os.Stdin if nil.
	Stdin io.Reader `kong:"-"`
}

// Check reports an option that has no such value.
func (o Options) Check() error {
	switch {
	case !slices.Contains([]series.Layout{"", series.Columns, series.Rows, series.UCR, series.Long}, o.Layout):
		return fmt.Errorf("--layout is %q; it takes columns, rows, ucr or long", o.Layout)
	case !slices.Contains([]text.Decimal{"", text.Point, text.Comma}, o.Decimal):
		return fmt.Errorf("--decimal is %q; it takes point or comma", o.Decimal)
	case !slices.Contains([]text.Dates{"", text.DayFirst, text.MonthFirst}, o.Dates):
		return fmt.Errorf("--dates is %q; it takes day-first or month-first", o.Dates)
	case !slices.Contains([]series.Spacing{"", series.ByTime, series.ByRow}, o.Spacing):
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
		Layout: o.Layout, Decimal: o.Decimal, Dates: o.Dates, Spacing: o.Spacing, Encoding: o.Encoding, KeepHoles: o.KeepHoles,
		Budget: b, Name: path, Stem: Stem(path),
	}
}
