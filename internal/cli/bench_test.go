package cli_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/reference"
)

// BenchmarkCommands times whole commands, from the start of the process to its
// end, on all cores. The unit is the plain loop over the same grids on one.
func BenchmarkCommands(b *testing.B) {
	dir := b.TempDir()
	program := filepath.Join(dir, "sdtw")
	if out, err := exec.CommandContext(b.Context(), "go", "build", "-o", program, "../../cmd/sdtw").CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	race := func(name string, pairs reference.Pairs, args ...string) {
		b.Run(name, func(b *testing.B) {
			reference.Race(b, pairs, func() error {
				out, err := os.Create(filepath.Join(dir, "out.csv"))
				if err != nil {
					return err
				}
				command := exec.CommandContext(b.Context(), program, append(args, "-o", "csv")...)
				command.Stdout, command.Stderr = out, os.Stderr
				if err := command.Run(); err != nil {
					return err
				}
				return out.Close()
			})
		})
	}
	for _, c := range [][2]string{{"FiftyWords", "full"}, {"InlineSkate", "salient"}, {"InlineSkate", "full"}, {"ACSF1", "salient"}, {"ACSF1", "full"}} {
		split := c[0] + "_TRAIN"
		race("compare/"+c[0]+"/"+c[1], reference.Within(reference.UCR(b, split)), "compare", reference.UCRPath(b, split), "--band", c[1])
	}
	for _, name := range []string{"FiftyWords", "OSULeaf", "Worms"} {
		test, train := name+"_TEST", name+"_TRAIN"
		race("search/"+name, reference.Between(reference.UCR(b, test), reference.UCR(b, train)),
			"search", reference.UCRPath(b, test), "--in", reference.UCRPath(b, train), "-k", "1")
	}
}
