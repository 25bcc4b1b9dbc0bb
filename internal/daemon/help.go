package daemon

import (
	"cmp"
	"runtime/debug"
	"strings"

	"github.com/alecthomas/kong"
)

func (p Program) addExamples(k *kong.Kong) error {
	for _, node := range append(k.Model.Leaves(true), k.Model.Node) {
		if example := cmp.Or(node.Tag.Get("example"), p.Example); example != "" {
			node.Detail = strings.TrimSpace(node.Detail + "\n\nExample:\n\n    " + example)
		}
	}
	return nil
}

// version is set by the script that builds the archives.
var version string

type versionFlag bool

// BeforeReset runs before any other flag is checked.
func (versionFlag) BeforeReset(k *kong.Kong) error {
	v := version
	if info, ok := debug.ReadBuildInfo(); ok && v == "" {
		v = info.Main.Version
	}
	_, err := k.Stdout.Write([]byte(k.Model.Name + " " + v + "\n"))
	k.Exit(0)
	return err
}

type programFlags struct {
	Version versionFlag `help:"Print the version."`
}
