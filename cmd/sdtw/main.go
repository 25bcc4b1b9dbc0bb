// Command sdtw compares time series by shape, stores them, and runs the services.
package main

import "github.com/sdtw/sdtw/internal/cli"

func main() {
	cli.Program{
		Name:  "sdtw",
		About: "Compare time series by shape, with salient-feature dynamic time warping.",
		Flags: new(cli.Sdtw),
	}.Main()
}
