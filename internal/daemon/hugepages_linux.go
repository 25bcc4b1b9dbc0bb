package daemon

import "golang.org/x/sys/unix"

func preferHugePages(memory []byte) bool { return unix.Madvise(memory, unix.MADV_HUGEPAGE) == nil }
