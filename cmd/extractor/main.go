// Command extractor is the service that finds the salient features of each series.
package main

import "github.com/sdtw/sdtw/internal/cli"

func main() {
	cli.Program{
		Name:  "extractor",
		About: "Turn each series on NATS into a stored features message.",
		Flags: new(cli.Extractor),
	}.Main()
}
