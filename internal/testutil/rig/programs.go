// Package rig runs sdtw's programs and NATS nodes as real processes on loopback,
// for tests and benchmarks. The test binary itself becomes each of them.
package rig

import (
	"github.com/sdtw/sdtw/internal/cli"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/extractor"
	"github.com/sdtw/sdtw/internal/matcher"
	"github.com/sdtw/sdtw/internal/watcher"
)

// Programs returns the four programs by name, as cmd wires them.
func Programs() map[string]daemon.Program {
	return map[string]daemon.Program{
		"sdtw":      cli.Program(),
		"extractor": daemon.Worker[extractor.Config]("extractor", "", daemon.ExtractorHeap()),
		"matcher":   daemon.Worker[matcher.Config]("matcher", "", daemon.Heap{Percent: daemon.GOGC}),
		"watcher":   daemon.Worker[watcher.Config]("watcher", "", daemon.Heap{Percent: watcher.GOGC}),
	}
}
