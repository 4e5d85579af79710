package sin

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/ssp/ssf"
)

const (
	// maxExpiry is the longest registration or subscription, and the default.
	maxExpiry = time.Hour
	// maxBindings bounds the contacts of one number. Past it the oldest goes.
	maxBindings = 8
)

// registrar is RFC 3261 §10.3, with telephone numbers as addresses of record.
type registrar struct {
	proxy *Proxy
	// bindings lists each number's contacts, oldest first. Calls go to the last.
	bindings map[ssf.Number][]*binding
	count    int
}

type binding struct {
	contact sip.Uri
	// source is where the phone registered from, and listens where its contact points.
	source, listens sipstack.Addr
	callID          string
	seq             uint32
	expires         time.Time
	timer           *sipstack.Timer
}

// change is one contact of a REGISTER.
type change struct {
	contact sip.Uri
	expiry  time.Duration
}

func (r *registrar) register(tx *sipstack.ServerTx) {
	req := tx.Request
	n, isNumber := sipstack.Number(req.To().Address)
	if !isNumber {
		refuseVacant(tx)
		return
	}
	if refuseExtensions(tx, "Require") {
		return
	}
	if _, ok := r.proxy.authorise(tx, sipstack.AsServer, n); !ok {
		return
	}
	changes, ok := r.changes(req, n)
	if !ok {
		tx.Reply(sip.StatusBadRequest)
		return
	}
	// All of the changes are made, or none.
	added := 0
	for _, c := range changes {
		switch old := r.find(n, c.contact); {
		case old == nil && c.expiry > 0:
			added++
		case old != nil && old.callID == req.CallID().Value() && old.seq >= req.CSeq().SeqNo:
			tx.Reply(sip.StatusInternalServerError)
			return
		}
	}
	if r.count+min(added, maxBindings-len(r.bindings[n])) > r.proxy.cfg.Limits.Registrations {
		r.proxy.refuseOverload(tx, "too many registrations")
		return
	}
	for _, c := range changes {
		r.apply(tx, n, c)
	}
	res := tx.NewResponse(sip.StatusOK)
	for _, b := range r.bindings[n] {
		left := max(b.expires.Sub(r.now()).Round(time.Second)/time.Second, 1)
		res.AppendHeader(&sip.ContactHeader{Address: b.contact, Params: sip.HeaderParams{{K: "expires", V: strconv.Itoa(int(left))}}})
	}
	tx.Respond(res)
}

func (r *registrar) now() time.Time { return r.proxy.hooks.Clock.Now() }

// changes reads the contacts of a REGISTER, and reports whether they are valid.
func (r *registrar) changes(req *sip.Request, n ssf.Number) (changes []change, ok bool) {
	expires, contacts := sipstack.Header(req, "Expires"), contactsOf(req)
	for _, contact := range contacts {
		if contact.Address.Wildcard {
			for _, b := range r.bindings[n] {
				changes = append(changes, change{contact: b.contact})
			}
			return changes, len(contacts) == 1 && expiryOf(expires) == 0
		}
		if contact.Address.Host == "" {
			return nil, false
		}
		own, _ := sipstack.Param(contact.Params, "expires")
		changes = append(changes, change{contact.Address, min(expiryOf(cmp.Or(own, expires)), maxExpiry)})
	}
	return changes, len(changes) <= maxBindings
}

func contactsOf(m sip.Message) (contacts []*sip.ContactHeader) {
	for _, h := range sipstack.Headers(m) {
		if contact, ok := h.(*sip.ContactHeader); ok {
			contacts = append(contacts, contact)
		}
	}
	return contacts
}

// expiryOf reads delta-seconds. A missing or malformed value is an hour (RFC 3261 §20.10).
func expiryOf(text string) time.Duration {
	seconds, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		return maxExpiry
	}
	return time.Duration(seconds) * time.Second
}

func (r *registrar) find(n ssf.Number, contact sip.Uri) *binding {
	transport := func(uri sip.Uri) string {
		name, _ := sipstack.Param(uri.UriParams, "transport")
		return strings.ToLower(name)
	}
	for _, b := range r.bindings[n] {
		if b.contact.Scheme == contact.Scheme && b.contact.User == contact.User && strings.EqualFold(b.contact.Host, contact.Host) &&
			b.contact.Port == contact.Port && transport(b.contact) == transport(contact) {
			return b
		}
	}
	return nil
}

// apply adds, refreshes or removes a binding. A refresh does not change its precedence.
func (r *registrar) apply(tx *sipstack.ServerTx, n ssf.Number, c change) {
	b := r.find(n, c.contact)
	if c.expiry == 0 {
		r.remove(n, b)
		return
	}
	if b == nil {
		if all := r.bindings[n]; len(all) == maxBindings {
			r.remove(n, all[0])
		}
		b = new(binding)
		r.bindings[n] = append(r.bindings[n], b)
		r.count++
	}
	b.timer.Stop()
	*b = binding{
		contact: c.contact, callID: tx.Request.CallID().Value(), seq: tx.Request.CSeq().SeqNo,
		expires: r.now().Add(c.expiry), timer: r.proxy.stack.After(c.expiry, func() { r.remove(n, b) }),
	}
	b.source, b.listens = r.locate(tx, c.contact)
}

// locate returns how to reach a contact. One that is the sender's own, or that
// cannot be resolved, is reached the way that the REGISTER came.
func (r *registrar) locate(tx *sipstack.ServerTx, contact sip.Uri) (source, listens sipstack.Addr) {
	listens, err := r.proxy.stack.Resolve(contact)
	via := tx.Request.Via()
	own := strings.EqualFold(strings.Trim(contact.Host, "[]"), via.Host) && contact.Port == via.Port
	_, namesTransport := sipstack.Param(contact.UriParams, "transport")
	switch {
	case err != nil || own && !namesTransport && !contact.IsEncrypted():
		return tx.Peer(), tx.SentBy()
	case own && listens.Transport == tx.Source.Transport:
		return tx.Peer(), listens
	}
	return listens, listens
}

func (r *registrar) remove(n ssf.Number, b *binding) {
	if b == nil {
		return
	}
	b.timer.Stop()
	r.count--
	if r.bindings[n] = slices.DeleteFunc(r.bindings[n], func(other *binding) bool { return other == b }); len(r.bindings[n]) == 0 {
		delete(r.bindings, n)
	}
}

// target is where a request for a number goes.
type target struct {
	uri          sip.Uri
	hop, listens sipstack.Addr
	local        bool
}

func (p *Proxy) reach(n ssf.Number) ssf.Reach {
	switch {
	case len(p.registrar.bindings[n]) > 0:
		return ssf.Local
	case n != "" && p.nextHop.IsValid():
		return ssf.Remote
	}
	return ssf.Vacant
}

// route finds the target for a number, in a request that came with the given Request-URI.
func (p *Proxy) route(n ssf.Number, received sip.Uri) (to target, ok bool) {
	switch p.reach(n) {
	case ssf.Local:
		all := p.registrar.bindings[n]
		b := all[len(all)-1]
		to = target{uri: b.contact, hop: p.stack.Reach(b.source, b.listens), listens: b.listens, local: true}
		if to.uri.User == "" {
			to.uri = sipstack.WithUser(to.uri, string(n))
		}
	case ssf.Remote:
		to = target{uri: received, hop: p.nextHop, listens: p.nextHop}
		if dialled, _ := sipstack.Number(received); dialled != n {
			to.uri = numberURI(n, received, p.nextHop.URI(""))
		}
	default:
		return to, false
	}
	to.uri.Headers = nil
	// A sips: request travels over TLS on every hop (RFC 5630 §5.3).
	return to, !received.IsEncrypted() || to.hop.Transport == sipstack.TLS
}

// numberURI puts a number in the domain of a URI, or, as a tel: URI has none, in that of another.
func numberURI(n ssf.Number, domain, fallback sip.Uri) sip.Uri {
	if domain.Host == "" {
		domain = fallback
		domain.UriParams = sip.HeaderParams{{K: "user", V: "phone"}}
	}
	return sipstack.WithUser(domain, string(n))
}
