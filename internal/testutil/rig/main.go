//go:build unix

package rig

import (
	"fmt"
	"os"
	"os/signal"
	"syscall"
)

// Main must be called first in TestMain. In a process that Start made, it runs the
// program and never returns. own adds programs of the test's.
func Main(own map[string]func()) {
	name := os.Getenv(programVariable)
	if name == "" {
		return
	}
	go func() {
		// Input ends when the test does, however that is.
		_, _ = os.Stdin.Read(make([]byte, 1))
		os.Exit(1)
	}()
	switch program, ours := Programs()[name]; {
	case ours:
		program.Main()
	case name == "node":
		runNode()
	default:
		own[name]()
	}
	os.Exit(0)
}

// Serve has a program of a test's own say that it is ready, and wait for SIGTERM.
func Serve() {
	stop := make(chan os.Signal, 1)
	signal.Notify(stop, syscall.SIGTERM)
	fmt.Fprintln(os.Stderr, "the program is ready")
	<-stop
}

// Check ends a program of a test's own on an error.
func Check(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}
