//go:build !linux

package daemon

func preferHugePages([]byte) {}
