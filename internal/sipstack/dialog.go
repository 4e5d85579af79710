package sipstack

import (
	"slices"

	"github.com/emiago/sipgo/sip"
)

// DialogID identifies a dialog at one of its ends (RFC 3261 §12).
type DialogID struct{ CallID, LocalTag, RemoteTag string }

// ServerDialogID returns the dialog of a received request, or of a response to it.
func ServerDialogID(m sip.Message) DialogID {
	return DialogID{m.CallID().Value(), ToTag(m), FromTag(m)}
}

// Dialog is a user agent's end of a dialog. The user keeps it, under its ID.
type Dialog struct {
	ID DialogID
	// Contact goes in the requests that refresh the target. A UAS also puts it in its responses.
	Contact *sip.ContactHeader
	// Confined keeps every request on the host that the dialog was made with,
	// wherever its route set and target point.
	Confined bool

	stack               *Stack
	local               sip.FromHeader
	remote              sip.ToHeader
	target              sip.Uri
	routes              []sip.Uri
	peer, peerListens   Addr
	localSeq, remoteSeq uint32
	ackSeq              uint32
	ackAgain            func()
}

// ClientDialog returns the dialog made by a response, with a To tag, to a request that went to peer.
func (s *Stack) ClientDialog(req *sip.Request, res *sip.Response, peer Addr) *Dialog {
	d := &Dialog{
		ID:      DialogID{req.CallID().Value(), FromTag(req), ToTag(res)},
		Contact: req.Contact(),
		stack:   s, local: *req.From(), remote: *res.To(), target: req.Recipient, routes: RecordRoutes(res),
		peer: peer, peerListens: peer, localSeq: req.CSeq().SeqNo,
	}
	slices.Reverse(d.routes)
	d.Refresh(res.Contact())
	return d
}

// Dialog returns the dialog that the transaction's responses make, with a
// Contact for the given user. A NOTIFY that overtakes the 200 to its SUBSCRIBE
// makes one too (RFC 6665 §4.1.2.4); call Follow on that.
func (tx *ServerTx) Dialog(user string) *Dialog {
	req := tx.Request
	d := &Dialog{
		ID:      DialogID{req.CallID().Value(), tx.Tag(), FromTag(req)},
		Contact: tx.stack.Contact(user, tx.Source),
		stack:   tx.stack, local: withTag(*req.To(), tx.Tag()).AsFrom(), remote: req.From().AsTo(),
		target: req.From().Address, routes: RecordRoutes(req),
		peer: tx.Peer(), peerListens: tx.SentBy(), remoteSeq: req.CSeq().SeqNo,
	}
	d.Refresh(req.Contact())
	return d
}

// Follow makes the dialog's next CSeq follow that of a request sent outside it.
func (d *Dialog) Follow(req *sip.Request) { d.localSeq = max(d.localSeq, req.CSeq().SeqNo) }

// Continue carries on the sequence numbers of the early dialog that d confirms.
func (d *Dialog) Continue(early *Dialog) { d.localSeq, d.remoteSeq = early.localSeq, early.remoteSeq }

// SetLocalTag replaces the local tag, for a proxy that stands in for the UAS.
func (d *Dialog) SetLocalTag(tag string) {
	if tag != d.ID.LocalTag {
		d.ID.LocalTag, d.local.Params = tag, sip.HeaderParams{{K: "tag", V: tag}}
	}
}

// SkipRoutes drops the route set up to the last route that is a proxy's own, for
// a proxy that stands in for the UAC.
func (d *Dialog) SkipRoutes(own func(sip.Uri) bool) {
	for i, uri := range slices.Backward(d.routes) {
		if own(uri) {
			d.routes = append([]sip.Uri(nil), d.routes[i+1:]...)
			return
		}
	}
}

// PeerListens says where the peer of a client dialog listens, if the request
// went elsewhere: over a connection that the peer had opened, or through a NAT.
func (d *Dialog) PeerListens(at Addr) { d.peerListens = at }

// Refresh takes the remote target from a Contact, which may be nil (RFC 3261 §12.2).
func (d *Dialog) Refresh(contact *sip.ContactHeader) {
	if contact != nil && !contact.Address.Wildcard {
		d.target = contact.Address
	}
}

// Receive takes in a request of the dialog. If it is out of order, Receive
// answers 500 and returns false (RFC 3261 §12.2.2).
func (d *Dialog) Receive(tx *ServerTx) bool {
	seq := tx.Request.CSeq().SeqNo
	if seq < d.remoteSeq {
		tx.Reply(sip.StatusInternalServerError)
		return false
	}
	d.remoteSeq = seq
	if RefreshesTarget(tx.Request.Method) {
		d.Refresh(tx.Request.Contact())
	}
	return true
}

// RefreshesTarget reports whether a method's Contact, and that of its 2xx, replace a dialog's target.
func RefreshesTarget(m sip.RequestMethod) bool {
	return m == sip.INVITE || m == sip.UPDATE || m == sip.SUBSCRIBE || m == sip.NOTIFY || m == sip.REFER
}

// NewRequest returns the dialog's next request.
func (d *Dialog) NewRequest(method sip.RequestMethod, headers ...sip.Header) *sip.Request {
	d.localSeq++
	req := d.Build(method, d.localSeq)
	if d.Contact != nil && RefreshesTarget(method) {
		req.AppendHeader(d.Contact)
	}
	for _, h := range headers {
		req.AppendHeader(h)
	}
	return req
}

// Build returns a request with a given CSeq and no Contact (RFC 3261 §12.2.1.1).
// A proxy uses it to pass on a request of the user agent that it stands in for.
func (d *Dialog) Build(method sip.RequestMethod, seq uint32) *sip.Request {
	target, routes := d.target, d.routes
	if len(routes) > 0 && !IsLoose(routes[0]) {
		target, routes = routes[0], append(slices.Clone(routes[1:]), d.target)
	}
	target.Headers = nil
	req := sip.NewRequest(method, target)
	for _, uri := range routes {
		req.AppendHeader(&sip.RouteHeader{Address: uri})
	}
	appendCore(req, new(d.local), new(d.remote), d.ID.CallID, seq)
	return req
}

// IsLoose reports whether a route's URI is that of a loose router.
func IsLoose(route sip.Uri) bool {
	_, loose := Param(route.UriParams, "lr")
	return loose
}

// NextHop returns where the dialog's requests go: to the first route or else
// the target. If that cannot be resolved, they go to the hop that the dialog was made with.
func (d *Dialog) NextHop() Addr {
	uri := d.target
	if len(d.routes) > 0 {
		uri = d.routes[0]
	}
	hop, err := d.stack.Resolve(uri)
	if err == nil && hop != d.peerListens && (!d.Confined || hop.AddrPort.Addr() == d.peer.AddrPort.Addr()) {
		return hop
	}
	return d.stack.Reach(d.peer, d.peerListens)
}

// Reach returns the address that a peer's message came from, unless that was a
// connection which has closed: then the address at which the peer listens.
func (s *Stack) Reach(source, listens Addr) Addr {
	if source.Transport == UDP || s.Connected(source) {
		return source
	}
	return listens
}

// Request sends a request of the dialog to its next hop.
func (d *Dialog) Request(req *sip.Request, onResponse ResponseFunc) *ClientTx {
	d.Follow(req)
	return d.stack.Request(req, d.NextHop(), onResponse)
}

// Ack acknowledges a 2xx to an INVITE, with an SDP answer if sdp is not nil.
// For a retransmitted 2xx it repeats the same ACK, and returns false.
func (d *Dialog) Ack(res *sip.Response, sdp []byte) (first bool) {
	seq := res.CSeq().SeqNo
	if d.ackAgain != nil && seq == d.ackSeq {
		d.ackAgain()
		return false
	}
	ack := d.Build(sip.ACK, seq)
	if d.ackAgain != nil && seq < d.ackSeq {
		d.stack.Send(ack, d.NextHop())
		return false
	}
	if sdp != nil {
		SetBody(ack, "application/sdp", sdp)
	}
	d.ackSeq, d.ackAgain = seq, d.stack.Send(ack, d.NextHop())
	return true
}
