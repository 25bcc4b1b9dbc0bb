package daemon

import (
	"os"
	"strings"

	"github.com/alecthomas/kong"
)

var variableName = strings.NewReplacer("-", "_", " ", "_")

// nameVariables gives each flag without an env tag its variable. That of a service
// is SDTW_FLAG. That of a command is SDTW_COMMAND_FLAG, so that a service's
// SDTW_PRESET, say, cannot change what `sdtw compare` prints on the same host.
func nameVariables(node *kong.Node, prefix string) error {
	for _, flag := range node.Flags {
		if flag.Name == "help" || flag.Name == "version" {
			continue
		}
		if len(flag.Envs) == 0 {
			flag.Envs = []string{prefix + strings.ToUpper(variableName.Replace(flag.Name))}
			flag.Tag.Envs = flag.Envs
		}
		// Compose files and shells pass on a variable that is not set as an empty one.
		if value, set := os.LookupEnv(flag.Envs[0]); set && value == "" {
			if err := os.Unsetenv(flag.Envs[0]); err != nil {
				return err
			}
		}
	}
	for _, command := range node.Children {
		own := prefix + strings.ToUpper(variableName.Replace(command.Name)) + "_"
		if command.Tag.Has("service") {
			own = prefix
		}
		if err := nameVariables(command, own); err != nil {
			return err
		}
	}
	return nil
}
