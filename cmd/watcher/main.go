// Command watcher is the service that looks for stored shapes in live metrics.
package main

import "github.com/sdtw/sdtw/internal/cli"

func main() {
	cli.Program{
		Name:  "watcher",
		About: "Look for stored shapes in live metrics, and keep each series' latest window for search.",
		Flags: new(cli.Watcher),
	}.Main()
}
