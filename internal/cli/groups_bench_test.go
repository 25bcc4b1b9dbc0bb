package cli_test

import (
	"fmt"
	"io"
	"testing"

	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/testutil/reference"
)

// BenchmarkCluster times the command in this process, on all cores. The unit is the plain loop over every pair on one.
func BenchmarkCluster(b *testing.B) {
	for _, c := range [][2]string{{"Haptics", "5"}, {"FiftyWords", "50"}} {
		split := c[0] + "_TRAIN"
		args := []string{"cluster", reference.UCRPath(b, split), "-k", c[1], "-o", "csv"}
		b.Run(c[0], func(b *testing.B) {
			reference.Race(b, reference.Within(reference.UCR(b, split)), func() error {
				var notes buffer
				if program("sdtw").Run(b.Context(), args, &daemon.Console{Out: io.Discard, Err: &notes}) != 0 {
					return fmt.Errorf("%v: %s", args, &notes)
				}
				return nil
			})
		})
	}
}
