package dataset

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// tsHeader is what the @ lines of a .ts file declare.
type tsHeader struct {
	labelled bool     // each series ends in a class or a regression target
	classes  []string // the classes allowed, if listed
	channels int      // 0 until declared or seen
	length   int      // 0 if not declared
	ragged   bool     // the series may differ in length
}

func isTSComment(line []byte) bool { return line[0] == '#' || line[0] == '%' }

// isTS looks past comments for an @ line. ARFF starts the same way and is
// refused by its keywords; "@timestamp,value" is the header of a table.
func isTS(in *lines) bool {
	const mostComments = 1000
	for i := range mostComments {
		head := in.peek(i + 1)
		if len(head) <= i {
			break
		}
		if line := trim(head[i]); !isTSComment(line) {
			return line[0] == '@' && !bytes.ContainsAny(line, ",;") && !bytes.EqualFold(bytes.Fields(line)[0], []byte("@timestamp"))
		}
	}
	return false
}

// readTS reads the format of sktime and aeon: a series a line, commas between
// values, colons between channels and before the class.
func (s *source) readTS(in *lines) error {
	var h tsHeader
	inData := false
	for in.next() {
		var err error
		switch line := trim(in.text); {
		case isTSComment(line):
		case inData:
			err = s.addTSLine(&h, line)
		case bytes.EqualFold(line, []byte("@data")):
			inData = true
		default:
			err = h.declare(strings.Fields(string(line)))
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", in.number, err)
		}
	}
	return in.err
}

func (h *tsHeader) declare(words []string) error {
	key := strings.ToLower(words[0])
	switch {
	case key == "@relation", key == "@attribute":
		return unsupported("ARFF")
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
		if bad = notBool; on {
			return unsupported("a .ts file with time stamps")
		}
	case "@univariate":
		if bad = notBool; on {
			h.channels = 1
		}
	case "@equallength":
		bad, h.ragged = notBool, !on
	case "@classlabel", "@targetlabel":
		if bad = notBool; on {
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

func (s *source) addTSLine(h *tsHeader, line []byte) error {
	parts := bytes.Split(line, []byte(":"))
	class := ""
	if h.labelled {
		class, parts = string(trim(parts[len(parts)-1])), parts[:len(parts)-1]
		listed := slices.ContainsFunc(h.classes, func(c string) bool { return strings.EqualFold(c, class) })
		switch {
		case len(parts) == 0, class == "":
			return fmt.Errorf("the series does not end in %q, as the header declares", ":class")
		case !utf8.ValidString(class), len(h.classes) > 0 && !listed:
			return fmt.Errorf("the class %s is not one that @classLabel lists in UTF-8", show(class))
		}
	}
	if h.channels == 0 {
		h.channels = len(parts)
	}
	if len(parts) != h.channels {
		return fmt.Errorf("%d channels where %d are expected", len(parts), h.channels)
	}
	channels := make([][]float64, len(parts))
	for i, part := range parts {
		var err error
		if channels[i], err = tsValues(part); err != nil {
			return err
		}
		switch n := len(channels[i]); {
		case h.length > 0 && !h.ragged && n != h.length:
			return fmt.Errorf("channel %d has %d values, but @seriesLength is %d", i+1, n, h.length)
		case n != len(channels[0]):
			return fmt.Errorf("channel %d has %d values, but channel 1 has %d", i+1, n, len(channels[0]))
		}
	}
	s.add(s.nextID(), plainClass(class), channels...)
	return nil
}

func tsValues(text []byte) ([]float64, error) {
	comma := []byte(",")
	values := make([]float64, 0, bytes.Count(text, comma)+1)
	for cell := range bytes.SplitSeq(text, comma) {
		cell = trim(cell)
		v, ok := parseNumber(cell)
		if !ok {
			if !isMissing(cell) {
				return nil, fmt.Errorf("%s is not a finite number", show(cell))
			}
			v = math.NaN()
		}
		values = append(values, v)
	}
	return values, nil
}
