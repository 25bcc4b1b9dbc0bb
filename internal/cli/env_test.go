package cli_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

// flagsOf returns each flag of a program, under its command's path.
func flagsOf(t *testing.T, name string) map[string][]*kong.Flag {
	parser, err := program(name).Parser()
	bustest.Must(t, err)
	flags := map[string][]*kong.Flag{}
	for _, node := range append(parser.Model.Leaves(false), parser.Model.Node) {
		flags[node.FullPath()] = slices.DeleteFunc(slices.Clone(node.Flags), func(f *kong.Flag) bool { return f.Name == "help" || f.Name == "version" })
	}
	return flags
}

func TestEveryFlagHasAVariable(t *testing.T) {
	t.Parallel()
	connection := strings.Fields("nats prefix js-domain user password token creds nkey tls-ca tls-cert tls-key inbox-prefix prometheus prometheus-token")
	services := []string{"sdtw serve", "sdtw web", "extractor", "matcher"}
	owners := map[string]string{}
	for _, name := range []string{"sdtw", "extractor", "matcher"} {
		for command, flags := range flagsOf(t, name) {
			for _, flag := range flags {
				owner := command + " " + flag.Name
				if slices.Contains(services, command) || slices.Contains(connection, flag.Name) {
					owner = "sdtw " + flag.Name
				}
				want := strings.ToUpper(regexp.MustCompile(`[ -]`).ReplaceAllString(owner, "_"))
				if flag.Name == "nats" {
					want = "NATS_URL"
				}
				if !slices.Equal(flag.Tag.Envs, []string{want}) {
					t.Errorf("%s --%s has %v, want %s", command, flag.Name, flag.Tag.Envs, want)
				}
				if other, taken := owners[want]; taken && other != owner {
					t.Errorf("%s is both %s and %s", want, other, owner)
				}
				owners[want] = owner
			}
		}
	}
	if owners["SDTW_CACHE_MIB"] == "" || owners["SDTW_REJECTED_REPLAY_FORCE"] == "" {
		t.Errorf("the walk missed flags: %v", owners)
	}
}

func TestManualNamesEveryFlagOfTheServices(t *testing.T) {
	t.Parallel()
	var manual []byte
	for _, page := range []string{"commands.md", "operations.md", "watcher.md", "web.md"} {
		text, err := os.ReadFile(filepath.Join("..", "..", "docs", page))
		bustest.Must(t, err)
		manual = append(manual, text...)
	}
	for _, flag := range slices.Concat(flagsOf(t, "matcher")["matcher"], flagsOf(t, "watcher")["watcher"], flagsOf(t, "sdtw")["sdtw serve"]) {
		if !regexp.MustCompile("--" + flag.Name + "[` ]").Match(manual) {
			t.Errorf("the manual lacks --%s", flag.Name)
		}
	}
}

func TestVariablesReachOnlyTheirCommand(t *testing.T) {
	args := []string{"compare", newSet(t, "A_TRAIN", 3, 300).path, "--band=ac-aw", "-o", "csv"}
	plain, paper := succeed(t, args...), succeed(t, append(args, "--preset=paper")...)
	if plain == paper {
		t.Fatal("the preset makes no difference here")
	}
	for name, value := range map[string]string{"SDTW_PRESET": "paper", "SDTW_WORKERS": "many", "SDTW_SEARCH_COST": "abs", "SDTW_COMPARE_BINS": ""} {
		t.Setenv(name, value)
	}
	if succeed(t, args...) != plain {
		t.Error("another command's variable changed the result")
	}
	t.Setenv("SDTW_COMPARE_PRESET", "paper")
	if succeed(t, args...) != paper || succeed(t, append(args, "--preset=default")...) != plain {
		t.Error("want the variable to apply, and the flag to beat it")
	}
}

func TestHelpAndMisuseShowNoSecret(t *testing.T) {
	for _, name := range []string{"SDTW_PASSWORD", "SDTW_TOKEN", "SDTW_CREDS", "SDTW_NKEY", "SDTW_TLS_KEY"} {
		t.Setenv(name, secret)
	}
	t.Setenv("NATS_URL", "nats://me:"+secret+"@127.0.0.1:0")
	for _, command := range []string{"serve", "ls", "compare", "status"} {
		if o := sdtw(t, "", command, "--help"); !strings.Contains(o.out, "$SDTW_PASSWORD") || strings.Contains(o.out+o.err, secret) {
			t.Errorf("%s: %+v", command, o)
		}
	}
	if o := sdtw(t, "", "ls", "--password", "-"+secret); o.status != 2 || strings.Contains(o.err, secret[1:]) {
		t.Errorf("got %+v", o)
	}
}
