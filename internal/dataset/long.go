package dataset

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// longKeys returns the columns that say which series a row belongs to, or none
// if the table is not in long form.
func longKeys(src *source, g *grid, p *partition, a *axis) (keys []*column, err error) {
	forced := src.Layout == Long
	if a == nil && !forced {
		return nil, nil
	}
	var others []*column
	for _, c := range g.columns {
		isID := c.kind == numberKind && len(p.data) > 0 && (len(p.data) > 1 || p.data[0] != c) &&
			(nameKey(c.name) == "id" || suggestsSeries(c.name) && nameKey(p.data[len(p.data)-1].name) == "value") && c.repeatsMuch()
		switch {
		case isID, c.varies() && (c.role == nameRole || suggestsSeries(c.name) && c.repeatsMuch()):
			keys = append(keys, c)
		case c.varies():
			others = append(others, c)
		}
	}
	n := g.lines.count
	clashes := func(keys []*column) (count int) {
		for _, rows := range groupRows(keys, n) {
			count += countRepeats(pick(a.ticks, rows))
		}
		return count
	}
	if a != nil && len(keys)+len(others) > 0 {
		if src.Layout == Columns && !areMany(clashes(nil), n) {
			return nil, nil
		}
		// Any other label is part of the name if the times need it.
		left := clashes(keys)
		for _, c := range others {
			if with := append(slices.Clone(keys), c); areMany(left, n) && (c.repeatsMuch() || clashes(with) == 0 && len(c.labels.texts) < n) {
				if fewer := clashes(with); fewer < left {
					keys, left = with, fewer
				}
			}
		}
	}
	switch {
	case len(keys) > 0:
	case forced && len(others) > 0:
		keys = others[:1]
	case forced && len(p.data) > 1 && p.data[0].repeatsMuch():
		keys = p.data[:1]
	case src.Layout == "" && len(others) == 1 && len(p.data) == 1 && others[0].position < p.data[0].position &&
		others[0].repeatsMuch() && others[0].role != classRole:
		err = src.doubt(others[0].variesAt, others[0].title()+" may name several series (pass --layout long)", "the column is left out")
	}
	keys = slices.SortedFunc(slices.Values(keys), func(a, b *column) int { return a.position - b.position })
	p.remove(keys)
	return keys, err
}

// groupRows returns the rows of each combination of keys, in order of first sight.
func groupRows(keys []*column, n int) (groups [][]int) {
	places := map[string]int{}
	var key []byte
	for row := range n {
		key = key[:0]
		for _, c := range keys {
			if c.kind == numberKind {
				key = binary.LittleEndian.AppendUint64(key, math.Float64bits(c.values[row]))
			} else {
				key = binary.LittleEndian.AppendUint32(key, c.labels.codes[row])
			}
		}
		place, seen := places[string(key)]
		if !seen {
			place = len(groups)
			places[string(key)], groups = place, append(groups, nil)
		}
		groups[place] = append(groups[place], row)
	}
	return groups
}

// addLong adds a series for each combination of keys and each numeric column.
func addLong(src *source, g *grid, p partition, a *axis, keys []*column) error {
	groups := groupRows(keys, g.lines.count)
	var titles []string
	for _, c := range keys {
		titles = append(titles, c.title())
	}
	src.note(fmt.Sprintf("read in long form: %d series, named by %s", len(groups)*len(p.data), strings.Join(titles, " and ")))
	for _, rows := range groups {
		var parts []string
		for _, c := range keys {
			parts = append(parts, c.text(rows[0]))
		}
		name, line := strings.Join(parts, "/"), g.lines.of(rows[0])
		if strings.Trim(name, "/") == "" {
			return lineError(line, "the row has no name in "+titles[0])
		}
		var l timeline
		if a != nil {
			var err error
			l, err = src.timeline(a.subset(rows), name)
			if err != nil {
				return err
			}
		}
		labels, class := sharedLabels(slices.Concat(keys, p.others), rows)
		for _, c := range p.data {
			values, id := pick(c.values, rows), name
			if len(p.data) > 1 {
				id += "/" + cmp.Or(c.name, strconv.Itoa(c.position+1))
			}
			if src.isBlank(id, values) {
				continue
			}
			if err := src.claim(id, line); err != nil {
				return err
			}
			if err := src.addTimed(l, Series{ID: src.namedID(id, false), Class: class, Labels: labels, Channels: [][]float64{values}}); err != nil {
				return err
			}
		}
	}
	return nil
}

// sharedLabels returns the labels on which the rows of a series agree.
func sharedLabels(columns []*column, rows []int) (labels map[string]string, class string) {
	labels = map[string]string{}
	for _, c := range columns {
		text := c.text(rows[0])
		if text == "" || c.name == "" || slices.ContainsFunc(rows, func(row int) bool { return c.text(row) != text }) {
			continue
		}
		labels[c.name] = text
		if c.role == classRole {
			class = plainClass(text)
		}
	}
	return labels, class
}

// dictionary keeps a column of text as a code for each row.
type dictionary struct {
	codes   []uint32
	texts   []string
	places  map[string]uint32
	size    int  // of the texts, in bytes
	dropped bool // it is free text, which names no series
}

func (d *dictionary) add(cell []byte, b *budget, keep bool) error {
	if d.dropped {
		return nil
	}
	code, seen := d.places[string(cell)]
	if !seen {
		d.size += len(cell)
		if !keep && d.size > 1<<20+8*len(d.codes) {
			*d = dictionary{dropped: true}
			return nil
		}
		if d.places == nil {
			d.places = map[string]uint32{}
		}
		code, d.texts = uint32(len(d.texts)), append(d.texts, string(cell))
		d.places[d.texts[code]] = code
		if err := b.spend(8 + len(cell)/8); err != nil {
			return err
		}
	}
	d.codes = append(d.codes, code)
	return nil
}
