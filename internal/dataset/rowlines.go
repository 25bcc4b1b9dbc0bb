package dataset

import "sort"

// rowLines remembers the line of each row of a table. It stores only the rows
// that do not directly follow the one before, which are few.
type rowLines struct {
	count int
	last  int
	jumps []jump
}

type jump struct{ row, line int }

func (r *rowLines) add(line int) {
	if r.count == 0 || line != r.last+1 {
		r.jumps = append(r.jumps, jump{r.count, line})
	}
	r.count, r.last = r.count+1, line
}

func (r *rowLines) of(row int) int {
	j := r.jumps[sort.Search(len(r.jumps), func(i int) bool { return r.jumps[i].row > row })-1]
	return j.line + row - j.row
}

// skipped returns, for each line between two rows, the row that follows it.
func (r *rowLines) skipped() []int {
	var rows []int
	for _, j := range r.jumps[1:] {
		for range j.line - r.of(j.row-1) - 1 {
			rows = append(rows, j.row)
		}
	}
	return rows
}
