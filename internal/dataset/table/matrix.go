package table

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// AddMatrix reads rows of bare numbers, none empty, as a table without a header.
func AddMatrix(src *series.Source, rows [][]float64) error {
	ragged := slices.IndexFunc(rows, func(row []float64) bool { return len(row) != len(rows[0]) })
	switch named := src.NamesColumns(); {
	case src.Layout == series.UCR && (len(rows[0]) > 1 || ragged >= 0 || len(rows) == 1), src.Layout == series.Rows && len(rows) > 1 && (len(rows[0]) > 1 || ragged >= 0):
		return cmp.Or(src.CheckNotTable("bare rows of numbers"), addMatrixRows(src, rows))
	case !named && (len(rows) == 1 || len(rows[0]) == 1 && ragged < 0):
		values := rows[0]
		if len(rows) > 1 {
			values = slices.Concat(rows...)
		}
		return cmp.Or(src.CheckNotTable("a list of numbers"), src.Add(series.Series{ID: src.Stem, Channels: [][]float64{values}}))
	case !named && src.Layout == "":
		return errors.New(ambiguousTable)
	case ragged >= 0:
		return fmt.Errorf("row 1 has %d values, but row %d has %d; pass --layout rows if each is a series", len(rows[0]), ragged+1, len(rows[ragged]))
	}
	if err := src.Budget.Spend(series.Overhead * len(rows[0])); err != nil {
		return err
	}
	g := &grid{src: src, description: &description{layout: series.Columns}}
	for i := range rows[0] {
		c := &column{position: i, kind: text.NumberKind, line: 1, values: make([]float64, len(rows))}
		for j, row := range rows {
			c.values[j] = row[i]
		}
		g.columns = append(g.columns, c)
	}
	for j := range rows {
		g.lines.Add(j + 1)
	}
	if err := cmp.Or(checkNoLines(src.Options, "bare rows of numbers"), g.takeFlags(src.Options)); err != nil {
		return err
	}
	return g.guessAndRead()
}

func addMatrixRows(src *series.Source, rows [][]float64) error {
	for i, row := range rows {
		s := series.Series{ID: src.NextID(), Channels: [][]float64{row}}
		if src.Layout == series.UCR {
			if len(row) < 2 || math.IsNaN(row[0]) {
				return fmt.Errorf("row %d is not a class and then values", i+1)
			}
			s.Class, s.Channels[0] = series.CanonicalClass(strconv.FormatFloat(row[0], 'g', -1, 64)), row[1:]
		}
		if err := src.Add(s); err != nil {
			return err
		}
	}
	return nil
}
