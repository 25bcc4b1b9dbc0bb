package web_test

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

// browser is a tab of Chromium, which can resolve no name.
type browser struct {
	testing.TB
	ctx context.Context
}

// recordFaults runs before the page's own scripts.
const recordFaults = `{
	const record = (text) => sessionStorage.setItem('faults', (sessionStorage.getItem('faults') ?? '') + text + '\n');
	addEventListener('error', (e) => record(e.error?.stack ?? e.message));
	addEventListener('unhandledrejection', (e) => record(e.reason.stack));
	addEventListener('securitypolicyviolation', (e) => record(e.violatedDirective + ' ' + e.blockedURI));
	window.confirm = () => true;
	window.all = (selector) => [...document.querySelectorAll(selector)].filter((node) => node.checkVisibility());
}`

// newBrowser fails the test at its end if a script has thrown, or the content security policy has had to stop something.
func newBrowser(t testing.TB) *browser {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(need(t, "chromium")), chromedp.DisableGPU,
		chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.WSURLReadTimeout(time.Minute))
	ctx, release := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(release)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)
	b := &browser{t, ctx}
	_, err := chromedp.Call(ctx, page.AddScriptToEvaluateOnNewDocument, page.AddScriptToEvaluateOnNewDocumentParams{Source: recordFaults})
	bustest.Must(t, err)
	b.do(chromedp.EmulateViewport(1366, 768))
	t.Cleanup(func() {
		if faults := eval[string](b, `sessionStorage.getItem('faults') ?? ''`); faults != "" {
			t.Errorf("the page failed: %s", faults)
		}
	})
	return b
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, 3*bustest.Timeout)
	defer cancel()
	bustest.Must(b, chromedp.Do(ctx, steps...))
}

func eval[T any](b *browser, format string, args ...any) T {
	b.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](fmt.Sprintf(format, args...), chromedp.EvalAwaitPromise))
	bustest.Must(b, err)
	return value
}

func (b *browser) open(url string) { b.do(chromedp.Navigate(url)) }

func (b *browser) until(format string, args ...any) {
	b.Helper()
	condition := "Boolean(" + fmt.Sprintf(format, args...) + ")"
	for end := time.Now().Add(3 * bustest.Timeout); ; time.Sleep(10 * time.Millisecond) {
		// It fails while a page loads.
		if holds, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool](condition)); err == nil && holds {
			return
		}
		if time.Now().After(end) {
			b.Fatalf("still waiting for %s in:\n%s", condition, eval[string](b, "document.body.innerText"))
		}
	}
}

// shows waits until a visible element has some text, and returns all of its text.
func (b *browser) shows(selector, text string) string {
	b.Helper()
	found := fmt.Sprintf("all(%q).find((node) => node.textContent.includes(%s))", selector, asJSON(b, text))
	b.until("%s", found)
	return eval[string](b, "%s.textContent", found)
}

func (b *browser) counts(selector string, n int) {
	b.Helper()
	b.until("all(%q).length === %d", selector, n)
}

// at returns the place that is a share of the way across an element.
func (b *browser) at(selector string, share float64) (x, y float64) {
	b.Helper()
	b.shows(selector, "")
	xy := eval[[2]float64](b, `((node) => {
		node.scrollIntoView({block: 'nearest'});
		const box = node.getClientRects()[0];
		return [box.left + %v * box.width, box.top + box.height / 2];
	})(all(%q)[0])`, share, selector)
	return xy[0], xy[1]
}

func (b *browser) click(selector string) {
	b.Helper()
	b.settle()
	b.do(chromedp.MouseClickXY(b.at(selector, 0.5)))
}

// settle waits for the work in progress, which may move what is below it.
func (b *browser) settle() {
	b.Helper()
	b.counts(".progress", 0)
}

func (b *browser) typeIn(selector, text string) {
	b.Helper()
	b.shows(selector, "")
	eval[bool](b, "(all(%q)[0].select(), all(%[1]q)[0].focus(), true)", selector)
	b.do(chromedp.KeyEvent(text))
}

func (b *browser) choose(selector, value string) {
	b.Helper()
	b.shows(selector, "")
	eval[bool](b, "Object.assign(all(%q)[0], {value: %q}).dispatchEvent(new Event('change', {bubbles: true}))", selector, value)
}

// drag goes from one share of an element's width to another.
func (b *browser) drag(selector string, from, to float64) {
	b.Helper()
	start, y := b.at(selector, from)
	end, _ := b.at(selector, to)
	b.do(chromedp.MouseEvent(input.DispatchMouseEventTypeMousePressed, start, y, chromedp.ButtonLeft, chromedp.ClickCount(1)),
		chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, end, y, chromedp.ButtonLeft),
		chromedp.MouseEvent(input.DispatchMouseEventTypeMouseReleased, end, y, chromedp.ButtonLeft, chromedp.ClickCount(1)))
}

func (b *browser) drop(file string) {
	b.Helper()
	for _, kind := range []input.DispatchDragEventType{input.DispatchDragEventTypeDragEnter, input.DispatchDragEventTypeDrop} {
		_, err := chromedp.Call(b.ctx, input.DispatchDragEvent, input.DispatchDragEventParams{
			Type: kind, X: 300, Y: 300, Data: &input.DragData{Items: []*input.DragDataItem{}, Files: []string{file}, DragOperationsMask: 1},
		})
		bustest.Must(b, err)
	}
}

// chart selects the chart of a series, counted from 1.
func chart(n int) string { return ".row:nth-child(" + strconv.Itoa(n) + ") .chart" }

// command returns what is shown as a command within an element.
func (b *browser) command(selector string) string {
	b.Helper()
	return strings.TrimSpace(b.shows(selector+" .command code", ""))
}

// location is the URL, once it has caught up with the view.
func (b *browser) location(holds string) string {
	b.Helper()
	b.until("location.search.includes(%q)", holds)
	return eval[string](b, "location.href")
}
