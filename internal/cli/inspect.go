package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/labels"
)

type inspectCmd struct {
	Set string `arg:"" help:"A file, a folder of files, - for standard input, or promql:QUERY."`
	outputFlags
	inputFlags
}

func (c *inspectCmd) Run(ctx context.Context, console *daemon.Console) error {
	from, to, err := c.parseRange(c.From, c.To)
	if err != nil {
		return err
	}
	set, err := c.readSet(ctx, c.Set, from, to, console)
	if err != nil {
		return err
	}
	usable, err := c.usable(c.Set, set.Series, from, to, console)
	if err != nil {
		return err
	}
	if err := c.printSeries(usable, console); err != nil {
		return err
	}
	// CSV and JSON hold nothing but rows.
	out, lines := console.Err, flagLines(set.Files)
	if c.Output == report.Table && lines != "" {
		out, lines = console.Out, "\n"+lines
	}
	_, err = io.WriteString(out, lines)
	return err
}

func (c *inspectCmd) printSeries(set []dataset.Series, console *daemon.Console) error {
	timeWidth, classWidth := 0, 0
	for _, s := range set {
		start, end := timeSpan(s)
		timeWidth, classWidth = max(timeWidth, len(start), len(end)), max(classWidth, report.Width(s.Class))
	}
	columns := []report.Column{
		idColumn("id", set), {Name: "points", Width: 7, Right: true}, {Name: "channels", Right: true}, {Name: "gaps", Width: 5, Right: true},
		{Name: "first", Width: 11, Right: true}, {Name: "last", Width: 11, Right: true}, {Name: "min", Width: 11, Right: true}, {Name: "max", Width: 11, Right: true},
	}
	// A table leaves out the columns that would be empty.
	all := c.Output != report.Table
	if all || timeWidth > 0 {
		columns = append(columns, report.Column{Name: "start", Width: timeWidth}, report.Column{Name: "end", Width: timeWidth})
	}
	if all || classWidth > 0 {
		columns = append(columns, report.Column{Name: "class", Width: classWidth})
	}
	w := c.writer(console, columns...)
	for _, s := range set {
		gaps, low, high := 0, math.Inf(1), math.Inf(-1)
		for _, values := range s.Channels {
			for _, v := range values {
				if math.IsNaN(v) {
					gaps++
				} else {
					low, high = min(low, v), max(high, v)
				}
			}
		}
		values := s.Channels[0]
		w.Text(s.ID)
		for _, count := range []int{len(values), len(s.Channels), gaps} {
			w.Int(int64(count))
		}
		for _, v := range []float64{values[0], values[len(values)-1], low, high} {
			w.Float(v)
		}
		if start, end := timeSpan(s); all || timeWidth > 0 {
			w.Text(start)
			w.Text(end)
		}
		if all || classWidth > 0 {
			w.Text(s.Class)
		}
	}
	return w.Flush()
}

func timeSpan(s dataset.Series) (start, end string) {
	if s.Times == nil {
		return "", ""
	}
	return s.Times[0].Format(time.RFC3339Nano), s.Times[len(s.Times)-1].Format(time.RFC3339Nano)
}

// flagLines has one line if all the files agree, and else a line for each.
func flagLines(files []dataset.File) string {
	var each strings.Builder
	distinct, last := 0, ""
	for i, file := range files {
		line := labels.Printable(file.Options.CommandLine())
		if i == 0 || line != last {
			distinct, last = distinct+1, line
		}
		fmt.Fprintf(&each, "flags for %s: %s\n", labels.Printable(file.Name), cmp.Or(line, "none"))
	}
	switch {
	case distinct > 1:
		return each.String()
	case last != "":
		return "flags: " + last + "\n"
	}
	return ""
}
