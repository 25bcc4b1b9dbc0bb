package dataset

import (
	"fmt"
	"io"
	"slices"
)

// Options settle what a file leaves open. Errors call them by their flags.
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

// Layout says where a table keeps its series.
type Layout string

// The values of --layout.
const (
	Columns Layout = "columns" // a series in each numeric column
	Rows    Layout = "rows"    // a series in each row, perhaps after its name
	UCR     Layout = "ucr"     // a series in each row, after its class
	Long    Layout = "long"    // a value in each row, beside the name of its series
)

// Decimal names the decimal mark; the other mark may then group thousands.
type Decimal string

// The values of --decimal.
const (
	Point Decimal = "point" // 1,234.5
	Comma Decimal = "comma" // 1.234,5
)

// Dates says how to read 01/02/2026.
type Dates string

// The values of --dates.
const (
	DayFirst   Dates = "day-first"
	MonthFirst Dates = "month-first"
)

// Spacing says what becomes of repeated and uneven times.
type Spacing string

// The values of --spacing.
const (
	ByTime Spacing = "time" // a point for each step of time
	ByRow  Spacing = "rows" // a point for each row
)

// Check reports an option that has no such value.
func (o Options) Check() error {
	switch {
	case !slices.Contains([]Layout{"", Columns, Rows, UCR, Long}, o.Layout):
		return fmt.Errorf("--layout is %q; it takes columns, rows, ucr or long", o.Layout)
	case !slices.Contains([]Decimal{"", Point, Comma}, o.Decimal):
		return fmt.Errorf("--decimal is %q; it takes point or comma", o.Decimal)
	case !slices.Contains([]Dates{"", DayFirst, MonthFirst}, o.Dates):
		return fmt.Errorf("--dates is %q; it takes day-first or month-first", o.Dates)
	case !slices.Contains([]Spacing{"", ByTime, ByRow}, o.Spacing):
		return fmt.Errorf("--spacing is %q; it takes time or rows", o.Spacing)
	case o.Encoding != "" && encodingNamed(o.Encoding) == nil:
		return fmt.Errorf("--encoding is %q; it takes a name such as windows-1251, iso-8859-2, shift-jis or utf-16le", o.Encoding)
	case o.MaxMiB < 0 || o.MaxMiB > mostMiB:
		return fmt.Errorf("--max-input-mib is %d; it takes 1 to %d", o.MaxMiB, mostMiB)
	}
	return nil
}
