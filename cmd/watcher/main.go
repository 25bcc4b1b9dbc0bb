// Command watcher is the service that looks for stored shapes in live metrics.
package main

import (
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/watcher"
)

func main() {
	const about = "Look for stored shapes in live metrics, and keep each series' latest window for search."
	daemon.Worker[watcher.Config]("watcher", about, daemon.Heap{Percent: watcher.GOGC}).Main()
}
