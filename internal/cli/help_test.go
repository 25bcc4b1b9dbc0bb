package cli_test

import (
	"os/exec"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

func TestEveryCommandHasAnExampleThatParses(t *testing.T) {
	t.Parallel()
	example := regexp.MustCompile(`Example:\s+([^>\n]+)`)
	for _, name := range []string{"sdtw", "extractor", "matcher", "watcher"} {
		for path := range flagsOf(t, name) {
			if path == "sdtw" {
				continue
			}
			parser, err := program(name).Parser()
			bustest.Must(t, err)
			var detail string
			for _, node := range append(parser.Model.Leaves(true), parser.Model.Node) {
				if node.FullPath() == path {
					detail = node.Detail
				}
			}
			found := example.FindStringSubmatch(detail)
			if found == nil || !strings.HasPrefix(found[1], path) {
				t.Errorf("%s has no example", path)
			} else if _, err := parser.Parse(strings.Fields(found[1])[1:]); err != nil {
				t.Errorf("%s: %v", found[1], err)
			}
		}
	}
	if o := sdtw(t, "", "find", "--help"); !strings.Contains(o.out, "Example:") {
		t.Errorf("got %+v", o)
	}
}

func TestVersion(t *testing.T) {
	t.Parallel()
	if o := sdtw(t, "", "--version"); o.status != 0 || o.err != "" || !regexp.MustCompile(`^sdtw \S+\n$`).MatchString(o.out) {
		t.Errorf("got %+v", o)
	}
}

func TestCompletion(t *testing.T) {
	t.Parallel()
	for words, want := range map[string]string{
		"com":                  "compare completion",
		"rejected,":            "ls replay",
		"compare,x.csv,--norm": "--normalize",
		"compare,--band,ac":    "ac-fw ac-aw ac2-aw",
		"compare,--cost,=":     "squared abs",
		"find,-o,":             "table csv json",
		"compare,--path,":      "",
		"put,--layout,l":       "long",
		"find,--dates,":        "day-first month-first",
		"watch,add,--spacing,": "time rows",
		"completion,z":         "zsh",
	} {
		if got := succeed(t, append([]string{"__complete"}, strings.Split(words, ",")...)...); strings.Join(strings.Fields(got), " ") != want {
			t.Errorf("%s: got %q, want %q", words, got, want)
		}
	}
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip("needs bash to try its script")
	}
	script := `sdtw() { printf '%s\n' "$@"; }` + "\n" + succeed(t, "completion", "bash") +
		`COMP_WORDS=(sdtw find --co later); COMP_CWORD=2; _sdtw; echo "${COMPREPLY[@]}"`
	if out, err := exec.CommandContext(t.Context(), "bash", "-c", script).CombinedOutput(); err != nil || string(out) != "__complete find --co\n" {
		t.Errorf("got %q, %v", out, err)
	}
}

// A flag's values are listed for completion and checked elsewhere. The check's error lists them too.
func TestCompletionOffersTheValuesThatAreAccepted(t *testing.T) {
	t.Parallel()
	path, checked := newSet(t, "A_TRAIN", 2, 5).path, 0
	for _, command := range [][]string{{"compare", path}, {"find", path, "--in", path}} {
		for _, flag := range flagsOf(t, "sdtw")["sdtw "+command[0]] {
			refusal := sdtw(t, "", append(command, "--"+flag.Name+"=?")...).err
			list := regexp.MustCompile(`(?:use one of|use|it takes) \[?([a-z0-9, -]+)\]? \(see`).FindStringSubmatch(refusal)
			if list == nil || flag.Name == "encoding" || flag.Target.Kind() != reflect.String {
				continue
			}
			want := strings.Fields(strings.NewReplacer(",", "", " or ", " ").Replace(list[1]))
			if got := strings.Fields(succeed(t, "__complete", command[0], "--"+flag.Name, "")); !slices.Equal(got, want) {
				t.Errorf("%s --%s completes to %v, and takes %v", command[0], flag.Name, got, want)
			}
			checked++
		}
	}
	if checked < 13 {
		t.Errorf("only %d flags list their values", checked)
	}
}
