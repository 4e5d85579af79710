package features

import (
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/sigtran/inap"
)

// What a SIN entity owes its phones as a SIP element. A B2BUA passes these too.

var _ = Spec("rfc3976/3.1/stays-in-path", "RFC 3976 §3.1", "the entity stays in the path of the dialog, by Record-Route or as its peer", func(c *Call) {
	c.Dial(chicago, callCentre)
	invite := inviteAt(c, callCentre)
	direct := invite.Contact() != nil && invite.Contact().Address.Port == int(wire(c).SIPPhone(chicago).Addr().AddrPort.Port())
	wire(c).Require(len(sipstack.RecordRoutes(invite)) > 0 || !direct, "the INVITE at the callee", "a Record-Route", "none, and the caller's own Contact")
	c.Answer()
	c.Expect(Answered())
}, Only(SIP))

var _ = Spec("rfc3976/6/request-uri", "RFC 3976 §6", "translation changes the Request-URI and leaves To and From", func(c *Call) {
	c.Dial(frontDesk, freephone)
	invite := inviteAt(c, callCentre)
	numberIn := func(uri sip.Uri) Number {
		n, _ := sipstack.Number(uri)
		return n
	}
	requireEqual(c, "the number in the Request-URI", callCentre, numberIn(invite.Recipient))
	requireEqual(c, "the number in To", freephone, numberIn(invite.To().Address))
	requireEqual(c, "the number in From", frontDesk, numberIn(invite.From().Address))
}, freephoneService, Only(SIP), Recommended())

// bareInvite has only the headers that the examples of RFC 3976 §6 have: no
// branch, Max-Forwards, Contact or Content-Length, and host names that must not be looked up.
func bareInvite(from, to Number) []byte {
	return fmt.Appendf(nil, "INVITE sip:%[2]s@callee.invalid SIP/2.0\r\nFrom: sip:%[1]s@caller.invalid;tag=bare\r\n"+
		"To: sip:%[2]s@callee.invalid\r\nVia: SIP/2.0/UDP phone.caller.invalid\r\nCall-ID: bare@caller.invalid\r\nCSeq: 1 INVITE\r\n\r\n", from, to)
}

var bare = builtInOnly("RFC 3261 lets a device refuse a request without Max-Forwards, and answer such a Via on port 5060")

var _ = Spec("rfc3976/6/freephone-bare", "RFC 3976 §6", "the freephone flow works with no more headers than are printed", func(c *Call) {
	c.Phone(callCentre).IsBusy()
	wire(c).DialRaw(frontDesk, freephone, bareInvite(frontDesk, freephone))
	requireEqual(c, "the user of the Request-URI", string(callCentre), sipstack.User(inviteAt(c, callCentre).Recipient))
	requireEqual(c, "the caller's final response", 486, finalAt(c, frontDesk).StatusCode)
}, Only(SIP), bare)

var _ = Spec("rfc3976/6/screened-bare", "RFC 3976 §6", "the screening flow works with no more headers than are printed", func(c *Call) {
	wire(c).DialRaw(frontDesk, premium, bareInvite(frontDesk, premium))
	refusal := finalAt(c, frontDesk)
	requireEqual(c, "the caller's final response", 403, refusal.StatusCode)
	wire(c).Require(sipstack.ToTag(refusal) != "", "the To of the 403", "a tag", "none")
	c.Expect(NobodyRang())
}, Only(SIP), bare)

var _ = Spec("rfc3976/7/wrong-password", "RFC 3976 §7", "a caller with a wrong password reaches neither the SCP nor a phone", func(c *Call) {
	wire(c).SetPhoneOptions(lab.PhoneOptions{WrongPassword: frontDesk})
	c.Phone(frontDesk).IsAbsent()
	c.Dial(frontDesk, callCentre)
	c.Expect(Status(407), NobodyRang(), NotQueried(originatingKey))
}, Only(SIP), in(lab.Layout{Authenticate: true}))

var _ = Spec("sip/retransmitted-invite", "RFC 3261 §17.2.1", "a repeated INVITE makes one query and one call", func(c *Call) {
	wire(c).NeedUDP()
	wire(c).SetPhoneOptions(lab.PhoneOptions{Filter: func(_ Number, packet sipstack.Packet) []sipstack.Delivery {
		if packet.Sent && isRequest(sip.INVITE)(packet.Message) {
			return append(packet.Pass(), packet.Pass()...)
		}
		return packet.Pass()
	}})
	complete(c, frontDesk, freephone)
	c.Expect(Answered(), Rang(callCentre), Queried(freephoneKey, inap.AnalysedInformation, freephone))
}, freephoneService)

// loseFirst drops the first message to or from a phone that matches, and repeats sooner than usual.
func loseFirst(c *Call, at Number, sent bool, matches func(sip.Message) bool) {
	wire(c).NeedUDP()
	var once sync.Once
	wire(c).SetPhoneOptions(lab.PhoneOptions{
		Timers: sipstack.Timers{T1: 200 * time.Millisecond},
		Filter: func(n Number, packet sipstack.Packet) []sipstack.Delivery {
			deliveries := packet.Pass()
			if n == at && packet.Sent == sent && matches(packet.Message) {
				once.Do(func() { deliveries = nil })
			}
			return deliveries
		},
	})
}

var _ = Spec("sip/lost-answer", "RFC 3261 §16.7", "a repeated 200 gets through, and is one answer", func(c *Call) {
	// A challenge may come first, and its loss would show nothing.
	loseFirst(c, plain, false, func(m sip.Message) bool { return isFinalToInvite(m) && m.(*sip.Response).IsSuccess() })
	c.Script(originatingKey, watch(notified(inap.OAnswer), disconnect(inap.ODisconnect, Caller)))
	complete(c, plain, callCentre)
	c.Expect(Answered(), Reported(originatingKey, notified(inap.OAnswer), disconnect(inap.ODisconnect, Caller)))
}, originatingEvents)

var _ = Spec("sip/lost-invite", "RFC 3261 §17.1.1.2", "an INVITE that the callee missed is sent again", func(c *Call) {
	loseFirst(c, callCentre, false, isRequest(sip.INVITE))
	complete(c, chicago, callCentre)
	c.Expect(Answered(), Rang(callCentre))
}, Only(SIP))

var _ = Spec("sip/cancel-crosses-answer", "RFC 3261 §9.1", "a 200 that crosses a CANCEL leaves no phone and no dialogue behind", func(c *Call) {
	c.Script(originatingKey, watch(notified(inap.OAbandon), disconnect(inap.ODisconnect, Caller)))
	wire(c).SetManner(callCentre, lab.Manner{AnswersOnCancel: true})
	c.Dial(plain, callCentre)
	c.HangUp(Caller)
	wire(c).AwaitSIP(callCentre, "an ACK", isRequest(sip.ACK))
	wire(c).AwaitSIP(callCentre, "a BYE", isRequest(sip.BYE))
}, originatingEvents, Only(SIP))

var _ = Spec("sip/re-invite", "RFC 3261 §14", "a re-INVITE from either side is no new call and no new answer", func(c *Call) {
	hangUp := disconnect(inap.ODisconnect, Callee)
	c.Script(originatingKey, watch(notified(inap.OAnswer), hangUp))
	c.Dial(plain, callCentre)
	c.Answer()
	wire(c).Refresh(Caller)
	wire(c).Refresh(Callee)
	c.HangUp(Callee)
	c.Expect(Rang(callCentre), Queried(originatingKey, inap.CollectedInfo, callCentre), Reported(originatingKey, notified(inap.OAnswer), hangUp))
}, originatingEvents)

var _ = Spec("sip/max-forwards", "RFC 3261 §16.3", "an INVITE that may go no further gets 483", func(c *Call) {
	editInvite(c, func(req *sip.Request) { *req.MaxForwards() = 0 })
	c.Dial(chicago, callCentre)
	c.Expect(Status(483), NobodyRang())
}, Only(SIP))

var _ = Spec("sip/max-forwards-counts", "RFC 3261 §16.6", "each hop lowers Max-Forwards", func(c *Call) {
	editInvite(c, func(req *sip.Request) { *req.MaxForwards() = 10 })
	c.Dial(chicago, callCentre)
	left := inviteAt(c, callCentre).MaxForwards()
	wire(c).Require(left != nil && left.Val() < 10, "Max-Forwards at the callee", "less than 10", fmt.Sprint(left))
}, Only(SIP), Recommended())

var _ = Spec("sip/compact-headers", "RFC 3261 §7.3.3", "compact header names are understood", func(c *Call) {
	compact := strings.NewReplacer("\r\nVia:", "\r\nv:", "\r\nFrom:", "\r\nf:", "\r\nTo:", "\r\nt:", "\r\nCall-ID:", "\r\ni:",
		"\r\nContact:", "\r\nm:", "\r\nContent-Type:", "\r\nc:", "\r\nContent-Length:", "\r\nl:")
	wire(c).SetPhoneOptions(lab.PhoneOptions{Filter: func(_ Number, packet sipstack.Packet) []sipstack.Delivery {
		if packet.Sent {
			return []sipstack.Delivery{{Raw: []byte(compact.Replace(string(packet.Raw)))}}
		}
		return packet.Pass()
	}})
	complete(c, frontDesk, freephone)
	c.Expect(Answered(), Rang(callCentre), CallerID(frontDesk))
}, freephoneService)

var _ = Spec("sip/large-message", "RFC 3261 §18.1.1", "an INVITE of over 1,300 bytes gets through", func(c *Call) {
	editInvite(c, func(req *sip.Request) {
		req.AppendHeader(sip.NewHeader("Subject", strings.Repeat("long ", 400)+"call"))
	})
	complete(c, frontDesk, freephone)
	c.Expect(Answered(), Rang(callCentre))
}, freephoneService)

var _ = Spec("sip/tcp", "RFC 3261 §18", "the services work over TCP", func(c *Call) {
	wire(c).SetPhoneOptions(lab.PhoneOptions{TCP: true})
	c.Dial(frontDesk, freephone)
	c.Answer()
	c.HangUp(Callee)
	c.Expect(Answered(), Rang(callCentre))
}, freephoneService, Needs(suite.TCP))

// dialsAs screens and translates calls whose Request-URI and From are written in another form.
func dialsAs(form func(original sip.Uri, n Number) string) func(*Call) {
	return func(c *Call) {
		editInvite(c, func(req *sip.Request) {
			for _, uri := range []*sip.Uri{&req.Recipient, &req.To().Address, &req.From().Address} {
				n, _ := sipstack.Number(*uri)
				text := form(*uri, n)
				*uri = sip.Uri{}
				if err := sip.ParseUri(text, uri); err != nil {
					panic(err)
				}
			}
		})
		c.Dial(frontDesk, premium)
		barred(c)
		complete(c, frontDesk, freephone)
		c.Expect(Answered(), Rang(callCentre), CallerID(frontDesk))
	}
}

// separated leaves the first digits together: Wireshark calls a separator among them malformed.
func separated(n Number) string { return fmt.Sprintf("+%s-(%s).%s", n[:4], n[4:7], n[7:]) }

var numberForms = Needs(suite.OCS, suite.Freephone, suite.NumberForms)

var _ = Spec("sip/tel-uri", "RFC 3966 §5", "a tel: URI with + and separators is the same number",
	dialsAs(func(_ sip.Uri, n Number) string { return "tel:" + separated(n) }), numberForms)

var _ = Spec("sip/user-phone", "RFC 3261 §19.1.6", "a user=phone URI with + and separators is the same number",
	dialsAs(func(original sip.Uri, n Number) string {
		return fmt.Sprintf("sip:%s@%s;user=phone", separated(n), original.HostPort())
	}), numberForms)

var _ = Spec("sip/asserted-identity", "RFC 3325 §7", "an anonymous From is screened by its asserted identity, which the callee never gets", func(c *Call) {
	editInvite(c, func(req *sip.Request) {
		req.AppendHeader(sip.NewHeader("P-Asserted-Identity", "<"+req.From().Address.String()+">"))
		req.From().Address = sip.Uri{Scheme: "sip", User: "anonymous", Host: "anonymous.invalid"}
	})
	c.DialWithheld(frontDesk, premium)
	barred(c)
	c.DialWithheld(frontDesk, warehouse)
	requireEqual(c, "P-Asserted-Identity at the callee", "", sipstack.Header(inviteAt(c, warehouse), "P-Asserted-Identity"))
	c.Expect(Name(""), CallerID(""))
}, screening, Needs(suite.Privacy), Only(SIP))

var _ = Spec("sip/unregister", "RFC 3261 §10.2.2", "a phone that has unregistered gets no calls", func(c *Call) {
	complete(c, chicago, callCentre)
	wire(c).Register(callCentre, 0)
	c.Dial(chicago, callCentre)
	c.Expect(Unreachable(), SuggestedStatus(404, 480), NobodyRang())
}, Only(SIP))

var _ = Spec("sip/registration-expires", "RFC 3261 §10.3", "a registration that is not renewed lapses", func(c *Call) {
	complete(c, chicago, callCentre)
	wire(c).Register(callCentre, 60)
	wire(c).WaitInSIP(30 * time.Second)
	complete(c, chicago, callCentre)
	wire(c).WaitInSIP(31 * time.Second)
	c.Dial(chicago, callCentre)
	c.Expect(Unreachable(), NobodyRang())
}, Only(SIP), builtInOnly("a registrar may insist on an hour"))

var _ = Spec("sip/no-open-relay", "RFC 3976 §7", "a Request-URI or Route that names a stranger does not send the call there", func(c *Call) {
	stranger := wire(c).SIPPhone(vacant).Addr()
	editInvite(c, func(req *sip.Request) {
		req.Recipient = stranger.URI(string(vacant))
		route := stranger.URI("")
		req.AppendHeader(sip.NewHeader("Route", "<"+route.String()+";lr>"))
	})
	c.Dial(chicago, vacant)
	c.Expect(Unreachable(), SuggestedStatus(404, 403), NobodyRang())
}, Only(SIP), builtInOnly("whom a proxy relays to is its own policy"))
