package sample

import (
	"errors"
	"fmt"
	"regexp"
)

// CounterNames tells counters from gauges where no type is given. The tags make its fields flags.
type CounterNames struct {
	Counters     string `default:".*_(total|count|sum|bucket)" help:"Expression for the names of counters, which are taken as rates."`
	MoreCounters string `placeholder:"EXPR" help:"Expression for further counters, beside those of --counters."`
	Gauges       string `placeholder:"EXPR" help:"Expression for names that are not counters, though they look so."`
}

// Compile returns the test of a name. Its error names the flag at fault.
func (c CounterNames) Compile() (isCounter func(name string) bool, err error) {
	whole := func(flag, expression string) *regexp.Regexp {
		compiled, fault := regexp.Compile("^(?s:" + expression + ")$")
		if fault != nil {
			err = errors.Join(err, fmt.Errorf("%s is not a regular expression: %w", flag, fault))
		}
		return compiled
	}
	counters, more, gauges := whole("--counters", c.Counters), whole("--more-counters", c.MoreCounters), whole("--gauges", c.Gauges)
	return func(name string) bool {
		return (counters.MatchString(name) || more.MatchString(name)) && !gauges.MatchString(name)
	}, err
}
