// Command extractor is the service that finds the salient features of each series.
package main

import (
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/extractor"
)

func main() {
	const about = "Turn each series on NATS into a stored features message."
	daemon.Worker[extractor.Config]("extractor", about, daemon.ExtractorHeap()).Main()
}
