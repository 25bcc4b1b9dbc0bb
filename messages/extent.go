package messages

import (
	"bytes"

	"github.com/go-json-experiment/json/jsontext"
)

// Extent is the size of what a [Series] or a [Compare] would decode to.
type Extent struct {
	// Nesting is the depth of the JSON.
	Nesting int
	// Points, Channels and Targets are the longest lists of their kind.
	Points, Channels, Targets int
	// QueryPoints is the length of a query given in place, and TargetPoints the
	// summed lengths of such targets.
	QueryPoints, TargetPoints int
}

// role is what a list or an object holds.
type role uint8

const (
	otherRole role = iota
	queryRole
	targetsRole
	channelsRole
)

func roleOf(quoted []byte) role {
	var buf [16]byte
	name := quoted
	if len(quoted) <= 6*len(`"channels"`) { // at six bytes for an escaped letter
		name, _ = jsontext.AppendUnquote(buf[:0], quoted)
	}
	switch string(name) {
	case "query":
		return queryRole
	case "targets":
		return targetsRole
	case "channels":
		return channelsRole
	}
	return otherRole
}

// level is a list or an object that is still open.
type level struct {
	list  bool
	role  role
	items int
	// longest is the longest list of points inside.
	longest int
}

// Measure lets a limit be applied before a body is decoded. It reads any bytes in
// linear time, allocates next to nothing, and stops at a nesting past deepest. Of
// broken JSON, it counts at least what a decoder would have reached.
func Measure(body []byte, deepest int) (c Extent) {
	open := make([]level, 1, 8)
	var name []byte // of the member being read
	for i := 0; i < len(body) && c.Nesting <= deepest; i++ {
		top := &open[len(open)-1]
		switch b := body[i]; b {
		case ' ', '\t', '\r', '\n':
		case ',':
			top.items++
		case ']', '}':
			if len(open) > 1 {
				open = c.close(open)
			}
		case '"':
			end := i + stringLength(body[i:])
			top.items, name, i = max(top.items, 1), body[i:end], end-1
		case '[', '{':
			top.items = max(top.items, 1)
			next := level{list: b == '['}
			if !top.list {
				next.role = roleOf(name)
			}
			if next.list {
				run := numbers(body[i+1:])
				i += len(run)
				if len(bytes.TrimSpace(run)) > 0 {
					next.items = 1 + bytes.Count(run, []byte{','})
				}
			}
			open = append(open, next)
			c.Nesting = max(c.Nesting, len(open)-1)
		default:
			top.items = max(top.items, 1)
		}
	}
	for len(open) > 1 {
		open = c.close(open)
	}
	return c
}

// close counts the innermost level, and returns the others.
func (c *Extent) close(open []level) []level {
	l, parent := open[len(open)-1], &open[len(open)-2]
	switch {
	case !l.list && l.role == queryRole:
		c.QueryPoints = max(c.QueryPoints, l.longest)
	case !l.list && parent.role == targetsRole:
		c.TargetPoints += l.longest
	case !l.list:
	case l.role == targetsRole:
		c.Targets = max(c.Targets, l.items)
	case l.role == channelsRole:
		c.Channels = max(c.Channels, l.items)
	default:
		c.Points, l.longest = max(c.Points, l.items), l.items
	}
	parent.longest = max(parent.longest, l.longest)
	return open[:len(open)-1]
}

// stringLength counts both quotes, or to the end if the second is missing.
func stringLength(text []byte) int {
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return len(text)
}

// numbers returns what comes before the next bracket, brace or quote. Nearly all
// bytes pass here, and a search for one byte is vectorised where one for five is not.
func numbers(text []byte) []byte {
	for _, c := range []byte(`[]{}"`) {
		if end := bytes.IndexByte(text, c); end >= 0 {
			text = text[:end]
		}
	}
	return text
}
