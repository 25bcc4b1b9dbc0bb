package cli

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/sdtw/sdtw/internal/daemon"
)

// Each script falls back on file names where there is nothing to suggest.
var completionScripts = map[string]string{
	"bash": `_sdtw() { COMPREPLY=($(sdtw __complete "${COMP_WORDS[@]:1:COMP_CWORD}")); }
complete -o default -F _sdtw sdtw
`,
	"zsh": `_sdtw() {
  local -a found=(${(f)"$(sdtw __complete "${(@)words[2,CURRENT]}")"})
  if (( $#found )); then compadd -a found; else _files; fi
}
compdef _sdtw sdtw
`,
	"fish": `complete -c sdtw -a '(sdtw __complete (commandline -opc)[2..] (commandline -ct))'
`,
}

type completionCmd struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"bash, zsh or fish."`
}

func (c *completionCmd) Run(console *daemon.Console) error {
	_, err := io.WriteString(console.Out, completionScripts[c.Shell])
	return err
}

// complete prints what the last of words could become.
func complete(out io.Writer, node *kong.Node, words []string) {
	// bash splits --band=full at the sign.
	words = slices.Clone(words)
	if len(words) == 0 || words[len(words)-1] == "=" {
		words = append(words, "")
	}
	words = slices.DeleteFunc(words, func(word string) bool { return word == "=" })
	partial, previous := words[len(words)-1], ""
	for _, previous = range words[:len(words)-1] {
		if i := slices.IndexFunc(node.Children, func(c *kong.Node) bool { return c.Name == previous }); i >= 0 {
			node = node.Children[i]
		}
	}
	for _, candidate := range candidates(node, previous, strings.HasPrefix(partial, "-")) {
		if candidate != "" && strings.HasPrefix(candidate, partial) {
			_, _ = fmt.Fprintln(out, candidate) // the shell has gone
		}
	}
}

// candidates takes a flag's values from its tag enum, which kong checks, or else from its
// tag values, which leaves the check and its wording to the library.
func candidates(node *kong.Node, previous string, flag bool) (all []string) {
	for _, f := range slices.Concat(node.AllFlags(true)...) {
		if !f.IsBool() && (previous == "--"+f.Name || previous == "-"+string(f.Short)) {
			return append(f.EnumSlice(), strings.Fields(f.Tag.Get("values"))...)
		}
		if flag {
			all = append(all, "--"+f.Name)
		}
	}
	for _, command := range node.Children {
		all = append(all, command.Name)
	}
	for _, argument := range node.Positional {
		all = append(all, argument.EnumSlice()...)
	}
	return all
}
