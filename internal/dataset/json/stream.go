package json

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/sdtw/sdtw/internal/dataset/text"
)

// stream reads JSON a token at a time, and knows its line.
type stream struct {
	*jsontext.Decoder
	input  *lineCounter
	budget *text.Budget
}

func newStream(r io.Reader, b *text.Budget) *stream {
	input := &lineCounter{r: r}
	return &stream{Decoder: jsontext.NewDecoder(input), input: input, budget: b}
}

// lineCounter counts lines, and turns the bare NaN that Python writes into "?".
type lineCounter struct {
	r               io.Reader
	lines           int
	quoted, escaped bool
	matched         int // how many letters of NaN have been seen
}

func (t *lineCounter) Read(p []byte) (int, error) {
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
			p[i], t.matched = 0, 0 // any other bare word stays a syntax error
		default:
			t.quoted = c == '"'
		}
	}
	return n, err
}

// line returns the line of the last token.
func (j *stream) line() int { return j.lineAfter(0) }

func (j *stream) lineAfter(skip int64) int {
	unread := j.UnreadBuffer()
	return 1 + j.input.lines - bytes.Count(unread[min(max(skip, 0), int64(len(unread))):], []byte("\n"))
}

// withLine adds the line to an error that lacks one.
func (j *stream) withLine(err error) error {
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return text.ErrorAt(j.lineAfter(syntax.ByteOffset-j.InputOffset()), "this is not valid JSON: "+syntax.Err.Error())
	}
	if _, hasLine := errors.AsType[*text.LineError](err); hasLine || err == nil {
		return err
	}
	return fmt.Errorf("line %d: %w", j.line(), err)
}

// expect reads a token of one kind.
func (j *stream) expect(kind jsontext.Kind, what string) (jsontext.Token, error) {
	token, err := j.ReadToken()
	if err == nil && token.Kind() != kind {
		err = fmt.Errorf("expected %s, not %s, at %s", what, text.Quote(token.String()), text.Quote(string(j.StackPointer())))
	}
	return token, err
}

// list calls element for each element of a list. Null is an empty one.
func (j *stream) list(element func() error) error { return j.each('[', ']', "a list", element) }

// object calls member to read the value of each name.
func (j *stream) object(member func(name string) error) error {
	return j.each('{', '}', "an object", func() error {
		name, err := j.string()
		if err != nil {
			return err
		}
		return member(name)
	})
}

func (j *stream) each(open, end jsontext.Kind, what string, item func() error) error {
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

func (j *stream) string() (string, error) {
	token, err := j.expect('"', "text")
	if err != nil {
		return "", err
	}
	return token.String(), nil
}

// scalar returns text without its quotes, a number as written, or nothing for null.
func (j *stream) scalar() ([]byte, error) {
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
func (j *stream) number(infinite bool) (float64, error) {
	raw, err := j.scalar()
	if err != nil {
		return 0, err
	}
	v, ok := text.ParseValue(raw)
	switch {
	case ok:
	case infinite && strings.TrimLeft(string(raw), "+-") == "Inf":
		v = math.Inf(1)
	default:
		return 0, fmt.Errorf("%s is not a finite number", text.Quote(raw))
	}
	return v, j.budget.Spend(1)
}

func (j *stream) appendNumber(values *text.Values, infinite bool) error {
	v, err := j.number(infinite)
	values.Append(v)
	return err
}

func (j *stream) labels() (labels map[string]string, err error) {
	err = j.object(func(name string) (err error) {
		if labels == nil {
			labels = map[string]string{}
		}
		labels[name], err = j.string()
		return err
	})
	return labels, err
}
