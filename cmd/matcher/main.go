// Command matcher is the service that answers comparison requests.
package main

import "github.com/sdtw/sdtw/internal/cli"

func main() {
	cli.Program{
		Name:  "matcher",
		About: "Answer comparison requests on NATS with distances.",
		Flags: new(cli.Matcher),
	}.Main()
}
