package features

import (
	"bytes"

	"github.com/emiago/sipgo/sip"

	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/subscriber"
	"github.com/sinlab/sinlab/internal/smime"
	body "github.com/sinlab/sinlab/internal/spiritsbody"
)

const keyExchange = "RFC 3261 §23.2"

var withSMIME = both(onSwitch, in(lab.Layout{Notifying: lab.NotifierLayout{SMIME: true}}))

// securing makes a SUBSCRIBE for TAA whose body has gone through the steps, in place of the host's own S/MIME.
func securing(c *Call, steps ...func(smime.Entity) (smime.Entity, error)) subscriber.Request {
	e := smime.Entity{Type: string(body.RFC), Body: body.RFC.Encode(forWarehouse(body.TAA).Events...)}
	for _, step := range steps {
		var err error
		if e, err = step(e); err != nil {
			wire(c).Abort(err)
		}
	}
	return edited(func(req *sip.Request) {
		req.ReplaceHeader(new(sip.ContentTypeHeader(e.Type)))
		req.SetBody(e.Body)
	})
}

func encryptFor(reader *smime.Identity) func(smime.Entity) (smime.Entity, error) {
	return func(e smime.Entity) (smime.Entity, error) { return smime.Encrypt(e, reader.Certificate) }
}

// requireSecrecy shows that an eavesdropper on the host's wire finds no document and no session description.
func requireSecrecy(c *Call, host *lab.Host) {
	for _, p := range host.Packets() {
		if e := smime.Of(p.Message); len(e.Body) > 0 {
			plain := bytes.Contains(e.Body, []byte("<?xml")) || bytes.Contains(e.Body, []byte("m=audio"))
			wire(c).Require(e.IsSecured() && !plain, "a body of the type "+e.Type, "one that is encrypted", "plain text")
		}
	}
}

var _ = Spec("rfc3910/8/smime-notification", security, "bodies are signed and encrypted both ways, also through a gateway that has no key", func(c *Call) {
	hosts := []*lab.Host{hostOf(c, owner), wire(c).Host(lab.HostOptions{User: owner, ViaGateway: true})}
	var all []*lab.Subscription
	for _, host := range hosts {
		all = append(all, host.Subscribe(forWarehouse(body.TAA)))
	}
	isCalled(c)
	for i, s := range all {
		s.ExpectEvent(body.TAA, callerIs)
		requireSecrecy(c, hosts[i])
	}
}, withSMIME)

var _ = Spec("rfc3910/8/smime-invitation", security, "the offer of a call and its answer are signed and encrypted", func(c *Call) {
	host := online(c)
	acceptsOverVoIP(c, offered(host)).Converse(11, 22)
	requireSecrecy(c, host)
}, withSMIME, callWaiting)

var _ = Spec("rfc3910/8/smime-forms", keyExchange, "a body may be only signed, or be signed before it is encrypted", func(c *Call) {
	keys := wire(c).Keys()
	takes(securing(c, keys.Host.Sign), securing(c, keys.Host.Sign, encryptFor(keys.Notifier)))(c)
}, withSMIME)

var _ = Spec("rfc3910/8/smime-unsigned", security, "a user with a certificate cannot subscribe without a signature", func(c *Call) {
	refuses(securing(c), 403)(c)
	refuses(securing(c, encryptFor(wire(c).Keys().Notifier)), 493)(c)
}, withSMIME)

var _ = Spec("rfc3910/8/smime-forged", security, "a body that was changed, or that another has signed, is refused", func(c *Call) {
	keys := wire(c).Keys()
	change := func(e smime.Entity) (smime.Entity, error) {
		return smime.Entity{Type: e.Type, Body: bytes.Replace(e.Body, []byte(`mode="N"`), []byte(`mode="R"`), 1)}, nil
	}
	refuses(securing(c, keys.Host.Sign, change), 403)(c)
	refuses(securing(c, keys.Notifier.Sign), 403)(c)
}, withSMIME)

var _ = Spec("rfc3910/8/smime-undecipherable", keyExchange, "a body that is encrypted for another gets 493, with the notifier's certificate", func(c *Call) {
	keys := wire(c).Keys()
	s := hostOf(c, owner).Try(securing(c, encryptFor(keys.Host), keys.Host.Sign))
	requireStatus(c, "SUBSCRIBE", s.Outcome(), 493)
	requireEqual(c, "whether the response has the certificate", true, bytes.Contains(s.Outcome().Response.Body(), keys.Notifier.Certificate.Raw))
	learnsNothing(c, s)
}, withSMIME)

var _ = Spec("rfc3910/8/smime-declined", keyExchange, "a notifier without a key says so with 415", func(c *Call) {
	keys := wire(c).Keys()
	refuses(securing(c, encryptFor(keys.Notifier), keys.Host.Sign), 415)(c)
}, onSwitch, builtInOnly("a device may have a key"))
