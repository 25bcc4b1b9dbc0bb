// Package fault tests the promises of docs/scaling.md against real processes, which
// it kills, stops and cuts off. It has no code of its own.
package fault
