//go:build !race

package daemon

import "golang.org/x/sys/unix"

// preferHugePages is only advice, which a system without them refuses.
func preferHugePages(memory []byte) { _ = unix.Madvise(memory, unix.MADV_HUGEPAGE) }

// physicalMemory is in bytes, or 0 if unknown.
func physicalMemory() uint64 {
	var info unix.Sysinfo_t
	_ = unix.Sysinfo(&info)
	return uint64(info.Totalram) * uint64(info.Unit) //nolint:unconvert // it is narrower on 32-bit systems
}
