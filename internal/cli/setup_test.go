package cli_test

import (
	"bufio"
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/internal/testutil/rig"
)

// programVariable makes the test binary one of the programs, so that tests can
// have real processes without a build.
const programVariable = "SDTW_TEST_PROGRAM"

func program(name string) daemon.Program { return rig.Programs()[name] }

func TestMain(m *testing.M) {
	if name := os.Getenv(programVariable); name != "" {
		program(name).Main()
	}
	// The tests must never reach a deployment of the person who runs them.
	for _, setting := range os.Environ() {
		if name, _, _ := strings.Cut(setting, "="); name == "NATS_URL" || strings.HasPrefix(name, "SDTW_") {
			if err := os.Unsetenv(name); err != nil {
				panic(err)
			}
		}
	}
	m.Run()
}

type outcome struct {
	status   int
	out, err string
}

// buffer takes writes from several goroutines, as a file does.
type buffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

// sdtw runs a command in this process.
func sdtw(t *testing.T, stdin string, args ...string) outcome {
	ctx, cancel := context.WithTimeout(t.Context(), bustest.Timeout)
	defer cancel()
	var out, err buffer
	status := program("sdtw").Run(ctx, args, &daemon.Console{In: strings.NewReader(stdin), Out: &out, Err: &err})
	return outcome{status, out.String(), err.String()}
}

func succeed(t *testing.T, args ...string) string {
	t.Helper()
	o := sdtw(t, "", args...)
	if o.status != 0 {
		t.Fatalf("%v: status %d: %s", args, o.status, o.err)
	}
	return o.out
}

// process is a program in a process of its own.
type process struct {
	*exec.Cmd
	t      *testing.T
	out    io.ReadCloser
	err    buffer
	tmpdir string
}

func spawn(t *testing.T, name string, args ...string) *process {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), 3*bustest.Timeout)
	self, err := os.Executable()
	bustest.Must(t, err)
	p := &process{Cmd: exec.CommandContext(ctx, self, args...), t: t, tmpdir: t.TempDir()}
	p.Env = append(os.Environ(), programVariable+"="+name, "TMPDIR="+p.tmpdir, "GORACE=atexit_sleep_ms=0")
	p.Stderr = &p.err
	p.out, err = p.StdoutPipe()
	bustest.Must(t, err)
	_, err = p.StdinPipe() // open, and silent
	bustest.Must(t, err)
	bustest.Must(t, p.Start())
	t.Cleanup(func() {
		cancel()
		_ = p.Wait() // killed, or waited for already
	})
	return p
}

// ready waits for a service, and returns the URL that it logged, if any.
func (p *process) ready() string {
	p.t.Helper()
	bustest.Eventually(p.t, "the service is ready", func() bool { return strings.Contains(p.err.String(), "is ready") })
	return regexp.MustCompile(`nats://[\d.:]+`).FindString(p.err.String())
}

func (p *process) firstLine() string {
	line, err := bufio.NewReader(p.out).ReadString('\n')
	bustest.Must(p.t, err)
	return line
}

// exits checks the status, and that no temporary file is left.
func (p *process) exits(status int) {
	p.t.Helper()
	_, _ = io.Copy(io.Discard, p.out) // which the test may have closed
	if err := p.Wait(); p.ProcessState.ExitCode() != status {
		p.t.Errorf("ended with %v, want status %d: %s", err, status, &p.err)
	}
	if left, err := os.ReadDir(p.tmpdir); err != nil || len(left) > 0 {
		p.t.Errorf("left %v behind (%v)", left, err)
	}
}

func serve(t *testing.T, args ...string) (*process, string) {
	p := spawn(t, "sdtw", append([]string{"serve", "--listen", "127.0.0.1:0"}, args...)...)
	return p, p.ready()
}

// set is a UCR file of random walks.
type set struct {
	path   string
	ids    []string
	values [][]float64
}

func newSet(t *testing.T, stem string, count, length int) set {
	random := rand.New(rand.NewPCG(uint64(count), uint64(length)))
	s := set{path: filepath.Join(t.TempDir(), stem+".tsv")}
	var text strings.Builder
	for i := range count {
		values := make([]float64, length)
		text.WriteString("1")
		for j := range values {
			values[j] = values[max(j-1, 0)] + random.NormFloat64()
			fmt.Fprintf(&text, "\t%v", values[j])
		}
		text.WriteString("\n")
		s.ids, s.values = append(s.ids, fmt.Sprintf("%s/%d", stem, i+1)), append(s.values, values)
	}
	bustest.Must(t, os.WriteFile(s.path, []byte(text.String()), 0o600))
	return s
}

type pair struct {
	query, target string
	distance      float64
}

func (s set) against(i int, targets set, from int) (pairs []pair) {
	for j := from; j < len(targets.ids); j++ {
		pairs = append(pairs, pair{s.ids[i], targets.ids[j], reference.Distance(s.values[i:i+1], targets.values[j:j+1], false, nil)})
	}
	return pairs
}

// parse returns the pairs of CSV output, and its rows.
func parse(t *testing.T, text, header string) (pairs []pair, rows [][]string) {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil || len(rows) == 0 || strings.Join(rows[0], ",") != header {
		t.Fatalf("want the header %s, got %.200s (%v)", header, text, err)
	}
	for _, row := range rows[1:] {
		distance, err := strconv.ParseFloat(row[2], 64)
		bustest.Must(t, err)
		pairs = append(pairs, pair{row[0], row[1], distance})
	}
	return pairs, rows[1:]
}

func write(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	bustest.Must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}
