package report

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"unicode"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/table"
	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/internal/interop"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/ssp/sin"
)

const (
	hostileMarkup = `</script></pre><img src=x onerror=alert(1)>]]><!--`
	// hostile also clears a terminal, reverses the text after it, and is not UTF-8.
	hostile = hostileMarkup + "&amp;'\x1b[2J\x07\u009b\u202e\uffff\xff"
)

// hostileReport is of a device that puts such text into every name and reason phrase.
func hostileReport(t *testing.T) *Report {
	t.Helper()
	runner, reasonPhrase := suite.NewRunner(), regexp.MustCompile(`^SIP/2.0 \d+ `)
	runner.Config.TuneProxy = func(proxy *sin.Config, _ *sigtran.Config) {
		hidden.Of(proxy).Filter = func(p sipstack.Packet) []sipstack.Delivery {
			raw := p.Raw
			if req, ok := p.Message.(*sip.Request); ok && p.Sent && req.IsInvite() {
				req.From().DisplayName = hostile
				raw = []byte(req.String())
			} else if start := reasonPhrase.Find(raw); p.Sent && start != nil {
				raw = bytes.Replace(raw, start, []byte(string(start)+hostile), 1)
			}
			return []sipstack.Delivery{{Raw: raw}}
		}
	}
	r := runSpecs(t, runner, "^(cnam/shown|rfc3976/6/screened)$")
	r.Device, r.Problems, r.Table = hostile, []string{hostile}, must(table.Build(t.Context(), runner))
	r.Specs[0].Reason, r.Specs[0].result.Reason = hostile, hostile
	return r
}

func requireHarmless(t *testing.T, where, text string) {
	t.Helper()
	if !strings.Contains(text, hostileMarkup) {
		t.Errorf("%s lacks the device's text", where)
	}
	if i := strings.IndexFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) && r != '\n' }); i >= 0 {
		t.Errorf("%s has a control character: %.40q", where, text[i:])
	}
}

func TestTextFromTheDeviceStaysText(t *testing.T) {
	r := hostileReport(t)
	dir := written(t, r)

	var terminal strings.Builder
	console := Console{Out: &terminal, Rerun: func(id string) string { return id }}
	console.Shortfalls(r)
	console.Summary(r)
	requireHarmless(t, "the console", terminal.String())

	html := read(dir, htmlName)
	if strings.Contains(html, "<img") || strings.Count(html, "</script>") != 1 || strings.ContainsAny(html, "\x1b\u202e") {
		t.Error("the page has the device's markup or control characters")
	}
	requireHarmless(t, "the ladders", textOfLadders(t, html))

	var again Report
	if err := json.Unmarshal([]byte(read(dir, jsonName)), &again); err != nil || again.Device != strings.ToValidUTF8(hostile, "\ufffd") {
		t.Errorf("report.json gives the device as %q: %v", again.Device, err)
	}

	var junit struct {
		Suite junitSuite `xml:"testsuite"`
	}
	if err := xml.Unmarshal([]byte(read(dir, junitName)), &junit); err != nil {
		t.Fatal(err)
	}
	failure := junit.Suite.Cases[0].Failure
	for where, text := range map[string]string{"the suite's name": junit.Suite.Name, "a failure's message": failure.Message, "its text": failure.Text} {
		requireHarmless(t, where, text)
	}
	if out, err := exec.Command(interop.Program(t, "xmllint"), "--noout", "--nonet", filepath.Join(dir, junitName)).CombinedOutput(); err != nil {
		t.Errorf("xmllint: %v\n%s", err, out)
	}
}
