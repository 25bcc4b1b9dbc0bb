package dataset

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// tsHeader is what the @ lines of a .ts file declare.
type tsHeader struct {
	labelled bool     // each series ends in a class or a regression target
	classes  []string // the classes allowed, if listed
	channels int      // 0 until declared or seen
	length   int      // 0 if not declared
	stamped  bool     // each value is written (time,value)
	ragged   bool     // the series may differ in length
}

// readTS reads the format of sktime and aeon: a series a line, commas between
// values, colons between channels and before the class.
func readTS(src *source, in *lines) error {
	var h tsHeader
	inData := false
	for in.next() {
		var err error
		switch line := trim(in.text); {
		case isComment(line):
		case inData:
			err = addTSLine(src, &h, line, in.number)
		case bytes.EqualFold(line, []byte("@data")):
			inData = true
		default:
			err = h.declare(strings.Fields(string(line)))
		}
		if _, located := errors.AsType[*lineFault](err); located {
			return err
		} else if err != nil {
			return lineError(in.number, err.Error())
		}
	}
	return in.err
}

func (h *tsHeader) declare(words []string) error {
	key := strings.ToLower(words[0])
	switch {
	case key == "@problemname", key == "@missing":
		return nil
	case len(words) < 2:
		return fmt.Errorf("expected a .ts setting with its value, or @data, not %s", show(words[0]))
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
		return fmt.Errorf("%s is not a setting of the .ts format", show(words[0]))
	}
	if bad != nil {
		return fmt.Errorf("%s cannot be %s", key, show(words[1]))
	}
	return nil
}

func addTSLine(src *source, h *tsHeader, line []byte, number int) error {
	parts := splitChannels(line)
	class := ""
	if h.labelled {
		class, parts = string(trim(parts[len(parts)-1])), parts[:len(parts)-1]
		listed := slices.ContainsFunc(h.classes, func(c string) bool { return strings.EqualFold(c, class) })
		switch {
		case len(parts) == 0, class == "":
			return fmt.Errorf("the series does not end in %q, as the header declares", ":class")
		case len(h.classes) > 0 && !listed:
			return fmt.Errorf("the class %s is not one that @classLabel lists", show(class))
		}
	}
	if h.channels == 0 {
		h.channels = len(parts)
	}
	if len(parts) != h.channels {
		return fmt.Errorf("%d channels where %d are expected", len(parts), h.channels)
	}
	var times stamps
	if h.stamped {
		if err := takeStamps(src, parts, &times); err != nil {
			return err
		}
	}
	channels, err := plainChannels(parts)
	if err != nil {
		return err
	}
	if n := len(channels[0]); h.length > 0 && !h.ragged && n != h.length {
		return fmt.Errorf("the series has %d values, but @seriesLength is %d", n, h.length)
	}
	id := src.nextID()
	l, err := src.stampedTimeline(&times, func(int) int { return number }, id)
	if err := cmp.Or(err, src.budget.spend(len(channels)*len(channels[0]))); err != nil {
		return err
	}
	return src.addTimed(l, Series{ID: id, Class: plainClass(class), Channels: channels})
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
func takeStamps(src *source, parts [][]byte, times *stamps) error {
	var first []string
	for c, rest := range parts {
		var texts []string
		var values [][]byte
		for rest = trim(rest); len(rest) > 0; rest = bytes.TrimLeft(rest, ", \t") {
			pair, after, closed := bytes.Cut(rest, []byte(")"))
			comma := bytes.LastIndexByte(pair, ',')
			if !closed || comma < 0 || pair[0] != '(' {
				return fmt.Errorf("expected (time,value), as @timeStamps declares, not %s", show(rest))
			}
			texts, values, rest = append(texts, string(trim(pair[1:comma]))), append(values, pair[comma+1:]), after
		}
		if c == 0 {
			first = texts
		} else if !slices.Equal(texts, first) {
			return fmt.Errorf("channel %d has other time stamps than channel 1, and channels must share them", c+1)
		}
		parts[c] = bytes.Join(values, []byte(","))
	}
	for _, text := range first {
		if err := times.add(text, src.Dates); err != nil {
			return err
		}
	}
	return nil
}

// plainChannels reads channels of values between commas.
func plainChannels(parts [][]byte) ([][]float64, error) {
	comma := []byte(",")
	channels := make([][]float64, len(parts))
	for i, part := range parts {
		values := make([]float64, 0, bytes.Count(part, comma)+1)
		for cell := range bytes.SplitSeq(part, comma) {
			v, ok := plainValue(trim(cell))
			if !ok {
				return nil, fmt.Errorf("%s is not a finite number", show(cell))
			}
			values = append(values, v)
		}
		channels[i] = values
	}
	return channels, sameLength(channels)
}

func sameLength(channels [][]float64) error {
	for i, values := range channels {
		if len(values) != len(channels[0]) {
			return fmt.Errorf("channel %d has %d values, but channel 1 has %d", i+1, len(values), len(channels[0]))
		}
	}
	return nil
}
