package sample

import (
	"strings"
	"testing"
)

func TestExceptionsOverruleTypesWhichOverruleNames(t *testing.T) {
	names := CounterNames{Counters: ".*_total", MoreCounters: "net_.*|reads", Gauges: "processes_total|net_speed"}
	rules, err := names.Rules()
	if err != nil {
		t.Fatal(err)
	}
	isCounter, err := names.Compile()
	if err != nil {
		t.Fatal(err)
	}
	// The kinds when a name is undeclared, declared a gauge, and declared a counter.
	for name, want := range map[string][3]Kind{
		"sent_total": {Counter, Gauge, Counter}, "load": {Gauge, Gauge, Counter}, "threads": {Gauge, Gauge, Counter},
		"net_bytes": {Counter, Counter, Counter}, "processes_total": {Gauge, Gauge, Gauge}, "net_speed": {Gauge, Gauge, Gauge},
	} {
		got := [3]Kind{rules.Kind(name, Untyped), rules.Kind(name, Gauge), rules.Kind(name, Counter)}
		if got != want || isCounter(name) != (want[0] == Counter) {
			t.Errorf("%s: got %v and %v, want %v", name, got, isCounter(name), want)
		}
	}
}

func TestABadExpressionNamesItsFlag(t *testing.T) {
	for flag, names := range map[string]CounterNames{"--counters": {Counters: "("}, "--more-counters": {MoreCounters: "a)|(b"}, "--gauges": {Gauges: "*"}} {
		if _, err := names.Rules(); err == nil || !strings.HasPrefix(err.Error(), flag+" is not") {
			t.Errorf("%s: got %v", flag, err)
		}
	}
}
