//go:build !linux

package daemon

func preferHugePages([]byte) {}

func physicalMemory() uint64 { return 0 }
