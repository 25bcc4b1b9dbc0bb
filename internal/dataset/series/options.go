package series

import (
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/sdtw/sdtw/internal/dataset/text"
)

// Options say how to read a file. The tags make them flags, by which errors
// name them. A zero value detects, or takes the default.
type Options struct {
	TimeColumn List   `placeholder:"A" help:"The column of times, by name or number from 1. Several are read together. With none, rows keep their order."`
	IDColumn   List   `placeholder:"A,B" help:"The columns that tell series apart, or none."`
	Columns    List   `placeholder:"A,B" help:"The columns of values. 3-7 and 3- are ranges."`
	Channels   bool   `help:"Read what would be several series of one file or id as the channels of one."`
	Layout     Layout `placeholder:"KIND" values:"columns rows ucr long" help:"Where a table keeps its series: columns, rows, ucr or long."`

	Sheet      string `placeholder:"NAME" help:"The sheet of a workbook, by name or number from 1."`
	SkipRows   *int   `placeholder:"N" help:"Lines to pass over before the header."`
	HeaderRows *int   `placeholder:"N" help:"Lines that the header has; 0 for none."`
	SkipFooter int    `placeholder:"N" help:"Lines to leave out at the end, not counting blank ones."`
	Separator  string `placeholder:"C" help:"What separates cells: a character, tab or space."`

	GapValue List         `placeholder:"V" help:"Another spelling of a gap, such as -9999. May be repeated."`
	Fill     Fill         `placeholder:"HOW" values:"linear hold" help:"Close every gap, however many there are: linear, or hold the last value."`
	Spacing  Spacing      `placeholder:"BY" values:"time rows" help:"time: a point for each step, with repeats averaged and holes as gaps (the default). rows: a point for each row."`
	Decimal  text.Decimal `placeholder:"MARK" values:"point comma" help:"The decimal mark: point or comma."`
	Dates    text.Dates   `placeholder:"ORDER" values:"day-first month-first" help:"How to read 01/02/2026: day-first or month-first."`
	Encoding string       `placeholder:"NAME" help:"The code page of text without a byte-order mark, such as windows-1251."`
	MaxMiB   int          `name:"max-input-mib" placeholder:"N" help:"The most that a file may hold after decompression, and a set's values may take. The default is 2048."`

	// KeepHoles leaves every hole as gaps, for a caller that does not mind a series of mostly gaps.
	KeepHoles bool `kong:"-"`
	// Stdin is what "-" reads; os.Stdin if nil.
	Stdin io.Reader `kong:"-"`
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

// Spacing says what becomes of repeated and uneven times.
type Spacing string

// The values of --spacing.
const (
	ByTime Spacing = "time" // a point for each step of time
	ByRow  Spacing = "rows" // a point for each row
)

// Fill says how gaps are closed.
type Fill string

// The values of --fill.
const (
	Linear Fill = "linear"
	Hold   Fill = "hold"
)

// List holds the values of a repeated flag, a line each. Unlike a slice, it leaves Options comparable.
type List string

// None is the List that names no column.
const None List = "none"

// Items returns the values.
func (l List) Items() []string {
	if l == "" {
		return nil
	}
	return strings.Split(string(l), "\n")
}

// Decode adds a flag's value. It takes -9999, which kong would take for a short flag.
func (l *List) Decode(ctx *kong.DecodeContext) error {
	token := ctx.Scan.Pop()
	item := token.String()
	if token.IsEOL() || item == "" || token.Type != kong.FlagValueToken && strings.HasPrefix(item, "--") {
		return fmt.Errorf("expected a value, not %q", item)
	}
	*l = List(strings.Join(append(l.Items(), item), "\n"))
	return nil
}

// Check reports an option that has no such value.
func (o Options) Check() error {
	_, separable := text.SeparatorNamed(o.Separator)
	switch {
	case !slices.Contains([]Layout{"", Columns, Rows, UCR, Long}, o.Layout):
		return fmt.Errorf("--layout is %q; it takes columns, rows, ucr or long", o.Layout)
	case !slices.Contains([]text.Decimal{"", text.Point, text.Comma}, o.Decimal):
		return fmt.Errorf("--decimal is %q; it takes point or comma", o.Decimal)
	case !slices.Contains([]text.Dates{"", text.DayFirst, text.MonthFirst}, o.Dates):
		return fmt.Errorf("--dates is %q; it takes day-first or month-first", o.Dates)
	case !slices.Contains([]Spacing{"", ByTime, ByRow}, o.Spacing):
		return fmt.Errorf("--spacing is %q; it takes time or rows", o.Spacing)
	case !slices.Contains([]Fill{"", Linear, Hold}, o.Fill):
		return fmt.Errorf("--fill is %q; it takes linear or hold", o.Fill)
	case o.Separator != "" && !separable:
		return fmt.Errorf("--separator is %q; it takes one ASCII character, or the word tab or space", o.Separator)
	case o.Encoding != "" && text.EncodingNamed(o.Encoding) == nil:
		return fmt.Errorf("--encoding is %q; give a name such as windows-1251, iso-8859-2, shift-jis or utf-16le", o.Encoding)
	case o.MaxMiB < 0 || o.MaxMiB > text.MaxMiB:
		return fmt.Errorf("--max-input-mib is %d; it takes 1 to %d", o.MaxMiB, text.MaxMiB)
	}
	for i, count := range []*int{o.SkipRows, o.HeaderRows, &o.SkipFooter} {
		if count != nil && (*count < 0 || *count > maxLines[i].most) {
			return fmt.Errorf("%s is %d; it takes 0 to %d", maxLines[i].flag, *count, maxLines[i].most)
		}
	}
	return nil
}

// maxLines bounds the counts of lines. A header and a footer are held in memory.
var maxLines = [...]struct {
	flag string
	most int
}{{"--skip-rows", 1<<31 - 1}, {"--header-rows", 100}, {"--skip-footer", 100_000}}

// With returns o with each option that other sets.
func (o Options) With(other Options) Options {
	for field, value := range reflect.ValueOf(other).Fields() {
		if !value.IsZero() {
			reflect.ValueOf(&o).Elem().FieldByIndex(field.Index).Set(value)
		}
	}
	return o
}

// Flags returns the arguments that set these options.
func (o Options) Flags() (args []string) {
	count := func(n *int) List {
		if n == nil {
			return ""
		}
		return List(fmt.Sprint(*n))
	}
	var footer List
	if o.SkipFooter > 0 {
		footer = count(&o.SkipFooter)
	}
	for _, flag := range []struct {
		name   string
		values List
	}{
		{"--sheet", List(o.Sheet)}, {"--encoding", List(o.Encoding)}, {"--separator", List(o.Separator)},
		{"--skip-rows", count(o.SkipRows)}, {"--header-rows", count(o.HeaderRows)}, {"--skip-footer", footer},
		{"--layout", List(o.Layout)}, {"--time-column", o.TimeColumn}, {"--id-column", o.IDColumn}, {"--columns", o.Columns},
		{"--decimal", List(o.Decimal)}, {"--dates", List(o.Dates)}, {"--spacing", List(o.Spacing)}, {"--gap-value", o.GapValue}, {"--fill", List(o.Fill)},
	} {
		for _, value := range flag.values.Items() {
			if strings.HasPrefix(value, "-") {
				args = append(args, flag.name+"="+value)
			} else {
				args = append(args, flag.name, value)
			}
		}
	}
	if o.Channels {
		args = append(args, "--channels")
	}
	return args
}

// NamesColumns reports whether an option says what some column holds.
func (o Options) NamesColumns() bool {
	return o.TimeColumn != "" || o.IDColumn != "" || o.Columns != ""
}

// CheckNotTable refuses the options that only a table can follow. format says what the input is instead.
func (o Options) CheckNotTable(format string) error {
	given := Options{
		TimeColumn: o.TimeColumn, IDColumn: o.IDColumn, Columns: o.Columns,
		Sheet: o.Sheet, SkipRows: o.SkipRows, HeaderRows: o.HeaderRows, SkipFooter: o.SkipFooter, Separator: o.Separator,
	}.Flags()
	if len(given) == 0 {
		return nil
	}
	flag, _, _ := strings.Cut(given[0], "=")
	return fmt.Errorf("%s does not apply to %s", flag, format)
}

// CommandLine returns Flags as a shell takes them.
func (o Options) CommandLine() string {
	args := o.Flags()
	for i, arg := range args {
		args[i] = text.ShellWord(arg)
	}
	return strings.Join(args, " ")
}
