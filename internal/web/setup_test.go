package web_test

import (
	"context"
	"encoding/csv"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/sdtw/sdtw/internal/cli"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
)

const example = "../../examples/synthetic-metrics.csv"

// programVariable makes the test binary sdtw, for commands that run in a shell.
const programVariable = "WEB_TEST_IS_SDTW"

func TestMain(m *testing.M) {
	if os.Getenv(programVariable) != "" {
		cli.Program().Main()
	}
	// The tests must never reach a deployment or a proxy of the person who runs them.
	for _, setting := range os.Environ() {
		if name, _, _ := strings.Cut(setting, "="); name == "NATS_URL" || strings.HasPrefix(name, "SDTW_") || strings.HasSuffix(strings.ToLower(name), "_proxy") {
			if err := os.Unsetenv(name); err != nil {
				panic(err)
			}
		}
	}
	m.Run()
}

// output takes writes from several goroutines.
type output struct {
	mu   sync.Mutex
	text strings.Builder
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// site is a running sdtw web or sdtw serve.
type site struct {
	testing.TB
	url, nats string
	client    *http.Client
	header    http.Header
}

// start runs sdtw in this process, on free ports, until the test ends.
func start(t testing.TB, args ...string) *site {
	t.Helper()
	if args = append(args, "--web", "127.0.0.1:0"); args[0] == "serve" {
		args = append(args, "--listen", "127.0.0.1:0")
	}
	ctx, stop := context.WithCancel(context.Background())
	var out output
	ended := make(chan int, 1)
	go func() { ended <- cli.Program().Run(ctx, args, &daemon.Console{Out: &out, Err: &out}) }()
	t.Cleanup(func() {
		stop()
		if status := <-ended; status != 0 {
			t.Errorf("%v ended with %d: %s", args, status, &out)
		}
	})
	s := &site{TB: t, client: &http.Client{Transport: &http.Transport{ExpectContinueTimeout: bustest.Timeout}}, header: http.Header{}}
	t.Cleanup(s.client.CloseIdleConnections)
	address := regexp.MustCompile(`(?m)(?:^|API" url=)(https?://127.0.0.1:\d+)$`)
	bustest.Eventually(t, "the address is printed", func() bool {
		text := out.String()
		if found := address.FindStringSubmatch(text); found != nil {
			s.url, s.nats = found[1], regexp.MustCompile(`nats://[\d.:]+`).FindString(text)
		}
		return len(ended) > 0 || s.url != "" && (args[0] != "serve" || s.nats != "")
	})
	if s.url == "" {
		t.FailNow()
	}
	return s
}

type answer struct {
	status int
	header http.Header
	body   string
}

// try sends a request such as "GET /api/v1/series". headers are names and values in turn.
func (s *site) try(ctx context.Context, line string, body io.Reader, headers ...string) (answer, error) {
	method, path, _ := strings.Cut(line, " ")
	request, err := http.NewRequestWithContext(ctx, method, s.url+path, body)
	if err != nil {
		return answer{}, err
	}
	request.Header = s.header.Clone()
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := s.client.Do(request)
	if err != nil {
		return answer{}, err
	}
	defer response.Body.Close() //nolint:errcheck // only read
	text, err := io.ReadAll(response.Body)
	return answer{response.StatusCode, response.Header, strings.TrimSpace(string(text))}, err
}

func (s *site) send(line, body string, headers ...string) answer {
	s.Helper()
	a, err := s.try(s.Context(), line, strings.NewReader(body), headers...)
	bustest.Must(s, err)
	return a
}

func (s *site) ok(line, body string) string {
	s.Helper()
	a := s.send(line, body)
	if a.status/100 != 2 {
		s.Fatalf("%s %.200s: %d %s", line, body, a.status, a.body)
	}
	return a.body
}

func (s *site) refuses(status int, says, line, body string, headers ...string) {
	s.Helper()
	a := s.send(line, body, headers...)
	var got struct {
		Error messages.Error `json:"error"`
	}
	if json.Unmarshal([]byte(a.body), &got) != nil || a.status != status || !strings.Contains(got.Error.Error(), says) {
		s.Errorf("%s %.200s %v: got %d %.300s, want %d and %q", line, body, headers, a.status, a.body, status, says)
	}
}

func parse[T any](t testing.TB, text string) (into T) {
	t.Helper()
	bustest.Must(t, json.Unmarshal([]byte(text), &into, json.MatchCaseInsensitiveNames(true)))
	return into
}

func asJSON[T any](t testing.TB, value T) string {
	text, err := json.Marshal(value)
	bustest.Must(t, err)
	return string(text)
}

func need(t testing.TB, program string) string {
	path, err := exec.LookPath(program)
	if err != nil {
		t.Skipf("needs %s, from Debian's package of that name", program)
	}
	return path
}

// shell runs a script in a folder, and returns its standard output.
func shell(t testing.TB, dir, script string) string {
	t.Helper()
	self, err := os.Executable()
	bustest.Must(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), 3*bustest.Timeout)
	defer cancel()
	command := exec.CommandContext(ctx, need(t, "bash"), "-e", "-o", "pipefail", "-c", `sdtw() { `+programVariable+`=1 "$0" "$@"; }`+"\n"+script, self)
	var faults strings.Builder
	command.Dir, command.Stderr, command.Env = dir, &faults, append(os.Environ(), "GORACE=atexit_sleep_ms=0")
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v: %s", script, err, &faults)
	}
	return string(out)
}

// rowsOf reads CSV less its header.
func rowsOf(t testing.TB, text string) [][]string {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	bustest.Must(t, err)
	return rows[1:]
}

func read(t testing.TB, path string) string {
	text, err := os.ReadFile(path)
	bustest.Must(t, err)
	return string(text)
}

func write(t testing.TB, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	bustest.Must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}
