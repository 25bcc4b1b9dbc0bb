//go:build unix

package compat

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// parameter is a flag of a command or, without a Flag, its positional arguments.
type parameter struct {
	Command string `json:"command"`
	// Arguments has "required" or "optional" for each, with "..." if it repeats.
	Arguments []string `json:"arguments,omitempty"`

	Flag       string `json:"flag,omitempty"`
	Short      string `json:"short,omitempty"`
	TakesValue bool   `json:"takes_value,omitempty"`
	Negatable  bool   `json:"negatable,omitempty"`
	Required   bool   `json:"required,omitempty"`
	Default    string `json:"default,omitempty"`
	Variable   string `json:"variable,omitempty"`
}

// unlisted has the defaults that a release gave only in the words of its help. Today's
// help may list these beside the flag, and no others.
var unlisted = map[string][]string{
	"cost": {"squared"}, "normalize": {"none"}, "band": {"salient", "full"}, "neighbours": {"1"}, "stretch": {"2"},
	"spacing": {"time"}, "max-input-mib": {"2048"}, "prometheus-step": {"1m0s"}, "first": {"100"}, "max-path-cells": {"20000000000"},
	"max-stream-mib": {"0"}, "workers": {"0"},
}

func TestFlags(t *testing.T) {
	t.Parallel()
	eachRelease(t, func(t *testing.T, folder string) {
		pinned := map[string][]parameter{}
		for _, p := range readPins[parameter](t, folder, "flags.jsonl") {
			pinned[p.Command] = append(pinned[p.Command], p)
		}
		for command, want := range pinned {
			checkParameters(t, parameters(t, today, command), want)
		}
	})
}

func checkParameters(t *testing.T, got, want []parameter) {
	t.Helper()
	find := func(all []parameter, flag string) int {
		return slices.IndexFunc(all, func(p parameter) bool { return p.Flag == flag })
	}
	for _, p := range got {
		if p.Required && find(want, p.Flag) < 0 {
			t.Errorf("%s needs the new flag --%s", p.Command, p.Flag)
		}
	}
	for _, old := range want {
		i := find(got, old.Flag)
		if i < 0 {
			t.Errorf("%s has lost --%s", old.Command, old.Flag)
			continue
		}
		switch p := got[i]; {
		case !acceptsArguments(p.Arguments, old.Arguments):
			t.Errorf("%s takes the arguments %v; the release takes %v", p.Command, p.Arguments, old.Arguments)
		case p.TakesValue != old.TakesValue, p.Required && !old.Required, old.Negatable && !p.Negatable,
			old.Short != "" && p.Short != old.Short, p.Variable != old.Variable,
			p.Default != old.Default && (old.Default != "" || !slices.Contains(unlisted[p.Flag], p.Default)):
			t.Errorf("a flag is %s; the release has %s", encode(t, p), encode(t, old))
		}
	}
}

// acceptsArguments reports whether every command line that fits old also fits now.
func acceptsArguments(now, old []string) bool {
	if len(now) < len(old) {
		return false
	}
	for i, kind := range now {
		wasRequired := i < len(old) && strings.HasPrefix(old[i], "required")
		wasRepeated := i < len(old) && strings.HasSuffix(old[i], "...")
		if strings.HasPrefix(kind, "required") && !wasRequired || wasRepeated && !strings.HasSuffix(kind, "...") {
			return false
		}
	}
	return true
}

func pinFlags(t *testing.T, v version) (all []parameter) {
	t.Helper()
	commands := []string{"extractor", "matcher", "watcher", "sdtw"}
	_, list, _ := strings.Cut(v.start(t, "sdtw", "--help").Output(), "\nCommands:")
	for _, found := range commandLine.FindAllStringSubmatch(list, -1) {
		commands = append(commands, "sdtw "+found[1])
	}
	for _, command := range commands {
		all = append(all, parameters(t, v, command)...)
	}
	return all
}

var (
	commandLine = regexp.MustCompile(`(?m)^  ([a-z]+(?: [a-z]+)*)  `)
	argument    = regexp.MustCompile(`(\[?)<[^>]+>( \.\.\.)?`)
	// A flag's entry runs on over the lines that are indented further than any flag.
	flagEntry = regexp.MustCompile(`(?m)^ {2,6}(?:-(\w), )?--(\[no-\])?([\w-]+)(?:=("[^"]*"|\S+))?(.*(?:\n {7,}.*)*)`)
	variable  = regexp.MustCompile(`\(\$(\w+)[,)]`)
	// literal tells a default from a placeholder such as FILE.
	literal = regexp.MustCompile(`^(".*"|-?\d.*|[a-z]+)$`)
)

// parameters reads a command's help, less its wording.
func parameters(t *testing.T, v version, command string) []parameter {
	t.Helper()
	words := strings.Fields(command)
	help := v.start(t, words[0], append(words[1:], "--help")...).Output()
	usage, _, _ := strings.Cut(help, "\n")
	if !strings.HasPrefix(usage, "Usage: "+command+" ") {
		t.Fatalf("the help of %s begins %q", command, usage)
	}
	all := []parameter{{Command: command}}
	for _, found := range argument.FindAllStringSubmatch(usage, -1) {
		kind := "required"
		if found[1] != "" {
			kind = "optional"
		}
		all[0].Arguments = append(all[0].Arguments, kind+strings.TrimSpace(found[2]))
	}
	for _, found := range flagEntry.FindAllStringSubmatch(help, -1) {
		p := parameter{Command: command, Short: found[1], Negatable: found[2] != "", Flag: found[3], TakesValue: found[4] != ""}
		p.Required = strings.Contains(usage, " --"+p.Flag+"=")
		if literal.MatchString(found[4]) {
			p.Default = canonical(strings.Trim(found[4], `"`))
		}
		if named := variable.FindStringSubmatch(found[5]); named != nil {
			p.Variable = named[1]
		}
		all = append(all, p)
	}
	return all
}

// canonical spells a default one way, since 24h is 24h0m0s and 1e14 is 1e+14.
func canonical(value string) string {
	if number, err := strconv.ParseFloat(value, 64); err == nil {
		return strconv.FormatFloat(number, 'f', -1, 64)
	}
	if duration, err := time.ParseDuration(value); err == nil {
		return duration.String()
	}
	return value
}
