//go:build unix

package cli_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

func TestRelatedIsTheSameWithAnyNumberOfMatchers(t *testing.T) {
	t.Parallel()
	_, url := serve(t, "--broker-only")
	spawn(t, "extractor", "--nats", url).ready()
	succeed(t, "put", fleetFile(t, fleet(), 3*3600), "--nats", url)
	succeed(t, "put", newSet(t, "A_TRAIN", 1000, 256).path, "--collection=other", "--nats", url) // or the command would not ask
	two := fleetFile(t, fleet()[:2], 3*3600)
	run := func() (all []outcome) {
		for _, query := range [][]string{{"latency", "--mirror"}, {two, `--selector={__name__!="early"}`}} {
			all = append(all, sdtw(t, "", slices.Concat([]string{"related", "--collection=default", "-k20", "-ocsv", "--nats", url}, query, incidentHours)...))
		}
		return all
	}
	want := run()
	if !strings.Contains(want[0].out, "latency,errors_total") || !strings.Contains(want[1].err, "counters taken as rates: 1") {
		t.Fatalf("with no matcher: %+v", want)
	}
	s := openStore(t, url)
	scans, err := s.Conn.SubscribeSync("$JS.API.CONSUMER.CREATE.>")
	bustest.Must(t, err)
	for matchers := 1; matchers <= 3; matchers++ {
		spawn(t, "matcher", "--nats", url, "--share-from=1").ready()
		if got := run(); !slices.Equal(got, want) {
			t.Fatalf("with %d matchers: got %+v, want %+v", matchers, got, want)
		}
	}
	bustest.Eventually(t, "the command reads no stream", func() bool {
		bustest.Must(t, s.Conn.Flush())
		before, _, _ := scans.Pending()
		run()
		bustest.Must(t, s.Conn.Flush())
		after, _, _ := scans.Pending()
		return before > 0 && after == before
	})
}

func TestMatchersShareOnlyIfPermitted(t *testing.T) {
	today, err := os.ReadFile(filepath.Join(deployFolder, "permissions.conf"))
	bustest.Must(t, err)
	for name, c := range map[string]struct{ permissions, share string }{
		"today's permissions": {string(today), `(4\d|5\d)`},
		"the last release's":  {strings.ReplaceAll(string(today), `"sdtw.v1.share.>",`, ""), "100"},
		"only to publish":     {strings.Replace(string(today), `matcher.*", "sdtw.v1.share.>",`, `matcher.*",`, 1), "100"},
	} {
		t.Run(name, func(t *testing.T) {
			r, alone := restrictedBy(t, filepath.Dir(write(t, "permissions.conf", c.permissions))), c.share == "100"
			spawn(t, "extractor", r.as("extractor")...).ready()
			var matchers []*process
			for range 2 {
				matchers = append(matchers, spawn(t, "matcher", r.as("matcher", "--share-from=1", "--http=127.0.0.1:0")...))
				matchers[len(matchers)-1].ready()
			}
			s := newSet(t, "A_TRAIN", 9, 10)
			succeed(t, r.as("producer", "put", s.path)...)
			expect(t, nearest(s, s, func(rank int, _ pair) bool { return rank <= 5 }), searchHeader, r.as("consumer", "search", s.path, "--collection=default")...)

			const why = "does not let it publish and subscribe to sdtw.v1.share.>"
			rows := regexp.MustCompile(`(share,[\w-]+,` + c.share + `\n){2}$`)
			bustest.Eventually(t, "the status shows the shares", func() bool {
				status := sdtw(t, "", r.as("operator", "status", "-o", "csv")...)
				return rows.MatchString(status.out) && strings.Contains(status.err, why) == alone
			})
			for _, p := range matchers {
				if p.stop(syscall.SIGTERM, 0); strings.Contains(p.err.String(), why) != alone || strings.Contains(p.err.String(), "WARN") != alone {
					t.Errorf("it logged %s", &p.err)
				}
			}
		})
	}
}
