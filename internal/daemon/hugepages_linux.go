package daemon

import "golang.org/x/sys/unix"

// preferHugePages is only advice, which a system without them refuses.
func preferHugePages(memory []byte) { _ = unix.Madvise(memory, unix.MADV_HUGEPAGE) }
