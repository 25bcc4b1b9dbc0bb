// Command matcher is the service that answers comparison requests.
package main

import (
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/matcher"
)

func main() {
	const about = "Answer comparison requests on NATS with distances."
	daemon.Worker[matcher.Config]("matcher", about, daemon.Heap{Percent: daemon.GOGC}).Main()
}
