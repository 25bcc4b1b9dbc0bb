package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// partition groups the columns of a grid by their use.
type partition struct {
	data    []*column
	times   []*column
	indexes []*column
	others  []*column // text, and columns without a value
}

func (g *grid) partition() partition {
	var p partition
	for _, c := range g.columns {
		first := c.position == 0 && len(g.columns) > 1
		switch {
		case c.kind == text.MissingKind, c.kind == text.TextKind:
			p.others = append(p.others, c)
		case c.kind != text.NumberKind, c.role == TimeRole, c.role == CalendarRole,
			len(g.columns) > 1 && text.IsEpoch(c.values) && (suggestsTime(c.name) || first && series.EvenStep(c.values) != 0):
			p.times = append(p.times, c)
		case c.role == IndexRole && (first || isPandasIndex(c.name) || series.EvenStep(c.values) == 1),
			c.role == CounterRole && first && series.EvenStep(c.values) > 0:
			p.indexes = append(p.indexes, c)
		default:
			p.data = append(p.data, c)
		}
	}
	if i := slices.IndexFunc(p.data, isClassCode); i >= 0 && len(p.data) > 1 {
		p.data[i].role, p.others = ClassRole, append(p.others, p.data[i])
		p.data = slices.Delete(p.data, i, i+1)
	}
	if len(p.times) == 0 {
		p.findTime(g.src.Layout == series.Long || slices.ContainsFunc(p.others, (*column).varies))
	}
	return p
}

// isClassCode reports whether a column holds classes as single digits, under a name that suggests so.
func isClassCode(c *column) bool {
	return slices.Contains([]string{"target", "category", "anomaly", "isanomaly"}, nameKey(c.name)) &&
		!slices.ContainsFunc(c.values, func(v float64) bool { return v != math.Trunc(v) || math.Abs(v) > 9 })
}

// findTime looks for a time column whose name did not reveal it: Unix times or, if the rows are labelled,
// step numbers that repeat for each series.
func (p *partition) findTime(labelled bool) {
	for _, c := range slices.Concat(p.indexes, p.data) {
		if len(p.data) == 1 && p.data[0] == c {
			break
		}
		steps := labelled && c.role == IndexRole && c.name != "" && nameKey(c.name) != "id" && c.repeatsOften()
		if steps || text.IsEpoch(c.values) && (series.EvenStep(c.values) != 0 || labelled && c.repeatsOften()) {
			p.remove([]*column{c})
			p.times = []*column{c}
			return
		}
	}
}

func (p *partition) remove(columns []*column) {
	for _, list := range []*[]*column{&p.data, &p.indexes, &p.others} {
		*list = slices.DeleteFunc(*list, func(c *column) bool { return slices.Contains(columns, c) })
	}
}

// noteUnused notes each column that does not become a series, or refuses the table if that may be a
// misread.
func noteUnused(src *series.Source, p partition, long bool) error {
	for _, c := range p.others {
		var err error
		switch {
		case c.kind == text.MissingKind && c.name == "":
		case c.kind == text.MissingKind:
			src.Note(c.title() + " has no values and is left out")
		case len(p.times) == 0 && (c.role == TimeRole || c.role == CalendarRole):
			err = src.RefuseUnlessColumns(c.line, text.Quote(c.first)+" in "+c.title()+" is not a time in a known form, such as 2026-01-31 14:30:00",
				"the rows are taken in the order of the file")
		case c.variesAt > 0 && len(p.times) == 0 && !long:
			err = src.RefuseUnlessColumns(c.variesAt, c.title()+" labels the rows, so each may be a series (pass --layout rows) "+
				"or one value in long form (--layout long)", "the column is left out")
		case c.kind == text.TextKind && c.variesAt == 0 && (long || c.role == NameRole && len(p.data) == 1 && nameKey(p.data[0].name) == "value"):
		default:
			src.Note(c.title() + " holds text or labels and is left out")
		}
		if err != nil {
			return err
		}
	}
	// Obvious time columns need no note: dates, Unix times, or a first column with a time's name.
	for _, c := range slices.Concat(p.times, p.indexes) {
		if c.kind == text.NumberKind && (c.role != TimeRole || c.position > 0 && (len(p.times) > 1 || !text.IsEpoch(c.values))) {
			src.Note(c.title() + " is taken for a time or an index, not a series")
		}
	}
	return nil
}

// checkFirstColumn notes or refuses a first column that is read as data but rises as times do.
func (g *grid) checkFirstColumn(p partition) error {
	c := p.data[0]
	if c.position > 0 || len(p.data) == 1 || len(p.times) > 0 || len(c.values) < 3 {
		return nil
	}
	const advice = `name it "time" in a header to leave it out`
	if text.IsEpoch(c.values) && series.IsMonotonic(c.values) {
		return g.src.RefuseUnlessColumns(g.lines.Of(0), c.title()+" may hold Unix times ("+advice+")", "it is read as a series")
	}
	if series.EvenStep(c.values) > 0 {
		g.src.Note(c.title() + " rises evenly but is read as a series; " + advice)
	} else if len(c.values) >= 10 && slices.IsSorted(c.values) && series.CountRepeats(c.values) == 0 {
		g.src.Note(c.title() + " only rises but is read as a series; " + advice)
	}
	return nil
}

// longKeys returns the columns that say which series a row belongs to, or none
// if the table is not in long form.
func (g *grid) longKeys(p *partition, a *series.Axis) (keys []*column, err error) {
	forced := g.src.Layout == series.Long
	if a == nil && !forced {
		return nil, nil
	}
	var others []*column
	for _, c := range g.columns {
		isID := c.kind == text.NumberKind && len(p.data) > 0 && (len(p.data) > 1 || p.data[0] != c) &&
			(nameKey(c.name) == "id" || suggestsSeries(c.name) && nameKey(p.data[len(p.data)-1].name) == "value") && c.repeatsOften()
		switch {
		case isID, c.varies() && (c.role == NameRole || suggestsSeries(c.name) && c.repeatsOften()):
			keys = append(keys, c)
		case c.varies():
			others = append(others, c)
		}
	}
	n := g.lines.Count
	sameTime := func(keys []*column) (count int) {
		for _, rows := range groupRows(keys, n) {
			count += series.CountRepeats(series.Pick(a.Ticks, rows))
		}
		return count
	}
	if a != nil && len(keys)+len(others) > 0 {
		if g.src.Layout == series.Columns && !series.ManyRepeats(sameTime(nil), n) {
			return nil, nil
		}
		// Another label becomes a key if it tells apart rows that have the same time.
		left := sameTime(keys)
		for _, c := range others {
			if with := append(slices.Clone(keys), c); series.ManyRepeats(left, n) && (c.repeatsOften() || sameTime(with) == 0 && len(c.labels.texts) < n) {
				if fewer := sameTime(with); fewer < left {
					keys, left = with, fewer
				}
			}
		}
	}
	switch {
	case len(keys) > 0:
	case forced && len(others) > 0:
		keys = others[:1]
	case forced && len(p.data) > 1 && p.data[0].repeatsOften():
		keys = p.data[:1]
	case g.src.Layout == "" && len(others) == 1 && len(p.data) == 1 && others[0].position < p.data[0].position &&
		others[0].repeatsOften() && others[0].role != ClassRole:
		err = g.src.RefuseUnlessColumns(others[0].variesAt, others[0].title()+" may name several series (pass --layout long)", "the column is left out")
	}
	keys = slices.SortedFunc(slices.Values(keys), func(a, b *column) int { return a.position - b.position })
	p.remove(keys)
	return keys, err
}

// checkIndex notes or refuses an index that does not simply count the rows.
func checkIndex(src *series.Source, c *column) error {
	count := series.CountRepeats(c.values)
	cause := fmt.Sprintf("%s repeats in %d of %d rows", c.title(), count, len(c.values))
	switch {
	case series.ManyRepeats(count, len(c.values)):
		return src.RefuseUnlessColumns(c.line, cause+", as in long form (pass --layout long)", "every row is kept")
	case count > 0:
		src.Note(cause + "; every row is kept")
	case !slices.IsSorted(c.values) || !series.IsEven(c.values):
		src.Note(c.title() + ` does not count evenly upwards, but the rows are taken as they stand; name it "time" to go by it`)
	}
	return nil
}

// channelsOf returns the id of a series whose channels are named as sdtw get names them, or "".
func channelsOf(columns []*column) string {
	id, _ := strings.CutSuffix(columns[0].name, "/1")
	for i, c := range columns {
		if len(columns) == 1 || c.name != id+"/"+strconv.Itoa(i+1) {
			return ""
		}
	}
	return id
}

// ownRows returns the rows in which a column has values if most of them are not adjacent, and otherwise
// nil. That is how series with different times look after a join by time.
func ownRows(c *column, a *series.Axis, columns int) (rows []int) {
	if a == nil || columns == 1 || !slices.ContainsFunc(c.values, math.IsNaN) {
		return nil
	}
	adjacent := 0
	for row, v := range c.values {
		if math.IsNaN(v) {
			continue
		}
		rows = append(rows, row)
		if row > 0 && !math.IsNaN(c.values[row-1]) {
			adjacent++
		}
	}
	if len(rows) < 3 || 2*adjacent >= len(rows)-1 {
		return nil
	}
	return rows
}

// timeAxis picks the columns that order the rows. It returns nil if none do.
func (g *grid) timeAxis(columns []*column) (*series.Axis, error) {
	var date, clock, number *column
	for _, c := range slices.Backward(columns) {
		switch {
		case c.kind == text.DateKind:
			if date == nil || c.rank() >= date.rank() {
				date = c
			}
		case c.kind == text.ClockKind:
			clock = c
		case c.role != CalendarRole || len(columns) == 1:
			number = c
		}
	}
	a := &series.Axis{Line: g.lines.Of}
	switch {
	case date != nil:
		a.Title = date.title()
		return a, g.src.ReadDates(a, withTimeOfDay(date.times.Readings(), clock, columns), date.first)
	case number != nil:
		a.Title, a.Wraps = number.title(), number.role == CalendarRole && nameKey(number.name) != "year"
		a.ReadNumbers(number.values)
		if a.Absolute {
			withTimeOfDay([][]float64{a.Ticks}, clock, columns)
		}
	case clock != nil && len(columns) == 1:
		a.Title, a.Kind, a.Wraps, a.Ticks = clock.title(), text.ClockKind, true, clock.times.Readings()[0]
	default:
		a.Ticks = calendarDates(columns)
		if a.Ticks == nil {
			return nil, nil
		}
		withTimeOfDay([][]float64{a.Ticks}, clock, columns)
		a.Title, a.Kind, a.Absolute = "the date", text.DateKind, true
	}
	return a, nil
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

// withTimeOfDay adds a clock, or else hours, minutes and seconds, to whole days.
func withTimeOfDay(dates [][]float64, clock *column, columns []*column) [][]float64 {
	const day = 24 * 60 * 60
	if slices.ContainsFunc(dates[0], func(t float64) bool { return math.Mod(t, day) != 0 }) {
		return dates
	}
	add := func(values []float64, seconds float64) {
		for _, reading := range dates {
			for i, v := range values {
				reading[i] += float64(min(max(v, 0), day) * seconds)
			}
		}
	}
	if clock != nil {
		add(clock.times.Readings()[0], 1)
		return dates
	}
	add(calendarPart(columns, "hour"), 3600)
	add(calendarPart(columns, "minute"), 60)
	add(calendarPart(columns, "second"), 1)
	return dates
}

func calendarPart(columns []*column, name string) []float64 {
	for _, c := range columns {
		if c.kind == text.NumberKind && nameKey(c.name) == name {
			return c.values
		}
	}
	return nil
}

// calendarDates joins columns of year, month and perhaps day, or returns nil.
func calendarDates(columns []*column) []float64 {
	years, months, days := calendarPart(columns, "year"), calendarPart(columns, "month"), calendarPart(columns, "day")
	if years == nil || months == nil {
		return nil
	}
	dates := make([]float64, len(years))
	for i := range dates {
		day := 1.0
		if days != nil {
			day = days[i]
		}
		dates[i] = float64(years[i]*1e4) + float64(months[i]*100) + day
	}
	return text.CompactDates(dates)
}
