package scenario

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m, goleak.IgnoreCurrent()) }

const (
	examples = "../../../docs/scenarios"
	// dial rings the warehouse, which shows FRONT DESK.
	dial = "dial: {from: 16305551212, to: 16305551213}"
)

func steps(lines ...string) string { return "steps:\n- " + strings.Join(lines, "\n- ") + "\n" }

func execute(t *testing.T, text string) *suite.Result {
	t.Helper()
	s, err := Parse("s.yaml", []byte(text), lab.BuiltInNetwork())
	if err != nil {
		t.Fatal(err)
	}
	return suite.Execute(t.Context(), s.Spec("test"))
}

func TestExamplesPass(t *testing.T) {
	specs, warnings, err := Load(examples, lab.BuiltInNetwork())
	if err != nil || len(warnings) > 0 || len(specs) < 5 {
		t.Fatalf("%d examples, warnings %v, error %v", len(specs), warnings, err)
	}
	for _, spec := range specs {
		if result := suite.Execute(t.Context(), spec); result.Verdict != verdict.Pass {
			t.Errorf("%s: %s\n%s", spec.ID, result.Verdict, result.Explain())
		}
	}
}

// passing has a scenario for whatever the examples leave out. Each expects what only that step brings about.
var passing = map[string]string{
	"redirect":     steps(dial, "redirect: 18475551212", "expect: {rang: [16305551213, 18475551212], result: abandoned}"),
	"cut":          steps(dial, "answer", "refresh: callee", "cut", "expect: {cause: 41}"),
	"manners":      steps("phones: {16305551213: {redirects: 13125551212}, 13125551212: answers}", dial, "expect: {result: answered, rang: 13125551212}"),
	"rejects":      steps("phones: {16305551213: {rejects: 603}}", dial, "expect: {status: 603, cause: 21, rang: []}"),
	"absent":       steps("phones: {18475551212: absent}", "dial: {from: 13125551212, to: 18475551212}", "expect: {result: unreachable}"),
	"withheld":     steps("dial: {from: 16305551212, to: 16305551213, withheld: true}", `expect: {name: "", caller-id: ""}`),
	"forms":        steps("dial: {from: 16305551212, to: 21, form: tel}", "busy", "dial: {from: 16305551212, to: 18005551212, form: user-phone}", "expect: {rang: 18475551212}"),
	"press":        steps("script: {key: 1, replies: {arm: oMidCall}}", dial, "answer", `press: {party: caller, key: "*"}`, "expect: {reported: {key: 1, events: oMidCall}}"),
	"name":         steps("script: {key: 3, replies: {name: Zoë}}", dial, "expect: {name: Zoë}"),
	"silent":       steps("script: {key: 1, replies: silent}", dial, "wait: 1s", "scp-sends: {connect: 13125551212}", "expect: {rang: 13125551212, not-queried: 3}"),
	"disarm":       steps("script: {key: 1, replies: {arm: [oTermSeized, oAnswer], disarm: oTermSeized}}", dial, "answer", "expect: {reported: {key: 1, events: oAnswer}}"),
	"reset timer":  steps("script: {key: 1, replies: {reset-timer: 60s}}", dial, "wait: 30s", "scp-sends: continue", "answer"),
	"error":        steps("script: {key: 1, replies: {error: systemFailure}}", dial, "expect: {result: failed}"),
	"card":         steps("dial: {from: 13125551212, to: 18775551212}", `enter: "5550001111#"`, "expect: {heard: [1, 2]}"),
	"one side":     steps(dial, "expect: {side: sip, status: 487}", "expect: {side: pstn, result: abandoned}"),
	"race":         "only: sip\n" + steps("phones: {16305551213: answers-on-cancel}", dial, "hang-up: caller", "expect: {status: 200}"),
	"own trigger":  "provision: {triggers: {point: collectedInfo, calling: 13125551212, key: 1}, blocked: 1847*}\n" + steps("dial: {from: 13125551212, to: 18475551212}", "expect: {result: rejected}"),
	"group":        "provision: {lines: {number: 16305551217, group: head-office}}\n" + steps("dial: {from: 16305551217, to: 31}", "expect: {rang: 16305551216}"),
	"line is new":  "provision: {lines: {number: 16305551212}}\n" + steps("dial: {from: 16305551212, to: 19005551212}", "expect: {rang: 19005551212}"),
	"parting ways": steps("script: {key: 1, replies: [{arm: {event: oNoAnswer, request: true}}, {connect: 13125551212}]}", dial, "reject: 480", "answer", "expect: {side: pstn, result: answered}"),
}

func TestStepsDoWhatTheySay(t *testing.T) {
	for name, text := range passing {
		t.Run(name, func(t *testing.T) {
			if result := execute(t, text); result.Verdict != verdict.Pass {
				t.Errorf("%s\n%s", result.Verdict, result.Explain())
			}
		})
	}
}

func TestEachExpectationCanFail(t *testing.T) {
	wrong := map[string]string{
		"result": "busy", "status": "486", "cause": "17", "tone": "busy", "rang": "[]", "name": `""`, "caller-id": `""`,
		"originally-for": "16305551214", "heard": "1", "queried": "{key: 2, point: analysedInformation, called: 16305551213}",
		"not-queried": "1", "reported": "{key: 1, events: oAnswer}",
	}
	for name := range expectations {
		result := execute(t, steps(dial, "answer", fmt.Sprintf("expect: {%s: %s}", name, wrong[name])))
		if result.Verdict != verdict.Fail {
			t.Errorf("%s: %s gives the verdict %s", name, wrong[name], result.Verdict)
		}
	}
}

func TestStepThatCannotBeTakenIsNamed(t *testing.T) {
	result := execute(t, steps("dial: {from: 16305551212, to: 19005551212}", "answer"))
	if explained := result.Explain(); result.Verdict != verdict.Fail || !strings.Contains(explained, `stopped at "answer", s.yaml:3`) {
		t.Errorf("%s\n%s", result.Verdict, explained)
	}
}

func TestRulesCatchWhatBothSidesGetWrong(t *testing.T) {
	for subject, text := range map[string]string{
		"a call to a barred number": steps("dial: {from: 16305551212, to: 19005551212}"),
		"a withheld identity":       "provision: {lines: {number: 16305551212, name: FRONT DESK, withheld: true}}\n" + steps(dial),
	} {
		s, err := Parse("s.yaml", []byte(text), lab.BuiltInNetwork())
		if err != nil {
			t.Fatal(err)
		}
		// The rules have been read. Now the SCP forgets the line's restrictions, on both sides.
		faulty := *s.network
		faulty.Data = s.network.Data.Clone()
		line := faulty.Data.Line("16305551212")
		line.Blocked, line.Withheld = nil, false
		s.network = &faulty
		findings := suite.Execute(t.Context(), s.Spec("test")).Findings
		if len(findings) != 2 || findings[0].Subject != subject || findings[1].Subject != subject {
			t.Errorf("want %q on each side, got %v", subject, findings)
		}
	}
}

// mistakes pairs a file with its error. The schema can see those marked so.
var mistakes = []struct {
	text, want string
	inSchema   bool
}{
	{steps(dial, "anwser"), `s.yaml:3: steps: unknown value "anwser": did you mean "answer"?`, true},
	{steps(dial, "hangup: caller"), `s.yaml:3: steps: unknown key "hangup": did you mean "hang-up"?`, true},
	{steps(dial, "hang-up"), `s.yaml:3: steps: "hang-up" needs a value, as in "- hang-up: caller"`, true},
	{steps(dial, "answer: 16305551213"), `"answer" takes no value`, true},
	{steps("dial:\n  from: 1\n  to: 2"), "s.yaml:2: steps: a step has one key, not 3", true},
	{steps("dial: {from: 1}"), `"to" is missing`, true},
	{steps(dial, "reject: 200"), "s.yaml:3: reject:", true},
	{steps(dial, "expect: {result: ansered}"), `did you mean "answered"?`, true},
	{steps(dial, "expect: {rang: }"), `"rang" is missing`, true},
	{steps(dial, "expect: {}"), "nothing is expected", true},
	{steps("sip-faults: {drop: 1}", dial), "not a whole percentage", true},
	{steps("script: {key: 1, replies: {release: 21, connect: 2}}", dial), "nothing else goes with it", true},
	{steps("clock: 10:00", dial), `such as "sat 18:30"`, true},
	{"version: 2\n" + steps(dial), "reads version 1", true},
	{"provision: {line: []}\n" + steps(dial), `did you mean "lines"?`, true},
	{"network: {lines: []}\n" + steps(dial), `go under "provision"`, true},
	{"title: x\n", `"steps" is missing`, true},
	{"", "s.yaml", true},
	{steps("answer"), `must come after a "dial"`, false},
	{steps("wait: 1s"), "nobody dials", false},
	{steps(dial, "sip-faults: {drop: 1%}"), `must come before the first "dial"`, false},
	{steps(dial, "phones: {16305551213: absent}"), `only before the first "dial"`, false},
	{steps("phones: {5551213: busy}", dial), "5551213 is no line of the network", false},
	{steps("script: {key: 99, replies: abort}", dial), "no trigger of the network has the key 99", false},
	{steps(dial, "scp-sends: continue"), `a "script" must come first`, false},
	{"only: sip\n" + steps(dial, "expect: {side: pstn, cause: 16}"), "runs only on sip", false},
	{"network: missing.yaml\n" + steps(dial), "s.yaml:1: network: missing.yaml", false},
	{steps(slices.Repeat([]string{dial}, maxSteps+1)...), "more than the limit of 1000", true},
}

func TestMistakesAreExplained(t *testing.T) {
	for _, m := range mistakes {
		if _, err := Parse("s.yaml", []byte(m.text), lab.BuiltInNetwork()); err == nil || !strings.Contains(err.Error(), m.want) {
			t.Errorf("%.80q gives\n%v\nwant %s", m.text, err, m.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range passing {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "network") || strings.Contains(text, "include") {
			t.Skip("it would open files")
		}
		s, err := Parse("s.yaml", []byte(text), lab.BuiltInNetwork())
		if err == nil && (len(s.steps) == 0 || slices.ContainsFunc(s.steps, func(s step) bool { return s.act == nil })) {
			t.Error("a scenario that cannot run was accepted")
		}
	})
}

func folder(t *testing.T, files map[string]string) string {
	dir := t.TempDir()
	for name, text := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestLoadFolder(t *testing.T) {
	dir := folder(t, map[string]string{
		"it's <1>.YML": steps(dial), "sub/Zürich.yaml": `{"steps": [{"dial": {"from": 1, "to": 2}}]}`,
		"own.yaml":     "network: net/lab.yaml\n" + steps("dial: {from: 11, to: 22}", "expect: {rang: 22}"),
		"net/lab.yaml": "lines: [{number: 11}, {number: 22}]",
		"report.json":  "", ".git/x.yaml": "", "._own.yaml": "",
	})
	specs, _, err := Load(dir, lab.BuiltInNetwork())
	if err != nil {
		t.Fatal(err)
	}
	var ids []string
	for _, spec := range specs {
		ids = append(ids, spec.ID)
	}
	if want := []string{"scenario/it-s--1-", "scenario/own", "scenario/sub/Zürich"}; !slices.Equal(ids, want) {
		t.Fatalf("ids %q, want %q", ids, want)
	}
	if result := suite.Execute(t.Context(), specs[1]); result.Verdict != verdict.Pass || specs[1].BuiltInOnly == "" {
		t.Errorf("on its own network: %s\n%s", result.Verdict, result.Explain())
	}
}

func TestLoadRefuses(t *testing.T) {
	for want, files := range map[string]map[string]string{
		"holds no scenario file": {"notes.txt": ""},
		"rename one of":          {"a/b.yaml": steps(dial), "A_b.yaml": steps(dial)},
		"shorten its name":       {strings.Repeat("x", maxID) + ".yaml": steps(dial)},
		"b.yaml:1":               {"a.yaml": "step: []", "b.yaml": "step: []"},
	} {
		if _, _, err := Load(folder(t, files), lab.BuiltInNetwork()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %s", err, want)
		}
	}
}

func TestFormsReachTheWire(t *testing.T) {
	for form, want := range map[form]string{
		telForm: "INVITE tel:+1-(630)-555.1213 ", userPhoneForm: ";user=phone SIP/2.0", compactForm: "\r\nv: ", longForm: "long long call",
	} {
		result := execute(t, steps(fmt.Sprintf("dial: {from: 16305551212, to: 16305551213, form: %s}", form)))
		events := result.Record(verdict.SIP).Trace.Events
		if result.Verdict != verdict.Pass || !strings.Contains(string(events[0].Raw), want) {
			t.Errorf("%s: %s, with\n%s", form, result.Verdict, events[0].Raw)
		}
	}
}
