package features

import (
	"slices"
	"strings"

	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/verdict"
)

// The two mappings differ in states that no wire shows, so these specs read our
// own proxy's trace. They are the only ones that do.

var ownTrace = builtInOnly("it reads the proxy's own trace of its states")

// passedThrough checks that the trace so far has these steps, in this order.
func passedThrough(c *Call, steps ...string) {
	trace := wire(c).States()
	rest := trace
	for _, step := range steps {
		i := slices.Index(rest, step)
		if i < 0 {
			wire(c).Fail("the proxy's states", strings.Join(steps, "; "), verdict.List(trace))
		}
		rest = rest[i+1:]
	}
}

var _ = Spec("rfc3976/5.1/stays-in-call-sent", originatingMapping, "a 180 leaves the call in CALL_SENT, and a 2xx takes it through O_ALERTING", func(c *Call) {
	c.Dial(chicago, callCentre)
	passedThrough(c, "DP 11 Origination_Authorized → (Calling, CALL_SENT)", "DP 14 O_Term_Seized → (Proceeding, CALL_SENT)")
	c.Answer()
	passedThrough(c, "DP 14 O_Term_Seized → (Terminated, O_ALERTING)", "DP 16 O_Answer → (Terminated, O_ACTIVE)")
}, Only(SIP), ownTrace)

var _ = Spec("draft2000/5.1/states", "2000 draft §5.1", "a 180 enters O_ALERTING, a 200 O_ACTIVE and a BYE O_DISCONNECT", func(c *Call) {
	c.Dial(chicago, callCentre)
	passedThrough(c, "DP 28 T_Term_Seized → (180 Ringing, T_ALERTING)", "DP 14 O_Term_Seized → (180 Ringing, O_ALERTING)")
	c.Answer()
	c.HangUp(Callee)
	passedThrough(c, "DP 16 O_Answer → (200 OK, O_ACTIVE)", "DP 19 O_Disconnect → (BYE, O_DISCONNECT)")
}, Only(SIP), draft2000)
