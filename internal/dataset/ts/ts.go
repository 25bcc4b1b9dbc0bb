// Package ts reads the .ts format of sktime and aeon, and the .tsf of the Monash forecasting archive.
package ts

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// header is what the @ lines of a .ts file declare.
type header struct {
	labelled bool     // each series ends in a class or a regression target
	classes  []string // the classes allowed, if listed
	channels int      // 0 until declared or seen
	length   int      // 0 if not declared
	stamped  bool     // each value is written (time,value)
	ragged   bool     // the series may differ in length
}

// Read reads a series from each line: commas between values, colons between channels and before the class.
func Read(src *series.Source, in *text.Lines) error {
	if err := src.CheckNotTable(".ts"); err != nil {
		return err
	}
	var h header
	inData := false
	for in.Next() {
		var err error
		switch line := text.Trim(in.Text); {
		case text.IsComment(line):
		case inData:
			err = addLine(src, &h, line, in.Number)
		case bytes.EqualFold(line, []byte("@data")):
			inData = true
		default:
			err = h.declare(strings.Fields(string(line)))
		}
		if _, hasLine := errors.AsType[*text.LineError](err); hasLine {
			return err
		} else if err != nil {
			return text.ErrorAt(in.Number, err.Error())
		}
	}
	return in.Err
}

func (h *header) declare(words []string) error {
	key := strings.ToLower(words[0])
	switch {
	case key == "@problemname", key == "@missing":
		return nil
	case len(words) < 2:
		return fmt.Errorf("expected a .ts setting with its value, or @data, not %s", text.Quote(words[0]))
	}
	on, notBool := strconv.ParseBool(words[1])
	count, notCount := strconv.ParseUint(words[1], 10, 31)
	var bad error
	switch key {
	case "@timestamps":
		bad, h.stamped = notBool, on
	case "@univariate":
		bad = notBool
		if on {
			h.channels = 1
		}
	case "@equallength":
		bad, h.ragged = notBool, !on
	case "@classlabel", "@targetlabel":
		bad = notBool
		if on {
			h.labelled, h.classes = true, words[2:]
		}
	case "@dimensions", "@dimension":
		bad, h.channels = notCount, int(count)
	case "@serieslength":
		bad, h.length = notCount, int(count)
	default:
		return fmt.Errorf("%s is not a setting of the .ts format", text.Quote(words[0]))
	}
	if bad != nil {
		return fmt.Errorf("%s cannot be %s", key, text.Quote(words[1]))
	}
	return nil
}

func addLine(src *series.Source, h *header, line []byte, number int) error {
	parts := splitChannels(line)
	class := ""
	if h.labelled {
		class, parts = string(text.Trim(parts[len(parts)-1])), parts[:len(parts)-1]
		listed := slices.ContainsFunc(h.classes, func(c string) bool { return strings.EqualFold(c, class) })
		switch {
		case len(parts) == 0, class == "":
			return fmt.Errorf("the series does not end in %q, as the header declares", ":class")
		case len(h.classes) > 0 && !listed:
			return fmt.Errorf("the class %s is not one that @classLabel lists", text.Quote(class))
		}
	}
	h.channels = cmp.Or(h.channels, len(parts))
	if len(parts) != h.channels {
		return fmt.Errorf("%d channels where %d are expected", len(parts), h.channels)
	}
	var times series.Timestamps
	if h.stamped {
		if err := takeStamps(src, parts, &times); err != nil {
			return err
		}
	}
	channels, err := series.ParseChannels(parts, src.Options)
	if err != nil {
		return err
	}
	if n := len(channels[0]); h.length > 0 && !h.ragged && n != h.length {
		return fmt.Errorf("the series has %d values, but @seriesLength is %d", n, h.length)
	}
	id := src.NextID()
	l, err := src.TimelineOf(&times, func(int) int { return number }, id)
	if err := cmp.Or(err, src.Budget.Spend(len(channels)*len(channels[0]))); err != nil {
		return err
	}
	return src.AddTimed(l, series.Series{ID: id, Class: series.CanonicalClass(class), Channels: channels})
}

// splitChannels cuts at the colons that are not inside a time stamp.
func splitChannels(line []byte) (parts [][]byte) {
	if !bytes.Contains(line, []byte("(")) {
		return bytes.Split(line, []byte(":"))
	}
	start, inside := 0, false
	for i, c := range line {
		inside = c == '(' || inside && c != ')'
		if c == ':' && !inside {
			parts, start = append(parts, line[start:i]), i+1
		}
	}
	return append(parts, line[start:])
}

// takeStamps reduces each channel from "(time,value),..." to its values.
func takeStamps(src *series.Source, parts [][]byte, times *series.Timestamps) error {
	var first []string
	for c, rest := range parts {
		var texts []string
		var values [][]byte
		for rest = text.Trim(rest); len(rest) > 0; rest = bytes.TrimLeft(rest, ", \t") {
			pair, after, closed := bytes.Cut(rest, []byte(")"))
			comma := bytes.LastIndexByte(pair, ',')
			if !closed || comma < 0 || pair[0] != '(' {
				return fmt.Errorf("expected (time,value), as @timeStamps declares, not %s", text.Quote(rest))
			}
			texts, values, rest = append(texts, string(text.Trim(pair[1:comma]))), append(values, pair[comma+1:]), after
		}
		if c == 0 {
			first = texts
		} else if !slices.Equal(texts, first) {
			return fmt.Errorf("channel %d has other time stamps than channel 1, and channels must share them", c+1)
		}
		parts[c] = bytes.Join(values, []byte(","))
	}
	for _, stamp := range first {
		if err := times.Add(stamp, src.Dates); err != nil {
			return err
		}
	}
	return nil
}
