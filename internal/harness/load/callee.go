package load

import (
	"bytes"
	"cmp"
	"fmt"
	"net/netip"

	"github.com/sinlab/sinlab/internal/sipstack"
)

func (p *phones) receiveRequest(m *message, source netip.AddrPort) {
	tag := parameter(m.to, "tag")
	switch string(m.method) {
	case "INVITE":
		if tag != nil {
			p.reply(m, source, "488 Not Acceptable Here")
		} else if c := cmp.Or(p.callOf(m.callID, callerToken), p.callOf(m.subject, callerToken)); c != nil {
			c.ring(m, source)
		} else {
			p.reply(m, source, "480 Temporarily Unavailable")
		}
	case "ACK":
		if c := p.callOf(tag, calleeToken); c != nil {
			p.stopRepeating(&c.answer)
			c.answer.raw = nil
		}
	case "BYE":
		p.reply(m, source, "200 OK")
		if c := p.callOf(tag, calleeToken); c != nil && c.clearing {
			c.byeArrived = true
			p.stopRepeating(&c.answer)
			c.completeIfCleared()
		} else if c = cmp.Or(c, p.callOf(tag, callerToken)); c != nil && !c.clearing {
			c.fail(Dropped, "the proxy ended the call")
		}
	case "CANCEL", "OPTIONS", "INFO", "UPDATE", "NOTIFY":
		p.reply(m, source, "200 OK")
	default:
		p.reply(m, source, "501 Not Implemented")
	}
}

// ring notes who is called and what the phone shows, and answers.
func (c *sipCall) ring(invite *message, source netip.AddrPort) {
	p, branch := c.phones, parameter(appendValues(nil, invite.vias[0])[0], "branch")
	reached, repeated := numberOf(invite.uri), c.got.reached != ""
	switch {
	case repeated && reached != c.got.reached:
		p.reply(invite, source, "486 Busy Here")
		c.fail(Wrong, fmt.Sprintf("both %.40q and %.40q rang", string(c.got.reached), string(reached)))
		return
	case repeated && !bytes.Equal(branch, c.inviteBranch):
		// A fork to the same phone (RFC 3261 §8.2.2.2).
		p.reply(invite, source, "482 Loop Detected")
		return
	}
	c.got.reached, c.inviteBranch = reached, bytes.Clone(branch)
	c.got.name = sipstack.UnquoteName(cmp.Or(displayName(invite.assertedIdentity), displayName(invite.from)))
	tag := p.token(calleeToken, c.serial)
	begin := func(status string) {
		p.beginResponse(invite, status, tag)
		for _, route := range invite.recordRoutes {
			p.writeHeader("Record-Route", route)
		}
		p.write("Contact: <sip:", userPart(reached), p.contact, ">\r\n")
	}
	// The reader tells of a lost connection.
	if !repeated {
		begin("180 Ringing")
		p.write(noBody)
		_ = p.link.send(p.out, source)
	}
	begin("200 OK")
	p.write(p.sdp)
	if repeated {
		_ = p.link.send(p.out, source)
	} else {
		_ = p.sendUntilStopped(&c.answer, source, t2)
	}
}
