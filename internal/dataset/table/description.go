package table

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// description says where a table is and what its columns hold.
type description struct {
	skipRows, headerRows, skipFooter int
	rowNames                         bool          // the header lacks a cell for the first column, as R writes it
	layout                           series.Layout // Columns, Rows or UCR; long form is Columns with ids

	columns    []*column
	headerLine int // 0 without a header
	needed     int // the cells that each row must have

	time       []*column // read together; without any, rows keep their order
	ids        []*column // tell series apart
	values     []*column
	labels     []*column // are kept with a series if they are constant in it
	channels   bool      // the series of one id are its channels
	channelIDs []*column // tell those channels apart, where there is one column of values

	emptyRowsAreGaps bool

	// With a series in each row:
	class       *column
	openEnded   bool     // the values go on past the last column
	headerTimes []string // one for each column of values
}

// takeFlags fills in the columns that flags name.
func (d *description) takeFlags(o series.Options) error {
	d.channels = o.Channels
	for _, flag := range []struct {
		name    string
		list    series.List
		use     use
		columns *[]*column
	}{{"--time-column", o.TimeColumn, timeUse, &d.time}, {"--id-column", o.IDColumn, idUse, &d.ids}, {"--columns", o.Columns, valueUse, &d.values}} {
		if flag.list == series.None && flag.use != valueUse {
			continue
		}
		for _, item := range flag.list.Items() {
			found, open, err := d.find(item)
			if err != nil {
				return fmt.Errorf("%s: %w", flag.name, err)
			}
			for _, c := range found {
				if c.use != guessedUse {
					return fmt.Errorf("%s: %s is named twice", flag.name, c.title())
				}
				c.use = flag.use
			}
			*flag.columns, d.openEnded = append(*flag.columns, found...), open && flag.use == valueUse
		}
	}
	return nil
}

// find returns the columns of a list such as "a,3,5-7,9-", and whether its last range is open.
func (d *description) find(list string) (found []*column, open bool, err error) {
	if found := d.named(list); found != nil { // a name may hold commas
		return found, false, nil
	}
	for part := range strings.SplitSeq(list, ",") {
		part = strings.TrimSpace(part)
		some := d.named(part)
		open = false
		for at := range len(part) {
			if some != nil || part[at] != '-' {
				continue
			}
			first, last := d.named(part[:at]), d.named(part[at+1:])
			if at+1 == len(part) {
				last, open = d.columns[len(d.columns)-1:], true
			}
			if len(first) == 1 && len(last) == 1 && first[0].position <= last[0].position {
				some = d.columns[first[0].position : last[0].position+1]
			}
		}
		if some == nil {
			return nil, false, fmt.Errorf("there is no column %s; %s", text.Quote(part), d.listColumns())
		}
		found = append(found, some...)
	}
	return found, open, nil
}

// named returns the columns of a name, of a name in any row of the header, or of a number. #3 is always a number.
func (d *description) named(name string) (found []*column) {
	digits, forced := strings.CutPrefix(name, "#")
	number, _ := strconv.Atoi(digits) // 0 is no column's
	for _, matches := range []func(c *column) bool{
		func(c *column) bool { return forced && number == c.position+1 },
		func(c *column) bool { return c.name == name },
		func(c *column) bool { return strings.EqualFold(c.name, name) || slices.Contains(c.headings, name) },
		func(c *column) bool { return number == c.position+1 },
	} {
		for _, c := range d.columns {
			if name != "" && matches(c) {
				found = append(found, c)
			}
		}
		if found != nil {
			break
		}
	}
	return found
}

func (d *description) listColumns() string {
	const most = 12
	if d.headerLine == 0 {
		return fmt.Sprintf("the table has %d, and no header unless --header-rows or --skip-rows finds one", len(d.columns))
	}
	var names []string
	for _, c := range d.columns[:min(most, len(d.columns))] {
		names = append(names, text.Quote(c.name))
	}
	if len(d.columns) > most {
		names = append(names, fmt.Sprint("and ", len(d.columns)-most, " more"))
	}
	return fmt.Sprintf("the header on line %d has %s", d.headerLine, strings.Join(names, ", "))
}

// describeText sets the options that say where the table is.
func (d *description) describeText(o *series.Options) {
	if d.skipRows > 0 {
		o.SkipRows = &d.skipRows
	}
	o.HeaderRows = &d.headerRows
	if d.layout != series.Columns {
		o.Layout = d.layout
	}
}

// describeColumns sets the options that say what the columns hold.
func (d *description) describeColumns(o *series.Options) {
	o.SkipFooter, o.Channels, o.IDColumn, o.Columns = d.skipFooter, d.channels, d.list(d.ids, false), d.list(d.values, d.openEnded)
	if d.layout != series.Rows {
		o.TimeColumn = d.list(d.time, false)
	}
}

// list is the reverse of find.
func (d *description) list(columns []*column, open bool) series.List {
	const longRun = 8
	var parts []string
	numeric := d.numericNames()
	refer := func(c *column, byName bool) string { return d.refer(c, byName && len(parts) < 4*longRun, numeric) }
	for len(columns) > 0 {
		run := 1
		for run < len(columns) && columns[run].position == columns[0].position+run {
			run++
		}
		switch {
		case open && run == len(columns):
			parts = append(parts, refer(columns[0], false)+"-")
		case run >= longRun:
			parts = append(parts, refer(columns[0], false)+"-"+refer(columns[run-1], false))
		default:
			parts, run = append(parts, refer(columns[0], true)), 1
		}
		columns = columns[run:]
	}
	if parts == nil {
		return series.None
	}
	if all := strings.Join(parts, ","); len(parts) == 1 || d.named(all) == nil {
		return series.List(all)
	}
	return series.List(strings.Join(parts, ", ")) // so as not to be the name of another column
}

// refer returns the name of a column, if that is wanted and will do, or else its number.
func (d *description) refer(c *column, byName bool, numeric map[string]bool) string {
	finds := func(name string) bool { return slices.Equal(d.named(name), []*column{c}) }
	if byName && c.name != string(series.None) && !strings.ContainsAny(c.name, ",\n") && c.name == strings.TrimSpace(c.name) && finds(c.name) {
		return c.name
	}
	number := strconv.Itoa(c.position + 1)
	if numeric[number] {
		return "#" + number
	}
	return number
}

// numericNames returns the numbers that find would take for the name of a column, or for the start of one.
func (d *description) numericNames() map[string]bool {
	numbers := map[string]bool{}
	for _, c := range d.columns {
		for _, name := range append([]string{c.name}, c.headings...) {
			if number, _, _ := strings.Cut(name, "-"); number != "" && number[0]-'0' <= 9 {
				numbers[number] = true
			}
		}
	}
	return numbers
}

// listWith writes columns as the value of a flag.
func (d *description) listWith(columns []*column, more ...*column) string {
	return text.ShellWord(string(d.list(slices.Concat(columns, more), false)))
}
