package web

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"
	"strconv"
	"time"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/dtw"
)

// span is part of a series, in the page's x: milliseconds since 1970, or offsets where there are no times.
type span struct {
	ID   string  `json:"id"`
	From float64 `json:"from"`
	To   float64 `json:"to"`
}

// stretch is a span from one point to another. Range has its ends as --from and --to take them.
type stretch struct {
	span
	Range   [2]string `json:"range"`
	Offsets [2]int    `json:"offsets"`
}

func newStretch(s *dataset.Series, first, last int) stretch {
	made := stretch{span: span{s.ID, xOf(s, first), xOf(s, last)}, Offsets: [2]int{s.Offset + first, s.Offset + last}}
	for end, i := range []int{first, last} {
		if made.Range[end] = strconv.Itoa(s.Offset + i); s.Times != nil {
			made.Range[end] = s.Times[i].UTC().Format(time.RFC3339Nano)
		}
	}
	return made
}

func xOf(s *dataset.Series, i int) float64 {
	if s.Times == nil {
		return float64(s.Offset + i)
	}
	return float64(s.Times[i].UnixMicro()) / 1000
}

// before counts the points before x.
func before(s *dataset.Series, x float64) int {
	return sort.Search(len(s.Channels[0]), func(i int) bool { return xOf(s, i) >= x })
}

func nearest(s *dataset.Series, x float64) int {
	i := before(s, x)
	if i == len(s.Channels[0]) || i > 0 && x-xOf(s, i-1) < xOf(s, i)-x {
		i--
	}
	return i
}

// cut returns the points from the one nearest to a span's start, to the one nearest to its end.
func cut(s dataset.Series, at span) dataset.Series {
	first, last := nearest(&s, min(at.From, at.To)), nearest(&s, max(at.From, at.To))
	s.Channels, s.Offset = [][]float64{s.Channels[0][first : last+1]}, s.Offset+first
	if s.Times != nil {
		s.Times = s.Times[first : last+1]
	}
	return s
}

func (t *set) place(id string) (int, error) {
	i, ok := t.index[id]
	if !ok {
		return 0, messages.Errorf(messages.UnknownSeries, "there is no series %q here", id)
	}
	return i, nil
}

// line is a series to draw. A null in Y breaks it. Mean and Deviation are of all its points, not only of those that are left.
type line struct {
	X         messages.Values `json:"x"`
	Y         messages.Values `json:"y"`
	Mean      float64         `json:"mean"`
	Deviation float64         `json:"deviation"`
}

// thin keeps the first, lowest, highest and last point in each column, which draws as all the points
// would (M4: Jugel, Jerzak, Hackenbroich and Markl, 2014). It breaks the line at a hole that is longer than
// maxGap steps and than a column.
func thin(s *dataset.Series, columns, maxGap int) line {
	values := s.Channels[0]
	from, to := xOf(s, 0), xOf(s, len(values)-1)
	width := cmp.Or((to-from)/float64(columns), 1)
	l := line{X: messages.Values{}, Y: messages.Values{}}
	var kept [4]int // the first, lowest, highest and last of the column
	flush := func() {
		for _, i := range slices.Compact(slices.Sorted(slices.Values(kept[:]))) {
			l.X, l.Y = append(l.X, xOf(s, i)), append(l.Y, values[i])
		}
	}
	var count, squares float64
	column := -1
	for i, v := range values {
		if !(math.Abs(v) <= dtw.MaxMagnitude) {
			continue
		}
		x := xOf(s, i)
		at := int((x - from) / width)
		switch {
		case at != column:
			if column >= 0 {
				flush()
			}
			if column >= 0 && i-kept[3] > maxGap && at > column+1 {
				l.X, l.Y = append(l.X, x), append(l.Y, math.NaN())
			}
			column, kept = at, [4]int{i, i, i, i}
		case v < values[kept[1]]:
			kept[1] = i
		case v > values[kept[2]]:
			kept[2] = i
		}
		kept[3] = i
		count++
		step := v - l.Mean
		l.Mean += step / count
		squares += step * (v - l.Mean)
	}
	if column >= 0 {
		flush()
		l.Deviation = math.Sqrt(squares / count)
	}
	return l
}

// thinPoints is thin for values that go by position.
func thinPoints(values []float64, columns int) line {
	return thin(&dataset.Series{Channels: [][]float64{values}}, columns, len(values))
}

type lineRequest struct {
	span
	Columns int `json:"columns"`
}

const mostColumns = 200_000

func (s *server) lines(ctx context.Context, t *set, asked *[]lineRequest) ([]line, error) {
	var all []line
	left := mostColumns
	for _, r := range *asked {
		i, err := t.place(r.ID)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		if left -= r.Columns; r.Columns < 1 || left < 0 {
			return nil, invalidf("a request takes from 1 to %d columns in all", mostColumns)
		}
		part := cut(t.history.Targets[i].Series, r.span)
		all = append(all, thin(&part, r.Columns, s.MaxGap))
	}
	return all, nil
}
