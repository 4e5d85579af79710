package features

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/interop"
	body "github.com/sinlab/sinlab/internal/spiritsbody"
)

// tracesOf runs the specs whose ids match, on the switch.
func tracesOf(t *testing.T, pattern string) (traces []trace.Trace) {
	runner, selected := suite.NewRunner(), regexp.MustCompile(pattern)
	for _, declared := range suite.Declared() {
		if spec := *declared; selected.MatchString(spec.ID) && spec.Only != verdict.SIP {
			spec.Only = verdict.PSTN
			result := runner.Execute(t.Context(), &spec)
			if result.Verdict != verdict.Pass {
				t.Fatalf("%s: %s\n%s", spec.ID, result.Verdict, result.Explain())
			}
			traces = append(traces, result.Records[0].Trace)
		}
	}
	return traces
}

func TestSPIRITSBodiesFitTheSchema(t *testing.T) {
	schema, xmllint, dir := interop.Document(t, "spirits-1.0.fixed.xsd"), interop.Program(t, "xmllint"), t.TempDir()
	document := regexp.MustCompile(`(?s)<\?xml.*</spirits-event>`)
	args, notified := []string{"--nonet", "--noout", "--schema", schema}, map[body.Name]bool{}
	for _, run := range tracesOf(t, `^rfc3910/(5\.2|5\.3\.1/|6\.1/|5\.4/)|^spirits/services/withheld`) {
		for _, event := range run.Events {
			text := document.Find(event.Raw)
			if text == nil {
				continue
			}
			if events, _ := body.RFC.Decode(text); bytes.HasPrefix(event.Raw, []byte("NOTIFY")) {
				notified[events[0].Name] = true
			}
			path := filepath.Join(dir, fmt.Sprint(len(args), ".xml"))
			if args = append(args, path); os.WriteFile(path, text, 0o600) != nil {
				t.Fatal("cannot write", path)
			}
		}
	}
	if all := slices.Concat(body.INDPs.Names(), body.UserProf.Names()); len(notified) != len(all) {
		t.Errorf("of %v, only %v were notified", all, notified)
	}
	if exit := interop.Run(t, dir, xmllint, args...); exit.Status != 0 {
		t.Error(exit)
	}
}

func TestTsharkReadsSPIRITS(t *testing.T) {
	interop.Program(t, "tshark")
	var capture bytes.Buffer
	if err := trace.WriteCapture(&capture, tracesOf(t, `^rfc3910/(6\.1/reg|5\.4\.3/2-voip|8/smime-.*)$|^spirits/services/disarmed`)...); err != nil {
		t.Fatal(err)
	}
	seen := map[string][]string{
		"gsm_map.ms.eventMet":                {"00", "01", "02", "03", "04"},
		"gsm_old.localValue":                 {"89"},
		"inap.monitorMode":                   {"0", "1", "2"},
		"inap.timervalue":                    {"25"},
		"mime_multipart.header.content-type": {"application/sdp", string(body.RFC)},
		"cms.contentType":                    {"1.2.840.113549.1.7.2", "1.2.840.113549.1.7.3"},
		"rtp.p_type":                         {"0"},
	}
	for _, packet := range interop.Tshark(t, capture.Bytes()) {
		if complaints := packet.Complaints(); len(complaints) > 0 {
			t.Errorf("frame %s: %v", packet.Get("frame.number"), complaints)
		}
		for field, missing := range seen {
			seen[field] = slices.DeleteFunc(missing, func(value string) bool { return slices.Contains(packet[field], value) })
		}
	}
	for field, missing := range seen {
		if len(missing) > 0 {
			t.Errorf("tshark found no %s of %v", field, missing)
		}
	}
}
