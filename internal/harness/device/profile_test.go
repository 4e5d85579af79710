package device

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/suite"
)

const minimal = "role: sin-proxy\nsip: udp://127.0.0.1:5060\nscp-listen: tcp://127.0.0.1:2905\n"

func load(t *testing.T, text string) (*Profile, error) {
	t.Chdir(t.TempDir())
	for name, data := range map[string][]byte{"dut.yaml": []byte(text), "network.yaml": StarterNetwork()} {
		if err := os.WriteFile(name, data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return Load("dut.yaml")
}

func TestMistakesAreNamedWithTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"name: x":                             `"role" is missing`,
		"role: proxy":                         "dut.yaml:1: role:",
		"role: scp":                           `"scp" is missing`,
		"version: 2\nrole: scp":               "version",
		minimal + "supports: [ocs, frephone]": `did you mean "freephone"?`,
		minimal + "known-failure: [a]":        `dut.yaml:4: unknown key "known-failure": did you mean "known-failures"?`,
		minimal + "scp: tcp://127.0.0.1:1":    "dut.yaml:4: scp: the role sin-proxy has no use for it",
		minimal + "start: ./proxy -f x":       "write a list: [./proxy, -f, x]",
		minimal + "start: []":                 "it names no program",
		minimal + "timers: {tssf: 5}":         "dut.yaml:4: tssf:",
		minimal + "network: missing.yaml":     "dut.yaml:4: network: cannot read missing.yaml",
		minimal + "tls-roots: network.yaml":   "holds no PEM certificate",
		minimal + "credentials: {user: a}":    `"password" is missing`,
		minimal + "domain: a b":               "not a host name",
		minimal + "phones: {listen: 0.0.0.0}": "not one IP address",
		minimal + "phones: {advertise: a:1}":  "without a port",

		strings.Replace(minimal, "2905", "0", 1):            "dut.yaml:3: scp-listen: both ends must know the port",
		strings.Replace(minimal, "127.0.0.1", "0.0.0.0", 1): "dut.yaml:2: sip: give an address",
	} {
		if _, err := load(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
}

func TestNoFeaturesIsNotEveryFeature(t *testing.T) {
	for text, want := range map[string]bool{minimal: true, minimal + "supports: []": false} {
		p, err := load(t, text)
		if err != nil {
			t.Fatal(err)
		}
		if got := (&suite.Runner{Supports: p.Supports}).Has(suite.OCS); got != want {
			t.Errorf("with %q, having OCS is %v", text, got)
		}
	}
}

func TestEverySettingThatTheStarterSuggestsIsRead(t *testing.T) {
	settings := regexp.MustCompile(`(?m)^# ((start|start-timeout|supports|known-failures|timers|patience|phones|domain|credentials): )`)
	p, err := load(t, settings.ReplaceAllString(string(StarterProfile()), "$1"))
	if err != nil {
		t.Fatal(err)
	}
	proxy, timers := p.Proxy, p.Network.Switch
	for what, ok := range map[string]bool{
		"start":          p.Start[0] == "sinlab" && p.StartTimeout == defaultStartTimeout && p.Patience == lab.DefaultPatience,
		"supports":       len(p.Supports) == 5 && slices.Contains(p.Supports, suite.CNAM),
		"known-failures": p.KnownFailures.Lists("inap/call-gap/interval") && !p.KnownFailures.Lists("rfc3976/5x1/redirect"),
		"timers":         proxy.Tssf == 2*time.Second && proxy.NoAnswer == 5*time.Second && timers.Tssf == proxy.Tssf && timers.NoAnswer == proxy.NoAnswer,
		"phones":         proxy.PhoneIP.String() == "192.0.2.10" && proxy.Advertise == "198.51.100.7" && proxy.Domain == "lab.example.com",
		"credentials":    proxy.Credentials("123").User == "123" && proxy.Credentials("123").Password == "secret",
	} {
		if !ok {
			t.Errorf("%s is misread: %+v, %+v", what, p, proxy)
		}
	}
}

func TestTheSheetHasEveryTriggerAndFeature(t *testing.T) {
	sheet := string(ProvisioningSheet())
	want := []string{
		"| collectedInfo | `16305551*` | any | 1 | request | abbreviated-dialing, ocs |",
		"| collectedInfo | `16305552002` | any | 11 | notification | ocs |",
		"| 12 | request; by default, continue |",
		"`16305553003` may not call `1900*`",
		"Tssf is 2s",
	}
	for _, trigger := range lab.BuiltInNetwork().Switch.Triggers {
		want = append(want, "| "+string(trigger.Point)+" |")
	}
	for _, info := range suite.FeatureInfos {
		want = append(want, "| `"+string(info.Feature)+"` |")
	}
	for _, phrase := range want {
		if !strings.Contains(sheet, phrase) {
			t.Errorf("the sheet lacks %q", phrase)
		}
	}
}

func TestTheManualHasEveryKey(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/testing-your-device.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, key := range Keys() {
		if !strings.Contains(string(manual), "`"+key+"`") {
			t.Errorf("the manual does not mention %s", key)
		}
	}
}
