package labels

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

const maxSelector = 16 << 10

// Selector is conditions on labels, all of which must hold. A label that a series
// lacks has the empty value.
type Selector []matcher

type matcher struct {
	label, value string
	expression   *regexp.Regexp // in place of value
	negated      bool
}

// NewSelector joins labels that must be equal with a PromQL series selector.
// Either may be empty.
func NewSelector(equal map[string]string, promql string) (Selector, error) {
	if len(promql) > maxSelector {
		return nil, fmt.Errorf("the selector has %d bytes; the most is %d", len(promql), maxSelector)
	}
	p := parser{rest: promql}
	for label, value := range equal {
		p.selector = append(p.selector, matcher{label: label, value: value})
	}
	if err := p.parse(); err != nil {
		return nil, fmt.Errorf("selector, at byte %d: %w", len(promql)-len(p.rest), err)
	}
	return p.selector, nil
}

// Matches reports whether the series is selected.
func (s Selector) Matches(k Key) bool {
	for _, m := range s {
		value := k.value(m.label)
		holds := value == m.value
		if m.expression != nil {
			holds = m.expression.MatchString(value)
		}
		if holds == m.negated {
			return false
		}
	}
	return true
}

type parser struct {
	rest     string
	selector Selector
}

func (p *parser) parse() error {
	if name := p.word(); name != "" {
		p.selector = append(p.selector, matcher{label: Name, value: name})
	}
	if p.take("{") {
		for !p.take("}") {
			if err := p.matcher(); err != nil {
				return err
			}
			if !p.take(",") && !strings.HasPrefix(p.rest, "}") {
				return errors.New("expected , or }")
			}
		}
	}
	p.skipSpace()
	if p.rest != "" {
		return errors.New(`expected a name and labels, such as cpu{host=~"web-.*"}`)
	}
	return nil
}

func (p *parser) matcher() (err error) {
	m := matcher{label: p.word()}
	quoted := m.label == ""
	if quoted {
		if m.label, err = p.quoted(); err != nil {
			return errors.New("expected a label's name")
		}
	}
	var expression bool
	switch {
	case p.take("=~"):
		expression = true
	case p.take("!~"):
		expression, m.negated = true, true
	case p.take("!="):
		m.negated = true
	case p.take("="):
	case quoted:
		p.selector = append(p.selector, matcher{label: Name, value: m.label})
		return nil
	default:
		return errors.New("expected =, !=, =~ or !~")
	}
	if m.value, err = p.quoted(); err != nil {
		return errors.New("expected a value in quotes")
	}
	if expression {
		// Alone first, so that an unbalanced one cannot escape the anchors.
		if _, err = regexp.Compile(m.value); err == nil {
			m.expression, err = regexp.Compile("^(?s:" + m.value + ")$")
		}
	}
	p.selector = append(p.selector, m)
	return err
}

func (p *parser) skipSpace() { p.rest = strings.TrimLeft(p.rest, " \t\r\n") }

func (p *parser) take(text string) (found bool) {
	p.skipSpace()
	p.rest, found = strings.CutPrefix(p.rest, text)
	return found
}

func (p *parser) word() string {
	p.skipSpace()
	word := p.rest[:wordLength(p.rest)]
	p.rest = p.rest[len(word):]
	return word
}

// quoted reads text as PromQL does: in either kind of quotes with Go's escapes,
// or raw in backquotes.
func (p *parser) quoted() (string, error) {
	if p.take("`") {
		text, rest, closed := strings.Cut(p.rest, "`")
		p.rest = rest
		if !closed {
			return "", strconv.ErrSyntax
		}
		return text, nil
	}
	opening := p.rest
	if !p.take(`"`) && !p.take(`'`) {
		return "", strconv.ErrSyntax
	}
	var text strings.Builder
	for !strings.HasPrefix(p.rest, opening[:1]) {
		r, multibyte, rest, err := strconv.UnquoteChar(p.rest, opening[0])
		if err != nil {
			return "", err
		}
		if multibyte {
			text.WriteRune(r)
		} else {
			text.WriteByte(byte(r)) // \xc3 and \303 are one byte of a character
		}
		p.rest = rest
	}
	p.rest = p.rest[1:]
	return text.String(), nil
}
