package dataset

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
)

const ambiguousTable = "a table without a header is ambiguous; pass --layout columns (a series in each column), " +
	"--layout rows (in each row) or --layout ucr (in each row, after its class)"

// addMatrix reads rows of bare numbers, none empty, as a table without a header.
func addMatrix(src *source, rows [][]float64) error {
	ragged := slices.IndexFunc(rows, func(row []float64) bool { return len(row) != len(rows[0]) })
	switch {
	case len(rows) == 1 && src.Layout != UCR:
		return src.add(Series{ID: src.stem, Channels: rows})
	case len(rows[0]) == 1 && ragged < 0:
		return src.add(Series{ID: src.stem, Channels: [][]float64{slices.Concat(rows...)}})
	case src.Layout == "":
		return errors.New(ambiguousTable)
	case src.Layout == Rows, src.Layout == UCR:
		return addMatrixRows(src, rows)
	case ragged >= 0:
		return fmt.Errorf("row 1 has %d values, but row %d has %d; pass --layout rows if each is a series", len(rows[0]), ragged+1, len(rows[ragged]))
	}
	g := &grid{src: src}
	for i := range rows[0] {
		c := &column{position: i, kind: numberKind, line: 1, values: make([]float64, len(rows))}
		for j, row := range rows {
			c.values[j] = row[i]
		}
		g.columns = append(g.columns, c)
	}
	for j := range rows {
		g.lines.add(j + 1)
	}
	return addGrid(src, g)
}

func addMatrixRows(src *source, rows [][]float64) error {
	for i, row := range rows {
		series := Series{ID: src.nextID(), Channels: [][]float64{row}}
		if src.Layout == UCR {
			if len(row) < 2 || math.IsNaN(row[0]) {
				return fmt.Errorf("row %d is not a class and then values", i+1)
			}
			series.Class, series.Channels[0] = plainClass(strconv.FormatFloat(row[0], 'g', -1, 64)), row[1:]
		}
		if err := src.add(series); err != nil {
			return err
		}
	}
	return nil
}
