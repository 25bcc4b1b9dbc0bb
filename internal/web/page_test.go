package web_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/sdtw/sdtw/internal/testutil/promtest"
)

// hostile would run as HTML, and in a shell.
const hostile = `<img src=x onerror="document.title='hacked'"></script>'$(touch hacked)`

// sameMatches runs the command that the page shows. It also finds the shape itself.
func (b *browser) sameMatches(dir string) {
	b.Helper()
	b.settle()
	rows := rowsOf(b, shell(b, dir, b.command("#find-command")+" -o csv"))
	if len(rows) < 2 {
		b.Fatalf("the command finds %v", rows)
	}
	b.shows("#match-count", fmt.Sprint(len(rows)-1, " match"))
	score := parse[float64](b, rows[1][len(rows[1])-1])
	b.shows("#matches .card:first-child", fmt.Sprintf("%sscore %.3f", rows[1][1], math.Floor(1000*score)/1000))
}

// samePattern runs the command for the one pattern that the page has stored, and returns that.
func (b *browser) samePattern(s *site, dir string) string {
	b.Helper()
	stored := func() string {
		_, pattern, _ := strings.Cut(s.ok("GET /api/v1/patterns", ""), `"pattern"`)
		return pattern
	}
	saved := stored()
	shell(b, dir, b.command("#save-command"))
	if stored() != saved {
		b.Errorf("the page stores %s, and its command %s", saved, stored())
	}
	return saved
}

func TestFromADragToADetection(t *testing.T) {
	t.Parallel()
	b, s := newBrowser(t), start(t, "web")
	file := write(t, "metrics.csv", strings.Replace(read(t, example), "synthetic-web-2-cpu", `"`+strings.ReplaceAll(hostile, `"`, `""`)+`"`, 1))
	dir := filepath.Dir(file)

	// 1. Drop a file, and zoom.
	b.open(s.url)
	b.shows("#welcome", "Drop a file")
	b.drop(file)
	b.counts(".row svg", 5)
	b.shows(".row .title", hostile)
	b.click("#zoom-in")
	b.location("time=")
	b.until("!all('.ticks')[0].textContent.includes('02:00')")
	b.click("#zoom-reset")
	b.shows(".ticks", "02:00")

	// 2. The incident of the first series recurs in the second, and the leak of the third rose at the time.
	b.drag(chart(1), 0.13, 0.41)
	b.shows("#match-count", "1 match in 1 of 5")
	b.counts(chart(2)+" .mark.match", 1)
	b.counts("#matches .card:not(.miss) path", 2)
	b.sameMatches(dir)
	moved := rowsOf(t, shell(t, dir, b.command("#related-command")+" -o csv"))[0]
	b.shows("#related .card:first-child", fmt.Sprintf("%sscore %.2f", moved[1], parse[float64](t, moved[2])))

	// 3. Slide the threshold both ways.
	b.do(chromedp.MouseClickXY(b.at("#slider", 0.99)))
	b.until("all('.mark.match').length > 2")
	b.sameMatches(dir)
	b.do(chromedp.KeyEvent(kb.Home))
	b.shows("#match-count", "No other match")
	b.counts(".mark.match", 0)
	b.typeIn("#threshold", "0.97\r")
	b.counts(".mark.match", 1)

	// 4. See why, also from the URL alone.
	b.click("#matches .card")
	b.open(b.location("match="))
	b.shows(".pair", hostile)
	for _, part := range []string{".pair > svg .shape", ".pair > svg .line", ".pair > svg .warp", ".pair > svg .feature", ".grid > svg .band", ".grid > svg .route"} {
		b.until("all(%q)[0].getBBox().width > 100", part)
	}
	shell(t, dir, b.command("#why"))
	b.choose("#band", "ac-aw")
	b.shows("#verdict", "The band is ac-aw")
	b.click("#why-back")

	// Save it. The command stores the same pattern.
	b.click("#to-saving")
	b.do(chromedp.KeyEvent("<b>incident\r"))
	b.shows("#saved", "<b>incident")
	if saved := b.samePattern(s, dir); !strings.Contains(saved, `"min_score":0.97`) {
		t.Errorf("got %s", saved)
	}
	b.typeIn("#threshold", "0.96\r")
	b.counts("#saved", 0)
	b.typeIn("#threshold", "0.97\r")

	// 5. Detections come from a replay, and then live.
	b.click("#replay")
	b.shows("#patterns", "<b>incident")
	b.shows("#detections td", "onerror")
	b.counts("#detections a", 2)
	s.ok("POST /api/v1/patterns", strings.Replace(spike, `"step"`, `"selector":"cpu","step"`, 1))
	s.ok("POST /api/v1/samples", spikeSamples(hostile))
	b.shows("#detections td", `cpu{host="<img`)
	b.counts("#detections a", 3)
	b.click("#detections tbody tr:last-child a")
	b.shows("h1", "looks like <b>incident")
	b.shows("#detection .pair", "The pattern")
	b.do(chromedp.EmulateViewport(360, 768))
	b.until("((ticks) => ticks.length > 1 && ticks.every((box, i) => !i || box.left > ticks[i-1].right))(all('.ticks span').map((node) => node.getBoundingClientRect()))")
	if got := shell(t, dir, b.command("#detection")); !strings.Contains(got, "<b>incident") {
		t.Errorf("its command gives %s", got)
	}

	_, err := os.Stat(filepath.Join(dir, "hacked"))
	if err == nil || eval[bool](b, "document.title === 'hacked' || document.images.length !== 1") {
		t.Error("the label was not kept as text")
	}
}

func TestACollectionByKeyboardBehindAToken(t *testing.T) {
	t.Parallel()
	b, s := newBrowser(t), start(t, "serve", "--web-token", secret)
	shell(t, "", "sdtw put "+example+" --collection hosts --nats "+s.nats)
	b.open(s.url)
	b.typeIn("#login input", "wrong\r")
	b.shows("#login-fault", "refused")
	b.typeIn("#login input", secret+"\r")
	b.shows("#welcome", "")

	b.choose("#source", "collection")
	b.until("document.querySelector('#collections [value=hosts]')")
	b.typeIn("[name=collection]", "a.b\r")
	b.shows(".error", "letters, digits")
	b.typeIn("[name=collection]", "none\r")
	b.shows("#rows-end", "no series")
	b.typeIn("[name=collection]", "hosts\r")
	b.counts(".row svg", 5)
	for !eval[bool](b, "document.activeElement.matches('.chart')") {
		b.do(chromedp.KeyEvent(kb.Tab))
	}
	b.do(chromedp.KeyEvent(strings.Repeat(kb.ArrowDown, 3)), chromedp.KeyEvent(strings.Repeat(kb.ArrowRight, 3), chromedp.KeyModifiers(chromedp.ModifierCtrl)),
		chromedp.KeyEvent(strings.Repeat(kb.ArrowRight, 5), chromedp.KeyModifiers(chromedp.ModifierCtrl, chromedp.ModifierShift)), chromedp.KeyEvent(kb.Enter))
	b.shows("#shape-range", "2026-01-01 02:30 to 06:40")
	b.shows("#matches .card:not(.miss)", "synthetic-web-2-cpu")
	b.do(chromedp.KeyEvent("+"))
	b.location("time=")

	dir := t.TempDir()
	run := func(where string) string { return shell(t, dir, "SDTW_WEB_TOKEN="+secret+"\n"+b.command(where)) }
	for where, want := range map[string]string{"#find-command": "synthetic-web-2-cpu", "#related-command": "synthetic-db-1-cpu", "#save-command": "NAME"} {
		if got := run(where); !strings.Contains(got, want) {
			t.Errorf("%s gives %s", where, got)
		}
	}
	b.click("#matches .card")
	run("#why")
	b.click("#to-watch")
	b.click("#patterns button")
	b.shows("#patterns", "None yet")
}

func TestAQueryOfCounters(t *testing.T) {
	t.Parallel()
	// A burst of requests on one host, and later on another.
	var metrics strings.Builder
	first := time.Now().Truncate(time.Minute).Add(-5 * time.Hour)
	for host, burst := range []float64{60, 170} {
		total := 0.0
		for i := range 240 {
			total += math.Round(600 + 6000*math.Exp(-math.Pow((float64(i)-burst)/8, 2)) + 50*math.Sin(float64(i*i+host)))
			fmt.Fprintf(&metrics, "requests_total{host=\"%d\"} %v %d\n", host, total, first.Unix()+60*int64(i))
		}
	}
	b := newBrowser(t)
	b.open(start(t, "web", "--prometheus", promtest.Start(t, metrics.String())).url)
	b.typeIn("[name=promql]", "requests_total{\r")
	b.shows(".error", "refused the query")
	b.typeIn("[name=start]", first.UTC().Format(time.RFC3339))
	b.typeIn("[name=end]", first.Add(239*time.Minute).UTC().Format(time.RFC3339))
	b.typeIn("[name=promql]", "requests_total\r")
	b.counts(".row svg", 2)
	b.shows(".title", "as a rate")
	b.drag(chart(1), 0.15, 0.35)
	b.counts(chart(2)+" .mark.match", 1)
	b.sameMatches("")
}

func TestALargeSearchIsCoarserAndSaysSo(t *testing.T) {
	t.Parallel()
	b := newBrowser(t)
	for _, timed := range []bool{true, false} {
		var table strings.Builder
		for i := range 25_000 {
			if timed {
				fmt.Fprint(&table, time.Date(2026, 1, 1, 0, i, 0, 0, time.UTC).Format(time.RFC3339), ",")
			}
			peak := func(at, width float64) float64 { return math.Exp(-math.Pow((float64(i)-at)/width, 2)) }
			fmt.Fprintln(&table, peak(5000, 100)-peak(5200, 50)+peak(15_000, 100)-peak(15_200, 50)+math.Sin(float64(i*i))/50)
		}
		s := start(t, "web", write(t, "load.csv", table.String()))
		b.open(s.url + "?stretch=1")
		b.drag(chart(1), 0.188, 0.216)
		b.shows("#coarsened", "each the mean of 3 samples")
		b.sameMatches("")
		b.typeIn("#save [name=id]", "dip\r")
		b.shows("#saved", "dip")
		if saved := b.samePattern(s, ""); !strings.Contains(saved, `"step":"3m0s"`) {
			t.Errorf("got %s", saved)
		}
	}
	b.choose("[name=detail]", "full")
	b.shows("#match-count", "1 match")
	b.counts("#coarsened", 0)
}

func TestSeveralFilesWithoutTimes(t *testing.T) {
	t.Parallel()
	bump := func(before int) string {
		return "exported by a test\nload\n" + strings.Repeat("1\n", before) + "2\n4\n8\n9\n7\n9\n4\n2\n" + strings.Repeat("1\n", 93-before)
	}
	b := newBrowser(t)
	b.open(start(t, "web", "--skip-rows", "1", write(t, "a.csv", bump(20)), write(t, "b.csv", bump(60))).url)
	b.counts(".row svg", 2)
	b.shows(".row:first-child .title", "a/load")
	b.drag(chart(1), 0.17, 0.30)
	b.shows("#shape-range", "17 to 30, 14 points")
	b.shows("#matches .card", "b/loadscore ")
	b.shows("#find-command", "--skip-rows 1")
	if rows := strings.Count(shell(t, "", b.command("#find-command")), "\nload"); rows != 2 {
		t.Errorf("the commands find %d", rows)
	}
	b.typeIn("#save [name=id]", "bump\r")
	b.shows("#saved", "bump")
	b.click("#replay")
	b.counts("#detections a", 2)
}

func TestNoCommandLeadsToAnotherDeployment(t *testing.T) {
	t.Parallel()
	b, s := newBrowser(t), start(t, "web", "--web-token", secret)
	s.header.Set("Authorization", "Bearer "+secret)
	for _, id := range []string{"a", "b"} {
		s.ok("POST /api/v1/series", `{"id":"`+id+`","values":[1,1,2,4,8,9,7,9,4,2,1,1,1,1,1,1]}`)
	}
	s.ok("POST /api/v1/patterns", spike)
	gives := func(where, want string) {
		t.Helper()
		command := b.command(where)
		if !strings.HasPrefix(command, "curl ") {
			t.Fatalf("%s shows %s", where, command)
		}
		if got := shell(t, "", "SDTW_WEB_TOKEN="+secret+"\n"+command); !strings.Contains(got, want) {
			t.Errorf("%s gives %s", command, got)
		}
	}
	b.open(s.url + "?collection=default")
	b.typeIn("#login input", secret+"\r")
	gives("#source-command", `"id":"b"`)
	b.drag(chart(1), 0.01, 0.8)
	gives("#related-command", `"target":"b"`)
	b.shows("#saving", "")
	b.counts("#saving .command", 0)
	b.click("#matches .card")
	b.shows("#verdict", "")
	b.counts(".command", 0)
	b.click("#to-watch")
	gives("#patterns-command", `"revision"`)
	gives("#detections-command", `"last"`)
}
