package features

import (
	"fmt"
	"slices"

	"github.com/emiago/sipgo/sip"

	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/internal/sipstack"
)

// What the specs about SIP itself need below the level of telephones.

func wire(c *Call) *lab.Run { return *hidden.Of(c) }

// judged is a check that may look at all that was observed of a call.
func judged(judge func(*verdict.Call) *verdict.Finding) Check {
	return hidden.In[Check](verdict.Check{Judge: judge})
}

func changing(change func(*suite.Spec)) Option { return hidden.In[Option](change) }

func both(first, second Option) Option {
	return changing(func(spec *suite.Spec) {
		(*hidden.Of(&first))(spec)
		(*hidden.Of(&second))(spec)
	})
}

// in runs a spec on a SIP side of our own that is built for it.
func in(layout lab.Layout) Option { return changing(func(spec *suite.Spec) { spec.Layout = layout }) }

// builtInOnly keeps a spec from devices, for the reason given.
func builtInOnly(reason string) Option {
	return changing(func(spec *suite.Spec) { spec.BuiltInOnly = reason })
}

// editInvite changes the INVITE that starts each call.
func editInvite(c *Call, edit func(*sip.Request)) {
	wire(c).SetPhoneOptions(lab.PhoneOptions{Edit: func(_ Number, req *sip.Request) {
		if req.Method == sip.INVITE && sipstack.ToTag(req) == "" {
			edit(req)
		}
	}})
}

func isRequest(method sip.RequestMethod) func(sip.Message) bool {
	return func(m sip.Message) bool {
		req, ok := m.(*sip.Request)
		return ok && req.Method == method
	}
}

func isFinalToInvite(m sip.Message) bool {
	res, ok := m.(*sip.Response)
	return ok && !res.IsProvisional() && res.CSeq().MethodName == sip.INVITE
}

// inviteAt returns the first INVITE that reached a phone.
func inviteAt(c *Call, n Number) *sip.Request {
	return wire(c).AwaitSIP(n, "an INVITE", isRequest(sip.INVITE)).(*sip.Request)
}

// finalAt returns the first final response to a phone's INVITE.
func finalAt(c *Call, n Number) *sip.Response {
	return wire(c).AwaitSIP(n, "a final response", isFinalToInvite).(*sip.Response)
}

func requireEqual[T comparable](c *Call, subject string, expected, observed T) {
	wire(c).Require(expected == observed, subject, fmt.Sprint(expected), fmt.Sprint(observed))
}

// inDialogue checks the first dialogue under a key.
func inDialogue(key int, subject, expected string, observe func(*verdict.Dialogue) string) Check {
	return judged(func(call *verdict.Call) *verdict.Finding {
		observed := fmt.Sprint("no dialogue for key ", key)
		for _, d := range call.Dialogues {
			if d.Key == key {
				observed = observe(d)
				break
			}
		}
		return verdict.Mismatch(observed == expected, subject, expected, observed)
	})
}

// released expects that it was the SCP that ended the call, under a key. A
// refusal for any other reason must not pass for the service.
func released(key int) Check {
	return judged(func(call *verdict.Call) *verdict.Finding {
		byService := slices.ContainsFunc(call.Dialogues, func(d *verdict.Dialogue) bool { return d.Key == key && d.Released })
		return verdict.Mismatch(byService, "what ended the call", fmt.Sprint("the SCP's ReleaseCall for key ", key), "no such query: "+call.Outcome.String())
	})
}
