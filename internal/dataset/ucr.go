package dataset

import (
	"fmt"
	"math"
	"strconv"
)

// readUCR reads a series from each row, after its class.
func readUCR(src *source, t *table) error {
	for t.next() {
		if len(withoutEmptyEnd(t.cells)) == 0 {
			continue
		}
		if err := addUCRRow(src, t); err != nil {
			if src.Layout == "" && len(src.Series) == 0 {
				return fmt.Errorf("%w (the file's name makes it UCR: no header, class first; --layout overrides that)", err)
			}
			return err
		}
	}
	return t.finish()
}

func addUCRRow(src *source, t *table) error {
	class := t.label(0)
	values, err := t.values(1)
	switch {
	case err != nil:
		return err
	case class == "":
		return t.cellError(0, "the class is empty")
	case len(src.Series) == 0 && isTime(t.cells[0]):
		return t.cellError(0, show(class)+" is a time, not a class")
	case len(values) == 0:
		return lineError(t.line, "no values follow the class "+show(class))
	}
	return src.add(Series{ID: src.nextID(), Class: plainClass(class), Channels: [][]float64{values}})
}

// plainClass writes a whole number one way, since editions of the archive give
// the same class as 2, 2.0 and 2.0000000e+00.
func plainClass(class string) string {
	if v, ok := parseNumber([]byte(class)); ok && v == math.Trunc(v) && math.Abs(v) < 1e15 {
		if _, err := strconv.Atoi(class); err != nil {
			return strconv.FormatInt(int64(v), 10)
		}
	}
	return class
}
