// The race detector takes many seconds over the allocation that asks for huge pages.

//go:build !linux || race

package daemon

func preferHugePages([]byte) {}

func physicalMemory() uint64 { return 0 }
