package table

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// partition groups the columns that are not yet the time or an id by what they may be.
type partition struct {
	data    []*column
	times   []*column
	indexes []*column
	others  []*column // text, and columns without a value
}

func (g *grid) partition() *partition {
	p := &partition{}
	for _, c := range g.columns {
		first := c.position == 0 && len(g.columns) > 1
		switch {
		case c.use == valueUse:
			p.data = append(p.data, c)
		case c.use != guessedUse, g.isInfluxTable(c):
		case c.kind == text.MissingKind, c.kind == text.TextKind:
			p.others = append(p.others, c)
		case c.kind != text.NumberKind, c.role == TimeRole, c.role == CalendarRole,
			len(g.columns) > 1 && suggestsTime(c.name) && text.IsEpoch(c.values), first && text.IsEpoch(c.values) && series.EvenStep(c.values) != 0:
			p.times = append(p.times, c)
		case c.role == IndexRole && (first || isSavedIndex(c.name) || series.EvenStep(c.values) >= 1),
			c.role == CounterRole && first && series.EvenStep(c.values) > 0,
			len(g.columns) > 2 && series.EvenStep(c.values) == 1 && hasWord(c.name, "id", "index", "row", "seq"),
			len(p.indexes) == c.position && c.position > 0 && strings.TrimRight(c.name, ".123456789") == "X" && series.EvenStep(c.values) == 1: // R's row names, saved twice
			p.indexes = append(p.indexes, c)
		default:
			p.data = append(p.data, c)
		}
	}
	if i := slices.IndexFunc(p.data, isClassCode); i >= 0 && len(p.data) > 1 {
		p.data[i].role, p.others = ClassRole, append(p.others, p.data[i])
		p.data = slices.Delete(p.data, i, i+1)
	}
	return p
}

func (g *grid) isInfluxTable(c *column) bool {
	return c.name == "table" && c.use == guessedUse && len(g.named("_value"))+len(g.named("_time")) > 0
}

// isClassCode reports whether a column holds classes as single digits, under a name that suggests so.
func isClassCode(c *column) bool {
	return c.use == guessedUse && slices.Contains([]string{"target", "category", "anomaly", "isanomaly"}, nameKey(c.name)) &&
		!slices.ContainsFunc(c.values, func(v float64) bool { return v != math.Trunc(v) || math.Abs(v) > 9 })
}

// isSpare reports whether a column may be taken for something other than values, and still leave some.
func (p *partition) isSpare(c *column) bool {
	return c.use == guessedUse && len(p.data) > 0 && (len(p.data) > 1 || p.data[0] != c)
}

func (p *partition) remove(columns ...*column) {
	for _, list := range []*[]*column{&p.data, &p.indexes, &p.others} {
		*list = slices.DeleteFunc(*list, func(c *column) bool { return slices.Contains(columns, c) })
	}
}

// guessTime picks the columns that order the rows.
func (g *grid) guessTime(p *partition) {
	if g.src.TimeColumn != "" {
		return
	}
	labelled := g.src.Layout == series.Long || len(g.ids) > 0 || slices.ContainsFunc(p.others, (*column).varies)
	if len(p.times) == 0 {
		p.findTime(labelled)
	}
	var date, clock, number *column
	for _, c := range slices.Backward(p.times) {
		switch {
		case c.kind == text.DateKind:
			if date == nil || c.rank() >= date.rank() {
				date = c
			}
		case c.kind == text.ClockKind:
			clock = c
		case c.role != CalendarRole || len(p.times) == 1:
			number = c
		}
	}
	parts := func(names ...string) (found []*column) {
		for _, name := range names {
			if c := calendarPart(p.times, name); c != nil {
				found = append(found, c)
			}
		}
		return found
	}
	var days []float64
	switch dates, _ := calendarDates(p.times); {
	case date != nil:
		g.time, days = []*column{date}, date.times.Readings()[0]
	case number != nil:
		g.time = []*column{number}
		if a := new(series.Axis); len(p.times) > 1 {
			if a.ReadNumbers(number.values); a.Absolute {
				days = a.Ticks
			}
		}
	case clock != nil && len(p.times) == 1:
		g.time = []*column{clock}
	case dates != nil:
		g.time, days = parts("year", "month", "day"), dates
	case labelled && len(parts("year")) > 0:
		g.time = parts("year", "quarter", "month", "week", "day", "hour", "minute", "second")
	case len(p.times) > 0:
		g.src.Note("the time is spread over several columns, so the rows are taken in the order of the file")
	}
	switch {
	case days == nil || len(p.times) == 1 || !areWholeDays(days):
	case clock != nil:
		g.time = append(g.time, clock)
	default:
		g.time = append(g.time, parts("hour", "minute", "second")...)
	}
}

// findTime looks for a time column whose name did not reveal it: Unix times or, if the rows are labelled,
// step numbers that repeat for each series.
func (p *partition) findTime(labelled bool) {
	for _, c := range slices.Concat(p.indexes, p.data) {
		if !p.isSpare(c) {
			continue
		}
		steps := labelled && c.role == IndexRole && c.name != "" && nameKey(c.name) != "id" && c.repeatsOften()
		if steps || c.values[0] >= 1e9 && text.IsEpoch(c.values) && (series.EvenStep(c.values) != 0 || labelled && c.repeatsOften()) {
			p.remove(c)
			p.times = []*column{c}
			return
		}
	}
}

// rank scores a date column as the time: one that varies wins, then one with the name of a time.
func (c *column) rank() (rank int) {
	if times := c.times.Readings()[0]; slices.Min(times) != slices.Max(times) {
		rank += 2
	}
	if c.role == TimeRole {
		rank++
	}
	return rank
}

// guessColumns completes the description, once the time is known. It notes each column that is left out,
// and refuses the table where that may be a misread.
func (g *grid) guessColumns(p *partition, a *series.Axis) error {
	g.emptyRowsAreGaps = len(p.times)+len(p.indexes)+len(g.time) == 0
	groups, err := g.guessIDs(p, a)
	if err != nil {
		return err
	}
	if len(p.data) == 0 {
		advice := "pass --columns to choose the values"
		if len(g.columns) == 1 && g.src.Separator == "" {
			advice = "pass --separator if the cells are not told apart, or --columns 1 if these are values"
		}
		return text.ErrorAt(g.lines.Of(0), "no column holds numbers other than times, indexes or labels; "+advice)
	}
	g.dropBookkeeping(p, a, groups)
	g.labels = p.others
	if g.src.Columns == "" {
		g.values = p.data
	}
	long := len(g.ids)+len(g.channelIDs) > 0
	if !g.channels && !long && g.src.Layout == "" && channelsOf(g.values) != "" {
		g.channels = true
		g.src.Note("the columns are read as the channels of " + text.Quote(channelsOf(g.values)) + "; with --layout columns, each is a series")
	}
	if err := g.noteUnused(p, long); err != nil || long || a != nil || g.src.TimeColumn != "" {
		return err
	}
	if len(p.times) == 0 && len(p.indexes) > 0 && g.src.IDColumn == "" {
		if err := g.checkIndex(p.indexes[0]); err != nil {
			return err
		}
	}
	if g.src.IDColumn == "" && g.src.Columns == "" {
		g.noteRestarts(p.data[:min(len(p.data), mostCandidates)])
	}
	return g.checkFirstColumn(p)
}

// noteRestarts notes long form without a known time: one column rises, and starts again just where another changes.
func (g *grid) noteRestarts(data []*column) {
	for _, step := range data {
		for _, id := range data {
			starts, row := 1, 1
			for ; row < g.lines.Count && (step.values[row] > step.values[row-1]) == (id.code(row) == id.code(row-1)); row++ {
				if id.code(row) != id.code(row-1) {
					starts++
				}
			}
			if row == g.lines.Count && starts > 1 && row >= 3*starts && len(data) > 2 {
				g.src.Note(fmt.Sprintf("%s starts again wherever %s changes, but both are read as series; pass --time-column %s --id-column %s if the table is in long form",
					step.title(), id.title(), g.listWith(nil, step), g.listWith(nil, id)))
				return
			}
		}
	}
}

// dropBookkeeping takes from the values a second clock, and in long form each number that only describes a series.
func (g *grid) dropBookkeeping(p *partition, a *series.Axis, groups [][]int) {
	describes := func(c *column) bool {
		return len(groups) > 1 && g.lines.Count >= 3*len(groups) && !slices.ContainsFunc(groups, func(rows []int) bool { return !c.isConstant(rows) }) &&
			slices.ContainsFunc(groups, func(rows []int) bool { return c.code(rows[0]) != c.code(0) })
	}
	var values, clocks, labels []*column
	for _, c := range p.data {
		switch {
		case c.use == guessedUse && a != nil && isClock(c, a, groups):
			clocks = append(clocks, c)
		case c.use == guessedUse && describes(c):
			labels = append(labels, c)
		default:
			values = append(values, c)
		}
	}
	if values != nil {
		p.data, p.times, p.others = values, append(p.times, clocks...), append(p.others, labels...)
	}
}

// isClock reports whether a column rises in step with the time, and has a clock's name or holds Unix times.
func isClock(c *column, a *series.Axis, groups [][]int) bool {
	named := isClockName(c.name)
	if c.kind != text.NumberKind || !named && (c.values[0] < 1e9 || !a.Absolute || !text.IsEpoch(c.values)) {
		return false
	}
	rows := series.RowNumbers(len(c.values))
	if len(groups) > 1 {
		rows = slices.Clone(groups[0])
	}
	rows = slices.DeleteFunc(rows, func(row int) bool { return math.IsNaN(c.values[row]) })
	times, values := series.Pick(a.Ticks, rows), series.Pick(c.values, rows)
	last := len(times) - 1
	if last < 2 {
		return false
	}
	span := times[last] - times[0]
	rate := (values[last] - values[0]) / span
	// A counter may rise evenly too, but not by one unit of time for each that passes.
	isRateOf := func(unit float64) bool { return math.Abs(rate*unit-1) < 0.02 }
	if a.Kind != text.NumberKind && !slices.ContainsFunc([]float64{1e-9, 1e-6, 1e-3, 1, 60, 3600, day, 365.25 * day}, isRateOf) {
		return false
	}
	for i, v := range values {
		if !(rate > 0 && math.Abs((v-values[0])/rate-(times[i]-times[0])) <= math.Abs(span)/float64(last)/2) {
			return false
		}
	}
	return true
}

// noteUnused notes each column that does not become a series, or refuses the table if that may be a misread.
func (g *grid) noteUnused(p *partition, long bool) error {
	src, untimed := g.src, len(p.times)+len(g.time) == 0
	for _, c := range p.others {
		var err error
		switch timeName := c.role == TimeRole || c.role == CalendarRole; {
		case c.kind == text.MissingKind && c.name == "":
		case untimed && src.TimeColumn == "" && c.kind == text.TextKind && timeName:
			err = src.RefuseUnlessColumns(c.line, unknownTime(c), "the rows are taken in the order of the file",
				"--time-column none to keep the order of the file")
		case untimed && c.variesAt > 0 && !long && src.IDColumn == "" && !timeName:
			if src.Columns != "" {
				src.Note(c.title() + " labels the rows and is left out; pass --id-column if it tells series apart")
				continue
			}
			advice := ""
			if row := slices.IndexFunc(series.RowNumbers(min(maxHeaderRows, g.lines.Count)), func(row int) bool { return text.IsTime([]byte(c.text(row))) }); row > 0 {
				advice = fmt.Sprintf("--header-rows %d if the header goes on until its times start, ", g.headerRows+row)
			}
			err = src.RefuseUnlessColumns(c.variesAt, c.title()+" labels the rows", "the column is left out",
				advice+"--layout rows if each is a series, --layout long if each is one value of a series, or --id-column none to leave the column out")
		case src.Columns != "", c.kind == text.TextKind && c.variesAt == 0 && long:
		case c.kind == text.MissingKind:
			src.Note(c.title() + " has no values and is left out")
		case c.kind == text.NumberKind && c.role != ClassRole:
			src.Note(c.title() + " is constant in each series, and is taken for a label")
		case c.varies() && c.repeatsOften() && src.IDColumn == "":
			src.Note(c.title() + " holds text or labels and is left out; pass --id-column if it tells series apart")
		default:
			src.Note(c.title() + " holds text or labels and is left out")
		}
		if err != nil {
			return err
		}
	}
	// Obvious time columns need no note: dates, Unix times, or a first column with a time's name.
	for _, c := range slices.Concat(p.times, p.indexes) {
		if src.Columns == "" && c.kind == text.NumberKind && (c.role != TimeRole || c.position > 0 && (len(p.times) > 1 || !text.IsEpoch(c.values))) {
			src.Note(c.title() + " is taken for a time or an index, not a series")
		}
	}
	return nil
}

// checkFirstColumn notes or refuses a first column that is read as data but rises as times do.
func (g *grid) checkFirstColumn(p *partition) error {
	c := p.data[0]
	if c.position > 0 || g.src.Columns != "" || len(p.data) == 1 || len(p.times) > 0 || len(c.values) < 3 {
		return nil
	}
	const advice = "pass --time-column 1 if it is the time"
	switch {
	case text.IsEpoch(c.values) && series.IsMonotonic(c.values):
		return g.src.RefuseUnlessColumns(g.lines.Of(0), c.title()+" may hold Unix times", "it is read as a series; "+advice,
			"--time-column 1 if so, or --time-column none to read it as a series")
	case series.EvenStep(c.values) > 0:
		g.src.Note(c.title() + " rises evenly but is read as a series; " + advice)
	case len(c.values) >= 10 && slices.IsSorted(c.values) && series.CountRepeats(c.values) == 0:
		g.src.Note(c.title() + " only rises but is read as a series; " + advice)
	}
	return nil
}

// checkIndex notes or refuses an index that does not simply count the rows.
func (g *grid) checkIndex(c *column) error {
	count := series.CountRepeats(c.values)
	cause := fmt.Sprintf("%s repeats in %d of %d rows", c.title(), count, len(c.values))
	switch {
	case series.ManyRepeats(count, len(c.values)):
		return g.src.RefuseUnlessColumns(c.line, cause, "every row is kept", "--layout long or --id-column if a column tells series apart, or --id-column none to keep every row")
	case count > 0:
		g.src.Note(cause + "; every row is kept")
	case !slices.IsSorted(c.values) || !series.IsEven(c.values):
		g.src.Note(fmt.Sprintf("%s does not count evenly upwards, but the rows are taken as they stand; pass --time-column %s to go by it", c.title(), g.listWith(nil, c)))
	}
	return nil
}
