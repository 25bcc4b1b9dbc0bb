package table

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// mostCandidates bounds the columns of each kind that are tried as ids, since each costs a pass over the rows.
const mostCandidates = 24

// idSearch looks for the columns that say which series a row belongs to.
type idSearch struct {
	*grid
	p      *partition
	axis   *series.Axis // nil without times
	keys   []*column
	groups [][]int // the rows of each combination of keys; nil until rows needs them
}

// guessIDs sets the ids, and those of channels. It returns the rows of each series, or nil without ids.
func (g *grid) guessIDs(p *partition, a *series.Axis) ([][]int, error) {
	s := &idSearch{grid: g, p: p, axis: a}
	s.take(g.ids...)
	// A lone column of values can only make channels if further columns split it.
	values := len(p.data)
	if g.src.Columns != "" {
		values = len(g.values)
	}
	if g.src.IDColumn == "" || g.channels && values == 1 {
		if err := s.search(); err != nil {
			return nil, err
		}
	}
	if g.src.Columns == "" {
		values = len(p.data)
	}
	found := inFileOrder(s.keys[len(g.ids):])
	switch {
	case g.channels && values == 1:
		g.channelIDs = found
	case g.src.IDColumn != "":
	case len(found) == 0 && values == 1 && g.src.Columns == "":
		g.ids = s.soleName()
		p.remove(g.ids...)
	default:
		g.ids = found
	}
	if len(s.keys) == 0 {
		return nil, nil
	}
	return s.groups, nil
}

func (s *idSearch) rows() [][]int {
	if s.groups == nil {
		s.groups = allRows(s.lines.Count)
	}
	return s.groups
}

func (s *idSearch) take(keys ...*column) {
	if len(keys) > 0 {
		s.keys, s.groups = append(s.keys, keys...), groupRows(s.rows(), keys...)
		s.p.remove(keys...)
	}
}

// soleName returns the column that has the name of the only series in every row, where the values have no name of their own.
func (s *idSearch) soleName() []*column {
	name := s.p.data[0].name
	if name != "" && nameKey(name) != "value" {
		return nil
	}
	var best *column
	for _, c := range s.p.others {
		named := c.role == NameRole || suggestsSeries(c.name) || s.headerLine == 0
		if named && c.kind == text.TextKind && len(c.labels.texts) == 1 && c.first != "" && (best == nil || c.role == NameRole || nameKey(c.name) == "field" && best.role != NameRole) {
			best = c
		}
	}
	if best == nil {
		return nil
	}
	return []*column{best}
}

func (s *idSearch) search() error {
	forced := s.src.Layout == series.Long
	if s.axis == nil && !forced {
		return nil
	}
	if s.src.Layout == series.Columns && !series.ManyRepeats(series.CountRepeats(s.axis.Ticks), s.lines.Count) {
		return nil
	}
	s.take(s.byName()...)
	if s.axis != nil {
		if err := s.byRepeatedTimes(); err != nil {
			return err
		}
		if err := s.byTurns(); err != nil {
			return err
		}
		s.dropRedundant()
		s.byInfluxTable()
	}
	labels, data := s.varyingLabels(), s.p.data
	switch {
	case len(s.keys) > 0 || len(data) == 0:
	case forced && len(labels) > 0:
		s.take(labels[0])
	case forced && s.p.isSpare(data[0]) && data[0].repeatsOften():
		s.take(data[0])
	case forced && len(s.p.indexes) > 0 && s.p.indexes[0].repeatsOften():
		s.take(s.p.indexes[0])
	case s.src.Layout == "" && len(labels) == 1 && len(data) == 1 && labels[0].position < data[0].position && labels[0].repeatsOften() &&
		labels[0].role != ClassRole && !labels[0].knows(nil):
		return s.doubt(labels[0], labels[0].variesAt, "may name several series")
	}
	return nil
}

// doubt refuses a table in which a column may or may not tell series apart.
func (s *idSearch) doubt(c *column, line int, cause string) error {
	if s.src.Layout == series.Long {
		s.take(c)
		return nil
	}
	return text.ErrorAt(line, fmt.Sprintf("%s %s; pass --id-column %s (or --layout long) if so, or else --id-column %s",
		c.title(), cause, s.listWith(s.keys, c), s.listWith(s.keys)))
}

func (s *idSearch) varyingLabels() []*column {
	labels := slices.DeleteFunc(slices.Clone(s.p.others), func(c *column) bool { return !c.varies() })
	return labels[:min(len(labels), mostCandidates)]
}

// numbers returns the columns that could hold numbered ids. In a wide table, only names can suggest one.
func (s *idSearch) numbers() []*column {
	numbers := slices.DeleteFunc(slices.Concat(s.p.indexes, s.p.data), func(c *column) bool {
		return !s.p.isSpare(c) || len(s.p.data) > mostCandidates && !isIDName(c.name) || c.kind != text.NumberKind
	})
	return numbers[:min(len(numbers), mostCandidates)]
}

// byName returns the columns that repeat, and whose names say that they are ids.
func (s *idSearch) byName() (keys []*column) {
	for _, c := range s.columns {
		switch key := nameKey(c.name); {
		case c.use != guessedUse:
		case c.varies() && (c.role == NameRole || suggestsSeries(c.name) && c.repeatsOften()):
			keys = append(keys, c)
		case c.kind != text.NumberKind || !suggestsSeries(c.name) || !s.p.isSpare(c) || slices.Contains(s.time, c):
		case (strings.HasSuffix(key, "id") || nameKey(s.p.data[len(s.p.data)-1].name) == "value") && c.repeatsOften():
			keys = append(keys, c)
		}
	}
	if len(keys) > 0 && !slices.ContainsFunc(s.p.data, func(c *column) bool { return !slices.Contains(keys, c) }) {
		return keys[:len(keys)-1]
	}
	return keys
}

// repeats counts the rows whose time an earlier row of their group has.
func (s *idSearch) repeats(groups [][]int) (count int) {
	if len(groups) <= 1 {
		return series.CountRepeats(s.axis.Ticks)
	}
	for _, rows := range groups {
		count += series.CountRepeats(series.Pick(s.axis.Ticks, rows))
	}
	return count
}

// byRepeatedTimes takes the columns that tell apart rows of the same time.
func (s *idSearch) byRepeatedTimes() error {
	n, labels, numbers := s.lines.Count, s.varyingLabels(), slices.DeleteFunc(s.numbers(), func(c *column) bool { return !c.isWhole() })
	if len(labels)+len(numbers) == 0 {
		return nil
	}
	left := s.repeats(s.groups)
	for _, c := range labels {
		if !series.ManyRepeats(left, n) {
			return nil
		}
		if fewer := s.repeats(groupRows(s.rows(), c)); fewer < left && (c.repeatsOften() || fewer == 0 && len(c.labels.texts) < n) {
			s.take(c)
			left = fewer
		}
	}
	return s.byRepeatedNumbers(numbers, left)
}

// byRepeatedNumbers is byRepeatedTimes for numbers, which may as well be a part of the time, such as the hour.
// One is surely an id if its name says so, or if the file has all the rows of one before the next.
func (s *idSearch) byRepeatedNumbers(numbers []*column, left int) error {
	n := s.lines.Count
	if !series.ManyRepeats(left, n) {
		return nil
	}
	// Those with the fewest values are the likeliest.
	repeats := map[*column]int{}
	for _, c := range numbers {
		repeats[c] = series.CountRepeats(c.values)
	}
	numbers = slices.DeleteFunc(numbers, func(c *column) bool { return 2*repeats[c] < n })
	slices.SortStableFunc(numbers, func(a, b *column) int { return repeats[b] - repeats[a] })
	var unsure []*column
	for i := 0; i < len(numbers) && series.ManyRepeats(left, n); i++ {
		c := numbers[i]
		if slices.Contains(s.keys, c) || !s.p.isSpare(c) {
			continue
		}
		groups := groupRows(s.rows(), c)
		inBlocks := n >= 3*len(groups) && areBlocks(groups)
		if fewer := s.repeats(groups); fewer < left && (inBlocks || isIDName(c.name) && 2*fewer < left) {
			s.take(c)
			left, unsure, i = fewer, nil, -1 // the others may be in blocks within these
		} else if fewer < left {
			unsure = append(unsure, c)
		}
	}
	if !series.ManyRepeats(left, n) || s.src.Spacing != "" || s.src.Layout == series.Columns {
		return nil
	}
	groups := s.rows()
	for i, c := range unsure[:min(len(unsure), max(0, len(s.p.data)-1))] {
		if groups = groupRows(groups, c); s.repeats(groups) > 0 {
			continue
		}
		keys := inFileOrder(unsure[:i+1])
		if s.src.Layout == series.Long {
			s.take(keys...)
			break
		}
		return text.ErrorAt(s.lines.Of(0), fmt.Sprintf("%s repeats in %d of %d rows, which %s can tell apart; pass --id-column %s (or --layout long) "+
			"if they belong to several series, or --time-column %s if to one", s.axis.Title, left, n, titles(keys), s.listWith(s.keys, keys...), s.listWith(s.time, keys...)))
	}
	return nil
}

// areBlocks reports whether the file has all the rows of one group before the next.
func areBlocks(groups [][]int) bool {
	return !slices.ContainsFunc(groups, func(rows []int) bool { return rows[len(rows)-1]-rows[0] >= len(rows) })
}

// dropRedundant drops each numeric key that adds nothing to the others, as a diet does to an animal.
func (s *idSearch) dropRedundant() {
	for i := len(s.ids); i < len(s.keys); i++ {
		c, others := s.keys[i], slices.Delete(slices.Clone(s.keys), i, i+1)
		if c.kind == text.NumberKind && len(others) > 0 && len(groupRows(allRows(s.lines.Count), others...)) == len(s.groups) {
			s.keys, s.p.others, i = others, append(s.p.others, c), i-1
		}
	}
}

// byInfluxTable takes InfluxDB's table, if the tags were dropped and nothing else tells its series apart.
// Tables that follow one another in time are windows of one series.
func (s *idSearch) byInfluxTable() {
	i := slices.IndexFunc(s.columns, s.isInfluxTable)
	if i < 0 || s.columns[i].isConstant(series.RowNumbers(s.lines.Count)) {
		return
	}
	overlap := func(rows []int) bool {
		return !series.IsMonotonic(series.Pick(s.axis.Ticks, rows)) && !s.columns[i].isConstant(rows)
	}
	if slices.ContainsFunc(s.rows(), overlap) {
		s.take(s.columns[i])
	}
}

// byTurns takes the columns of sensors that report at different times. Left out, they would merge into one zigzag.
func (s *idSearch) byTurns() error {
	const labelReach, numberReach = 1 << 16, 1 << 12
	candidates := slices.DeleteFunc(slices.Concat(s.varyingLabels(), s.numbers()), func(c *column) bool {
		return c.role == ClassRole || c.role == IndexRole || isStateName(c.name) ||
			slices.Contains([]string{"true", "false", "yes", "no", "on", "off"}, strings.ToLower(c.first))
	})
	var rows []int // of one series as it stands, in order of time
	for _, c := range candidates {
		if rows == nil {
			rows = s.firstRows(labelReach)
		}
		named := c.kind == text.TextKind || isIDName(c.name) || suggestsSeries(c.name)
		sample := rows
		if !named {
			sample = rows[:min(len(rows), numberReach)]
		}
		if c.kind == text.NumberKind && !s.p.isSpare(c) {
			continue
		}
		switch t := s.measureTurns(c, sample); {
		case !t.alternate, c.kind == text.NumberKind && (!t.regular && !c.isWhole() || slices.ContainsFunc(c.values, math.IsNaN)):
		case t.regular && (named || areBlocks(groupRows(s.rows(), c))), isIDName(c.name) && (t.uneven || t.zigzag > 2):
			s.take(c)
			rows = nil
		case t.regular && t.offStep, t.zigzag > 2 && (t.regular || named && t.uneven), t.zigzag > 5 && (named || t.uneven):
			if err := s.doubt(c, s.lines.Of(0), "may tell apart series that take turns"); err != nil {
				return err
			}
			rows = nil
		case t.regular && c.isWhole():
			s.src.Note(c.title() + " repeats in turns but is read as a series; pass --id-column " + s.listWith(s.keys, c) + " if it tells series apart")
		}
	}
	return nil
}

// firstRows returns up to so many of the earliest rows of the largest group.
func (s *idSearch) firstRows(most int) []int {
	if s.groups == nil && slices.IsSorted(s.axis.Ticks) {
		return series.RowNumbers(min(most, s.lines.Count))
	}
	group := slices.MaxFunc(s.rows(), func(a, b []int) int { return len(a) - len(b) })
	rows := series.SortedRows(series.Pick(s.axis.Ticks, group))
	rows = rows[:min(most, len(rows))]
	for i, at := range rows {
		rows[i] = group[at]
	}
	return rows
}

// turns is the evidence that a column names series which take turns.
type turns struct {
	alternate bool    // its value seldom lasts, unlike a state, and is no weekday or month
	regular   bool    // each value comes at a step of its own
	uneven    bool    // the rows together have no one step
	offStep   bool    // and that is not due to a few holes
	zigzag    float64 // how much further the values move from row to row than within each series
}

func (s *idSearch) measureTurns(c *column, rows []int) (t turns) {
	const fewestRows = 3
	times := series.Pick(s.axis.Ticks, rows)
	places := map[uint64]int{}
	var groups [][]int
	changes, largest := 0, 0
	for i, row := range rows {
		place, seen := places[c.code(row)]
		if !seen {
			place = len(groups)
			places[c.code(row)], groups = place, append(groups, nil)
		}
		groups[place] = append(groups[place], row)
		largest = max(largest, len(groups[place]))
		if i > 0 && c.code(row) != c.code(rows[i-1]) {
			changes++
		}
	}
	// A slow sensor beside a fast one changes the value twice for each of its rows.
	if len(groups) < 2 || len(rows) < fewestRows*len(groups) || len(rows)-largest < fewestRows || 3*changes < 2*(len(rows)-largest) {
		return t
	}
	step, longest, onStep, steps := series.MedianStep(times), 0.0, 0, 0
	t.uneven, t.regular = !series.IsEven(times), true
	t.offStep = t.uneven && 3*countSteps(times, step) < 2*(len(times)-1)
	for _, group := range groups {
		own := series.Pick(s.axis.Ticks, group)
		usual := series.MedianStep(own)
		near := countSteps(own, usual)
		longest, onStep, steps = max(longest, usual), onStep+near, steps+len(own)-1
		t.regular = t.regular && (len(own) < fewestRows || 2*near >= len(own)-1)
	}
	t.regular = t.regular && 5*onStep >= 4*steps && longest > 1.5*step && changes >= len(rows)-largest
	// Hours, weekdays and months take turns too, within one series.
	calendar := s.axis.Kind == text.DateKind && step >= 15*60 && (longest == day && !t.uneven || longest == 7*day || longest >= 365*day)
	calendar = calendar || s.axis.Kind == text.NumberKind && step == 1 && (longest == 7 || longest == 12 || longest == 24)
	t.alternate = !calendar || isIDName(c.name)
	for _, data := range s.p.data[:min(len(s.p.data), 8)] {
		// A column that never moves within a group may be the same reading in another unit.
		if within := meanChange(data, groups); data != c && (within > 0 || t.regular) {
			t.zigzag = max(t.zigzag, meanChange(data, [][]int{rows})/max(within, math.SmallestNonzeroFloat64))
		}
	}
	return t
}

// countSteps counts the intervals that are close to a step.
func countSteps(times []float64, step float64) (count int) {
	for i := 1; i < len(times); i++ {
		if math.Abs(times[i]-times[i-1]-step) <= step/5 {
			count++
		}
	}
	return count
}

// meanChange is the mean distance between successive values of a column, within groups of rows.
func meanChange(c *column, groups [][]int) float64 {
	sum, count := 0.0, 0.0
	for _, rows := range groups {
		for i := 1; i < len(rows); i++ {
			if change := math.Abs(c.values[rows[i]] - c.values[rows[i-1]]); !math.IsNaN(change) {
				sum, count = sum+change, count+1
			}
		}
	}
	return sum / max(count, 1)
}
