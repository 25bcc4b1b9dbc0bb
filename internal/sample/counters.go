package sample

import (
	"errors"
	"fmt"
	"regexp"
)

// CounterNames tells counters from gauges by their names. The tags make its fields flags.
type CounterNames struct {
	Counters     string `default:".*_(total|count|sum|bucket)" help:"Expression for the names of counters, which are taken as rates."`
	MoreCounters string `placeholder:"EXPR" help:"Expression for further counters, beside those of --counters. It overrules a declared type."`
	Gauges       string `placeholder:"EXPR" help:"Expression for names that are not counters, though they look so. It overrules a declared type."`
}

// Compile returns the test of a name that has no declared type. Its error names the flag at fault.
func (c CounterNames) Compile() (isCounter func(name string) bool, err error) {
	rules, err := c.Rules()
	return func(name string) bool { return rules.Kind(name, Untyped) == Counter }, err
}

// Rules is CounterNames, compiled.
type Rules struct{ counters, more, gauges *regexp.Regexp }

// Rules compiles the expressions. Its error names the flag at fault.
func (c CounterNames) Rules() (r Rules, err error) {
	whole := func(flag, expression string) *regexp.Regexp {
		// Alone first, so that an unbalanced one cannot escape the anchors.
		compiled, fault := regexp.Compile(expression)
		if fault == nil {
			compiled, fault = regexp.Compile("^(?s:" + expression + ")$")
		}
		if fault != nil {
			err = errors.Join(err, fmt.Errorf("%s is not a regular expression: %w", flag, fault))
		}
		return compiled
	}
	r = Rules{whole("--counters", c.Counters), whole("--more-counters", c.MoreCounters), whole("--gauges", c.Gauges)}
	return r, err
}

// Kind decides for a name, given what its sender has declared it, if anything. The operator's
// exceptions overrule the sender, who overrules the convention in --counters.
func (r Rules) Kind(name string, declared Kind) Kind {
	switch {
	case r.gauges.MatchString(name):
		return Gauge
	case r.more.MatchString(name):
		return Counter
	case declared != Untyped:
		return declared
	case r.counters.MatchString(name):
		return Counter
	}
	return Gauge
}
