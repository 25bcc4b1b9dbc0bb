//go:build unix

package rig

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

const programVariable = "RIG_PROGRAM"

// Patience bounds a wait that may span elections on a busy machine.
const Patience = 90 * time.Second

// Process is a program that can be ended and started again. It is killed when the
// test ends, and its log is shown if that failed.
type Process struct {
	t       testing.TB
	name    string
	argv    []string
	log     string
	output  string
	from    int // where the present run's log starts
	command *exec.Cmd
	ended   chan struct{}
}

// Start returns without waiting for the program to be ready.
func Start(t testing.TB, name string, args ...string) *Process {
	return StartUnder(t, nil, name, args...)
}

// StartUnder is Start by way of a command such as taskset.
func StartUnder(t testing.TB, wrapper []string, name string, args ...string) *Process {
	t.Helper()
	self, err := os.Executable()
	bustest.Must(t, err)
	return start(t, name, slices.Concat(wrapper, []string{self}, args))
}

// StartBinary is Start for a program that was built elsewhere, such as an earlier release.
func StartBinary(t testing.TB, path string, args ...string) *Process {
	t.Helper()
	return start(t, path, append([]string{path}, args...))
}

func start(t testing.TB, name string, argv []string) *Process {
	t.Helper()
	folder := t.TempDir()
	p := &Process{t: t, name: name, argv: argv, log: filepath.Join(folder, "log"), output: filepath.Join(folder, "output")}
	p.Restart()
	t.Cleanup(func() {
		p.Kill()
		log := p.Log()
		if strings.Contains(log, "DATA RACE") {
			t.Errorf("%s has a data race", name)
		}
		if t.Failed() && log != "" {
			t.Logf("the log of %s ends:\n%s", name, log[max(0, len(log)-5000):])
		}
	})
	return p
}

// Restart starts a process that has ended, with the same arguments.
func (p *Process) Restart() *Process {
	p.t.Helper()
	log, err := os.OpenFile(p.log, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	bustest.Must(p.t, err)
	output, err := os.Create(p.output)
	bustest.Must(p.t, err)
	command, ended := exec.Command(p.argv[0], p.argv[1:]...), make(chan struct{})
	// Nothing is inherited, so no setting can point it at a real deployment.
	command.Env = []string{programVariable + "=" + p.name, "TMPDIR=" + filepath.Dir(p.log), "GORACE=atexit_sleep_ms=0"}
	command.Stdout, command.Stderr, p.from = output, log, len(p.Log())
	_, err = command.StdinPipe()
	bustest.Must(p.t, err)
	bustest.Must(p.t, command.Start())
	bustest.Must(p.t, log.Close())
	bustest.Must(p.t, output.Close())
	p.command, p.ended = command, ended
	go func() {
		_ = command.Wait() // Stop reads the status
		close(ended)
	}()
	return p
}

// Log is what every run has written so far.
func (p *Process) Log() string {
	text, err := os.ReadFile(p.log)
	bustest.Must(p.t, err)
	return string(text)
}

// Ready waits until the program says that it is.
func (p *Process) Ready() *Process {
	p.t.Helper()
	Await(p.t, p.name+" is ready", func() bool {
		if p.Ended() {
			p.t.Fatalf("%s ended with %v", p.name, p.command.ProcessState)
		}
		return strings.Contains(p.Log()[p.from:], " is ready")
	})
	return p
}

// Pid is the id of the present run.
func (p *Process) Pid() int { return p.command.Process.Pid }

// Ended reports whether the present run is over.
func (p *Process) Ended() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

// Kill sends SIGKILL, and waits for the end.
func (p *Process) Kill() *Process {
	_ = p.command.Process.Kill() // fails if it has ended
	<-p.ended
	return p
}

// Signal sends a signal, such as SIGSTOP, to the present run.
func (p *Process) Signal(signal syscall.Signal) {
	p.t.Helper()
	bustest.Must(p.t, p.command.Process.Signal(signal))
}

// Stop sends SIGTERM, and waits for a clean end.
func (p *Process) Stop() *Process {
	p.t.Helper()
	p.Signal(syscall.SIGTERM)
	p.awaitSuccess()
	return p
}

// Output waits for a clean end, and returns the run's standard output.
func (p *Process) Output() string {
	p.t.Helper()
	p.awaitSuccess()
	text, err := os.ReadFile(p.output)
	bustest.Must(p.t, err)
	return string(text)
}

func (p *Process) awaitSuccess() {
	p.t.Helper()
	Await(p.t, p.name+" stops", p.Ended)
	if !p.command.ProcessState.Success() {
		p.t.Fatalf("%s stopped with %v", p.name, p.command.ProcessState)
	}
}

// Await waits for a condition for up to Patience.
func Await(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for end := time.Now().Add(Patience); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatalf("still waiting until %s", what)
		}
	}
}
