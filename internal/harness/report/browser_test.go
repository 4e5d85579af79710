package report

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/sinlab/sinlab/internal/harness/table"
	"github.com/sinlab/sinlab/internal/interop"
)

const patience = 3 * time.Minute

// tab is a page in Chromium. Any request for another file, error or refusal under the page's policy fails the test.
type tab struct {
	*testing.T
	ctx context.Context
}

func newTab(t *testing.T) tab {
	options := []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(interop.Program(t, "chromium")), chromedp.Headless, chromedp.DisableGPU, chromedp.NoFirstRun,
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"),
	}
	for _, flag := range []string{"disable-quic", "disable-background-networking", "disable-component-update", "disable-sync", "disable-dev-shm-usage"} {
		options = append(options, chromedp.Flag(flag, true))
	}
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // it does not start as root otherwise
	}
	ctx, stopWaiting := context.WithTimeout(context.Background(), patience)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	var mu sync.Mutex
	var complaints []string
	t.Cleanup(func() {
		closeTab()
		stopBrowser()
		stopWaiting()
		mu.Lock()
		defer mu.Unlock()
		if complaints != nil {
			t.Errorf("Chromium reported %q", complaints)
		}
	})
	err := chromedp.Listen(ctx, func(event any) {
		mu.Lock()
		defer mu.Unlock()
		switch event := event.(type) {
		case *network.EventRequestWillBeSent:
			if url := event.Request.URL; !strings.HasPrefix(url, "data:") && (!strings.HasPrefix(url, "file:") || !strings.HasSuffix(url, htmlName)) {
				complaints = append(complaints, "a request for "+url)
			}
		case *runtime.EventExceptionThrown:
			complaints = append(complaints, fmt.Sprintf("%s %+v", event.ExceptionDetails.Text, event.ExceptionDetails.Exception))
		case *log.EventEntryAdded:
			complaints = append(complaints, event.Entry.Text)
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	return tab{t, ctx}
}

func (p tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.Helper()
	if err := chromedp.Do(p.ctx, steps...); err != nil {
		p.Fatal(err)
	}
}

func (p tab) open(dir, fragment string, width int64) {
	p.Helper()
	p.do(chromedp.EmulateViewport(width, 1000), chromedp.Navigate("about:blank"),
		chromedp.Navigate("file://"+filepath.ToSlash(filepath.Join(dir, htmlName))+fragment))
}

func (p tab) click(selector string) {
	p.Helper()
	p.do(chromedp.Click(chromedp.CSS(selector)))
}

// await waits for the page to show something.
func (p tab) await(selector string) {
	p.Helper()
	p.do(chromedp.WaitVisible(chromedp.CSS(selector)))
}

// value evaluates an expression, in which all(selector) is the visible elements.
func (p tab) value(expression string) string {
	p.Helper()
	got, err := chromedp.Run(p.ctx, chromedp.Evaluate[string](
		"{ const all = (s) => [...document.querySelectorAll(s)].filter((e) => e.checkVisibility()); String("+expression+") }"))
	if err != nil {
		p.Fatalf("%s: %v", expression, err)
	}
	return got
}

func (p tab) expect(expression, want string) {
	p.Helper()
	if got := p.value(expression); got != want {
		p.Errorf("%s is %q, want %q", expression, got, want)
	}
}

func (p tab) expectNoOverflow() {
	p.Helper()
	p.expect("document.documentElement.scrollWidth <= document.documentElement.clientWidth", "true")
}

func TestThePageInChromium(t *testing.T) {
	p, runner := newTab(t), runnerWith("drops-name")
	r := runSpecs(t, runner, "^(cnam/shown|cnam/no-trigger|rfc3976/5.1/busy)$")
	r.Table = must(table.Build(t.Context(), runner))
	dir := written(t, r)
	const listed = `all("#specs .spec").map((e) => e.id)`

	p.open(dir, "", 1280)
	p.expect(`all("#headline")[0].textContent`, "1 of 3 specs failed")
	p.expect(`all("#table > table .badge").map((e) => e.textContent)`, "yes,no,no,yes,yes")
	p.expect(listed, "cnam/shown,cnam/no-trigger,rfc3976/5.1/busy")
	p.expect(`document.querySelectorAll(".rung").length`, "0")

	p.do(chromedp.SendKeys(chromedp.CSS("#search"), "front DESK"))
	p.expect(listed, "cnam/shown")
	p.do(chromedp.SendKeys(chromedp.CSS("#search"), " nonsense"))
	p.expect(`all("#specs .spec, #nothing").map((e) => e.id)`, "nothing")
	p.click(`[data-pick-clause="RFC 3976 §5.1"]`)
	p.expect(listed, "rfc3976/5.1/busy")
	p.click(`[data-pick-verdict="fail"]`)
	p.expect(listed, "cnam/shown")

	p.click("#specs .spec.fail summary")
	p.await("#specs .ladder + .ladder .diverges")
	p.expect(`all(".ladder h3").map((e) => e.textContent)`, "PSTN,SIP")
	p.expect(`all(".findings td").slice(0, 2).map((e) => e.textContent)`, `"FRONT DESK",none`)
	p.expect(`all(".diverges").length + " at " + new Set(all(".diverges").map((e) => e.getBoundingClientRect().top)).size`, "2 at 1")
	p.expect(`["line", "sip", "inap", "state"].every((kind) => all(".rung." + kind).length > 0)`, "true")
	p.click("#specs .ladder + .ladder .inap button")
	p.expect(`all("pre").map((e) => /serviceKey: 1\n/.test(e.textContent))`, "true")
	p.click("#states")
	p.expect(`all(".rung.state").length`, "0")
	if capture := p.value(`all("a[download]")[0].getAttribute("href")`); read(dir, capture) == "" {
		t.Errorf("%s is empty", capture)
	}
	p.expectNoOverflow()

	p.open(dir, "#table/cnam", 360)
	p.await("#table .ladder + .ladder .diverges")
	p.click("#table .diverges.sip button")
	p.expect(`all(".ladder")[0].getBoundingClientRect().bottom <= all(".ladder")[1].getBoundingClientRect().top`, "true")
	p.expectNoOverflow()

	p.open(written(t, hostileReport(t)), "#cnam/shown", 360)
	p.await("#specs .ladder + .ladder .diverges")
	p.value(`all(".rung button").forEach((e) => e.click())`)
	p.expect(`document.querySelectorAll("img, script").length`, "1")
	for _, place := range []string{"h1", "#table td", ".observed", ".divergence", ".sip .label", "pre"} {
		p.expect(fmt.Sprintf(`all(%q).some((e) => e.textContent.includes(%q))`, place, hostileMarkup), "true")
	}
	p.expectNoOverflow()
}
