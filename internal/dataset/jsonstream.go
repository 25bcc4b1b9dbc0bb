package dataset

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// jsonStream reads JSON a token at a time, and knows its line.
type jsonStream struct {
	*jsontext.Decoder
	text   *jsonText
	budget *budget
}

func newJSONStream(r io.Reader, b *budget) *jsonStream {
	input := &jsonText{r: r}
	return &jsonStream{Decoder: jsontext.NewDecoder(input), text: input, budget: b}
}

// jsonText counts lines, and turns the bare NaN that Python writes into "?".
type jsonText struct {
	r               io.Reader
	lines           int
	quoted, escaped bool
	matched         int // letters of NaN
}

func (t *jsonText) Read(p []byte) (int, error) {
	n, err := t.r.Read(p)
	for i, c := range p[:n] {
		if c == '\n' {
			t.lines++
		}
		switch {
		case t.escaped:
			t.escaped = false
		case t.quoted:
			t.quoted, t.escaped = c != '"', c == '\\'
		case c == "NaN"[t.matched]:
			p[i], t.matched = `"?"`[t.matched], (t.matched+1)%3
		case t.matched > 0:
			p[i], t.matched = 0, 0 // any other word stays a fault
		default:
			t.quoted = c == '"'
		}
	}
	return n, err
}

// line is that of the last token.
func (j *jsonStream) line() int { return j.lineAfter(0) }

func (j *jsonStream) lineAfter(skip int64) int {
	unread := j.UnreadBuffer()
	return 1 + j.text.lines - bytes.Count(unread[min(max(skip, 0), int64(len(unread))):], []byte("\n"))
}

// locate gives a fault its line.
func (j *jsonStream) locate(err error) error {
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return lineError(j.lineAfter(syntax.ByteOffset-j.InputOffset()), "this is not valid JSON: "+syntax.Err.Error())
	}
	if _, located := errors.AsType[*lineFault](err); located || err == nil {
		return err
	}
	return fmt.Errorf("line %d: %w", j.line(), err)
}

// expect reads a token of one kind.
func (j *jsonStream) expect(kind jsontext.Kind, what string) (jsontext.Token, error) {
	token, err := j.ReadToken()
	if err == nil && token.Kind() != kind {
		err = fmt.Errorf("expected %s, not %s, at %s", what, show(token.String()), show(string(j.StackPointer())))
	}
	return token, err
}

// list calls element for each element of a list. Null is an empty one.
func (j *jsonStream) list(element func() error) error { return j.each('[', ']', "a list", element) }

// object calls member to read the value of each name.
func (j *jsonStream) object(member func(name string) error) error {
	return j.each('{', '}', "an object", func() error {
		name, err := j.string()
		if err != nil {
			return err
		}
		return member(name)
	})
}

func (j *jsonStream) each(open, end jsontext.Kind, what string, item func() error) error {
	if j.PeekKind() == 'n' {
		return j.SkipValue()
	}
	_, err := j.expect(open, what)
	for err == nil && j.PeekKind() != end {
		err = item()
	}
	if err == nil {
		_, err = j.ReadToken()
	}
	return err
}

func (j *jsonStream) string() (string, error) {
	token, err := j.expect('"', "text")
	if err != nil {
		return "", err
	}
	return token.String(), nil
}

// scalar returns text without its quotes, a number as written, or nothing for null.
func (j *jsonStream) scalar() ([]byte, error) {
	switch kind := j.PeekKind(); kind {
	case '[', '{', ']', '}':
		_, err := j.expect('0', "a number")
		return nil, err
	case 'n':
		return nil, j.SkipValue()
	}
	raw, err := j.ReadValue()
	if err == nil && raw[0] == '"' {
		return jsontext.AppendUnquote(nil, raw)
	}
	return raw, err
}

// number reads a value. Prometheus writes it as text, where it may be infinite.
func (j *jsonStream) number(infinite bool) (float64, error) {
	text, err := j.scalar()
	if err != nil {
		return 0, err
	}
	v, ok := plainValue(text)
	switch {
	case ok:
	case infinite && strings.TrimLeft(string(text), "+-") == "Inf":
		v = math.Inf(1)
	default:
		return 0, fmt.Errorf("%s is not a finite number", show(text))
	}
	return v, j.budget.spend(1)
}

func (j *jsonStream) appendNumber(values *[]float64, infinite bool) error {
	v, err := j.number(infinite)
	if len(*values) == cap(*values) {
		*values = slices.Grow(*values, len(*values))
	}
	*values = append(*values, v)
	return err
}

func (j *jsonStream) labels() (labels map[string]string, err error) {
	err = j.object(func(name string) (err error) {
		if labels == nil {
			labels = map[string]string{}
		}
		labels[name], err = j.string()
		return err
	})
	return labels, err
}
