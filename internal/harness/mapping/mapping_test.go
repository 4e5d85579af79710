package mapping

import (
	"reflect"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/interop"
	"github.com/sinlab/sinlab/ssp/bcsm"
)

func TestCount(t *testing.T) {
	// Counted from the documents' figures. RFC 3976 gives a state of its own to O_NULL, CALL_SENT,
	// O_ALERTING, O_EXCEPTION, T_NULL, T_ACTIVE and T_EXCEPTION; the draft to five and four.
	for m, want := range map[bcsm.Mapping]Counts{
		bcsm.RFC3976:   {5, 12, []bcsm.PIC{bcsm.ODisconnect, bcsm.TDisconnect}, []bcsm.PIC{bcsm.CallSent, bcsm.TException}},
		bcsm.Draft2000: {5, 10, []bcsm.PIC{bcsm.OException, bcsm.TException}, nil},
	} {
		if got := Count(m); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, want %+v", m, got, want)
		}
	}
}

func TestRender(t *testing.T) {
	for _, c := range []struct {
		mapping      bcsm.Mapping
		format, want string
	}{
		{bcsm.RFC3976, "markdown", "| 180 | DP 14 O_Term_Seized, staying in CALL_SENT | DP 14 O_Term_Seized, to O_ALERTING |"},
		{bcsm.Draft2000, "markdown", "| 100 | DP 11 Origination_Authorized, to CALL_SENT | nothing |"},
		{bcsm.RFC3976, "text", "* State starvation: 12 points"},
		{bcsm.RFC3976, "mermaid", "    CALL_SENT --> SELECT_ROUTE: DP 12\n"},
	} {
		if got, err := Render(c.mapping, c.format); err != nil || !strings.Contains(got, c.want) {
			t.Errorf("%s as %s lacks %q: %v\n%s", c.mapping, c.format, c.want, err, got)
		}
	}
	if _, err := Render(bcsm.RFC3976, "pdf"); err == nil {
		t.Error("an unknown format was accepted")
	}
}

func TestMappingPage(t *testing.T) {
	tables, _ := Render(bcsm.RFC3976, "markdown")
	interop.Generated(t, "../../../docs/mapping.md", `# SIP and the call model

This is what `+"`sinlab mapping --format markdown`"+` prints, from the tables that the code runs on.
`+"`--mapping draft-2000`"+` gives the 2000 draft's mapping, and `+"`--format mermaid`"+` a diagram.
RFC 3976 leaves DPs 15, 18, 20, 32, 34 and 35 unnamed; their names here are our reading, unchecked against Q.1204.

`+tables)
}
