package features

import (
	"strings"

	"github.com/emiago/sipgo/sip"

	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/subscriber"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/sipstack"
	body "github.com/sinlab/sinlab/internal/spiritsbody"
)

const (
	documentFormat = "RFC 3910 §4"
	authorisation  = "RFC 3910 §5.3.7"
	security       = "RFC 3910 §8"
	bodyLimits     = "sinlab: limits"
)

// refuses is the scenario in which the line's owner sends a SUBSCRIBE that must get a status.
func refuses(request subscriber.Request, statuses ...int) func(*Call) {
	return turnsAway(lab.HostOptions{User: owner}, request, statuses...)
}

// refusesBodies is for bodies against the RFC, which names no status for them.
func refusesBodies(requests ...subscriber.Request) func(*Call) {
	return func(c *Call) {
		host := hostOf(c, owner)
		for _, request := range requests {
			o := host.Try(request).Outcome()
			subject := "the response to the body " + strings.Join(strings.Fields(string(o.Request.Body())), " ")
			wire(c).Require(!o.Accepted(), subject, "a refusal", o.String())
			wire(c).Prefer(o.Accepted() || o.Response.StatusCode == sip.StatusBadRequest, subject, "400", o.String())
		}
	}
}

func withDocument(text string) subscriber.Request {
	return edited(func(req *sip.Request) { req.SetBody([]byte(text)) })
}

var _ = Spec("rfc3910/5.3.2/wrong-package", "RFC 3265 §3.1.6.1", "another event package gets 489", refuses(withHeader("Event", "presence"), 489), onSwitch)

var _ = Spec("rfc3910/5.3.2/no-package", "RFC 3265 §3.3.8", "a SUBSCRIBE without Event gets 489", refuses(withHeader("Event", ""), 489, 400), onSwitch)

var _ = Spec("rfc3910/5.3.2/other-packages-event", "RFC 3910 §5.3.2", "an event is refused under the other SPIRITS package",
	refuses(withHeader("Event", string(body.UserProf)), 400, 489), onSwitch)

var _ = Spec("rfc3910/3/wrong-type", "RFC 3910 §3", "a body of another type gets 415", refuses(withHeader("Content-Type", "application/pidf+xml"), 415), onSwitch)

var _ = Spec("rfc3910/5.3.4/wrong-accept", "RFC 3910 §5.3.4", "an Accept without the SPIRITS type gets 406", refuses(withHeader("Accept", "text/plain"), 406), onSwitch)

var _ = Spec("rfc3910/5.3.4/no-body", "RFC 3910 §5.3.4", "a first SUBSCRIBE needs a body", refusesBodies(withDocument("")), onSwitch)

var _ = Spec("rfc3910/4/not-xml", documentFormat, "a body that is not well formed is refused", refusesBodies(withText("</Event>", ""), withDocument("TAA")), onSwitch)

var _ = Spec("rfc3910/4/namespace", documentFormat, "a document outside the SPIRITS namespace is refused",
	refusesBodies(withText(` xmlns="`+body.Namespace+`"`, ""), withText("spirits-1.0", "spirits-2.0")), onSwitch)

var _ = Spec("rfc3910/4/no-event", documentFormat, "a document without an event is refused",
	refusesBodies(withDocument(`<spirits-event xmlns="`+body.Namespace+`"/>`)), onSwitch)

var _ = Spec("rfc3910/4/attributes", documentFormat, "an unknown or missing name, type or mode is refused",
	refusesBodies(withText("TAA", "TXX"), withText(` name="TAA"`, ""), withText(`"INDPs"`, `"other"`), withText(` type="INDPs"`, ""), withText(`"N"`, `"X"`)), onSwitch)

var _ = Spec("rfc3910/4/parameters", documentFormat, "an event without its line, or with a parameter that is not plain text, is refused",
	refusesBodies(withText("CalledPartyNumber", "CallingPartyNumber"), withText("<CalledPartyNumber>", `<CalledPartyNumber plan="e164">`),
		withText("</CalledPartyNumber>", "<x/></CalledPartyNumber>")), onSwitch)

// takes is the scenario in which each of some unusual requests makes a subscription that fires.
func takes(requests ...subscriber.Request) func(*Call) {
	return func(c *Call) {
		host := hostOf(c, owner)
		var all []*lab.Subscription
		for _, request := range requests {
			all = append(all, host.Subscribe(request))
		}
		isCalled(c)
		for _, s := range all {
			s.ExpectEvent(body.TAA, callerIs)
		}
	}
}

var _ = Spec("rfc3910/4/forms", documentFormat, "a prefix, an extension, the default mode and white space are all read", takes(
	withText("xmlns=", "xmlns:s=", "</", "</s:", "<?", "<?", "<", "<s:"),
	withText("</spirits-event>", `<x:note xmlns:x="urn:example:extension">hello</x:note></spirits-event>`),
	withText(` mode="N"`, ""),
	withText("<CalledPartyNumber>", "<!-- the line -->\n<CalledPartyNumber>\n "),
), onSwitch)

var _ = Spec("rfc3910/5.3.4/accept", "RFC 3910 §5.3.4", "Accept may be absent, or list other types too",
	takes(withHeader("Accept", ""), withHeader("Accept", "text/plain, "+string(body.RFC)+";q=0.5")), onSwitch)

var _ = Spec("rfc3265/3.1.4/no-dialog", eventFramework, "a refresh in a dialog that does not exist gets 481",
	refuses(edited(func(req *sip.Request) { req.To().Params.Add("tag", "unknown") }), 481), onSwitch)

// turnsAway is the scenario in which a host must not get a subscription to the warehouse.
func turnsAway(options lab.HostOptions, request subscriber.Request, statuses ...int) func(*Call) {
	return func(c *Call) {
		s := wire(c).Host(options).Try(request)
		requireStatus(c, "SUBSCRIBE", s.Outcome(), statuses...)
		learnsNothing(c, s)
	}
}

var _ = Spec("rfc3910/5.3.7/no-credentials", authorisation, "a SUBSCRIBE without credentials is challenged",
	turnsAway(lab.HostOptions{User: owner, Anonymous: true}, forWarehouse(body.TAA), 401, 407), onSwitch)

var _ = Spec("rfc3910/5.3.7/wrong-password", authorisation, "a wrong password is refused",
	turnsAway(lab.HostOptions{User: owner, Password: "guess"}, forWarehouse(body.TAA), 401, 403, 407), onSwitch)

var forbidden = []int{403, 404, 603}

var _ = Spec("rfc3910/5.3.7/anothers-line", authorisation, "a user may not watch another's line",
	turnsAway(lab.HostOptions{User: stranger}, forWarehouse(body.TAA), forbidden...), onSwitch)

var _ = Spec("rfc3910/5.3.7/body-names-anothers-line", authorisation, "one's own line in To does not open another's in the body",
	turnsAway(lab.HostOptions{User: stranger}, subscriber.Request{Line: clerk, Events: forWarehouse(body.TAA).Events}, append(forbidden, 400)...), onSwitch)

var _ = Spec("rfc3910/5.3.7/second-event-names-anothers-line", authorisation, "each event's line is authorised, not only the first",
	turnsAway(lab.HostOptions{User: stranger}, subscriber.Request{
		Line: clerk, Events: append(watching(clerk, body.Notification, body.TA).Events, forWarehouse(body.TAA).Events...),
	}, append(forbidden, 400)...), onSwitch)

var _ = Spec("rfc3910/8/replay", security, "credentials that were overheard do not serve again", func(c *Call) {
	overheard := subscribe(c, body.TB).Outcome().Request
	s := wire(c).Host(lab.HostOptions{User: owner, Anonymous: true}).Try(edited(func(req *sip.Request) {
		sip.CopyHeaders("Authorization", overheard, req)
		sip.CopyHeaders("Proxy-Authorization", overheard, req)
	}))
	requireStatus(c, "the replay", s.Outcome(), 401, 403, 407)
	learnsNothing(c, s)
}, onSwitch)

// inDialogOf makes a SUBSCRIBE one of another's dialog, with the sender's own Contact.
func inDialogOf(victim *lab.Subscription, expires string) subscriber.Request {
	o := victim.Outcome()
	return edited(func(req *sip.Request) {
		for _, h := range []sip.Header{o.Request.CallID(), o.Request.From(), o.Response.To(), sip.NewHeader("Expires", expires)} {
			req.ReplaceHeader(sip.HeaderClone(h))
		}
		req.CSeq().SeqNo = o.Request.CSeq().SeqNo + 1
	})
}

var _ = Spec("rfc3910/8/anothers-dialog", security, "nobody else can take over a subscription, or end it", func(c *Call) {
	s := subscribe(c, body.TAA)
	var attempts []*lab.Subscription
	for _, options := range []lab.HostOptions{{User: stranger}, {User: owner, Anonymous: true}} {
		for _, expires := range []string{"600", "0"} {
			attempt := wire(c).Host(options).Try(inDialogOf(s, expires))
			requireStatus(c, "a SUBSCRIBE in another's dialog", attempt.Outcome(), 401, 403, 407, 481)
			attempts = append(attempts, attempt)
		}
	}
	isCalled(c)
	s.ExpectEvent(body.TAA, callerIs)
	for _, attempt := range attempts {
		requireEqual(c, "the number of NOTIFY requests to the intruder", 0, len(attempt.Received()))
	}
}, onSwitch)

var _ = Spec("rfc3910/8/notifier-authenticates", security, "the notifier proves itself to a subscriber that challenges it", func(c *Call) {
	s := wire(c).Host(lab.HostOptions{User: owner, Challenges: true}).Subscribe(forWarehouse(body.TAA))
	isCalled(c)
	n := s.ExpectEvent(body.TAA, callerIs)
	wire(c).Require(n.Request.GetHeader("Authorization") != nil, "the NOTIFY", "credentials", "none")
}, notifier, Needs(suite.NotifierDigest))

var _ = Spec("rfc3910/8/tls", security, "a subscription over TLS stays on TLS, even if its Contact does not say so", func(c *Call) {
	host := hostOf(c, owner)
	s := host.Subscribe(edited(func(req *sip.Request) {
		contact := &req.Contact().Address
		contact.Scheme, contact.UriParams = "sip", nil
	}))
	isCalled(c)
	s.ExpectEvent(body.TAA, callerIs)
	for _, p := range host.Packets() {
		requireEqual(c, "the transport", sipstack.TLS, p.From.Transport)
	}
}, onSwitch, in(lab.Layout{Notifying: lab.NotifierLayout{TLS: true}}))

var _ = Spec("spirits/limits/size", bodyLimits, "a body of over 8 KiB gets 413",
	refuses(withText("</Event>", "</Event>"+strings.Repeat(" ", body.MaxSize)), 413), onSwitch, ownPolicy)

var _ = Spec("spirits/limits/depth", bodyLimits, "elements that nest too deep get 400",
	refuses(withText("</Event>", "</Event>"+strings.Repeat("<x>", body.MaxDepth)+strings.Repeat("</x>", body.MaxDepth)), 400), onSwitch, ownPolicy)

var _ = Spec("spirits/limits/entities", bodyLimits, "an entity is not expanded", refuses(withText(
	"<spirits-event ", `<!DOCTYPE spirits-event [<!ENTITY line "`+string(warehouse)+`">]><spirits-event `, string(warehouse[1:]), "&line;",
), 400), onSwitch, ownPolicy)

var _ = Spec("spirits/limits/per-user", bodyLimits, "a user's subscriptions are limited, and one that ends makes room", func(c *Call) {
	first := subscribe(c, body.TAA)
	subscribe(c, body.TA)
	requireStatus(c, "a third SUBSCRIBE", hostOf(c, owner).Try(forWarehouse(body.TD)).Outcome(), 403)
	hostOf(c, switchboard).Subscribe(forWarehouse(body.TD))
	isCalled(c)
	first.ExpectEvent(body.TAA, callerIs)
	subscribe(c, body.TD)
}, onSwitch, in(lab.Layout{Notifying: lab.NotifierLayout{MaxPerUser: 2}}))
