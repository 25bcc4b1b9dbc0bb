package web_test

import (
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
)

func TestFlagsOfAnUploadAreQuotedAsInAShell(t *testing.T) {
	t.Parallel()
	const table = "cpu load,it's,a\\b\n1,2,3\n4,5,6\n"
	s := start(t, "web")
	upload := func(flags string) string { return "POST /page/upload?name=a.csv&flags=" + url.QueryEscape(flags) }
	_, inspected, _ := strings.Cut(shell(t, "", "sdtw inspect "+write(t, "a.csv", table)+" --columns 1,2"), "flags: ")
	for _, flags := range []string{
		strings.TrimSpace(inspected), `--columns 'cpu load'`, ` --columns="cpu load"  --gap-value 'n a' `, `--columns cpu\ load`, `--columns 'it'\''s'`, `--columns "a\b" --gap-value "\""`,
	} {
		got := parse[struct{ Flags []string }](t, s.ok("POST /page/open", s.ok(upload(flags), table))).Flags
		if want := strings.Split(shell(t, "", `printf '%s\n' `+flags), "\n"); !slices.Equal(append(got, ""), want) {
			t.Errorf("%s: got %q, and a shell %q", flags, got, want)
		}
	}
	s.refuses(400, "not closed", upload(`--columns 'cpu`), table)
}

func TestALinkWorksAgainOnceItsFileIsDropped(t *testing.T) {
	t.Parallel()
	b, file := newBrowser(t), write(t, "metrics.csv", read(t, example))
	first, second := start(t, "web"), start(t, "web")
	b.open(first.url)
	b.shows("#welcome", "")
	b.do(chromedp.EmulateViewport(420, 768))
	b.until("all('[name=flags]')[0].offsetTop === all('#upload-form button')[0].offsetTop")
	b.do(chromedp.EmulateViewport(1366, 768))
	b.drop(file)
	b.counts(".row svg", 5)
	b.drag(chart(1), 0.13, 0.41)
	b.open(strings.Replace(b.location("shape="), first.url, second.url, 1))
	b.shows(".error", "no longer holds")
	b.drop(file)
	b.shows("#match-count", "1 match in 1 of 5")
	b.until("all('#source')[0].selectedOptions[0].text === 'metrics.csv'")
}
