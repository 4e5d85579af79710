package sin

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/ssp/ssf"
)

const (
	assertedIdentity = "P-Asserted-Identity"
	diversion        = "Diversion"
	// maxDiversions bounds the forwardings that are read from one INVITE.
	maxDiversions = 32
)

// readAddress reads a header value of the form name-addr, with parameters.
func readAddress(value string) (n ssf.Number, params sip.HeaderParams, ok bool) {
	var uri sip.Uri
	if _, err := sip.ParseAddressValue(value, &uri, &params); err != nil {
		return "", nil, false
	}
	n, ok = sipstack.Number(uri)
	return n, params, ok
}

// callingNumber prefers P-Asserted-Identity (RFC 3325) to From. It is "" if neither has a number.
func callingNumber(req *sip.Request) ssf.Number {
	for _, value := range sipstack.List(req, assertedIdentity) {
		if n, _, ok := readAddress(value); ok {
			return n
		}
	}
	n, _ := sipstack.Number(req.From().Address)
	return n
}

func withheld(req *sip.Request) bool {
	for _, values := range sipstack.List(req, "Privacy") {
		for value := range strings.SplitSeq(strings.ToLower(values), ";") {
			if value = strings.TrimSpace(value); value == "id" || value == "user" || value == "header" {
				return true
			}
		}
	}
	return false
}

// readDiversions reads the headers of RFC 5806, in which the latest comes first.
func readDiversions(req *sip.Request) (diversions []ssf.Diversion) {
	for _, value := range slices.Backward(sipstack.List(req, diversion)) {
		n, params, ok := readAddress(value)
		if !ok {
			continue
		}
		why, _ := sipstack.Param(params, "reason")
		d := ssf.Diversion{From: n, Reason: ssf.DiversionReason(strings.ToLower(strings.Trim(why, `" `)))}
		if d.Reason != ssf.UserBusy && d.Reason != ssf.NoAnswer {
			d.Reason = ssf.Unconditional
		}
		counter, _ := sipstack.Param(params, "counter")
		times, _ := strconv.Atoi(counter)
		for range min(max(times, 1), maxDiversions-len(diversions)) {
			diversions = append(diversions, d)
		}
	}
	return diversions
}

// disguise is how a callee sees the caller. The zero value changes nothing.
type disguise struct {
	name     string
	withheld bool
	// proven says that the caller has authenticated, so that only the proxy speaks of identity and diversion.
	proven bool
}

func (d disguise) changesIdentity() bool { return d.name != "" || d.withheld || d.proven }

// from returns the From that the callee sees (RFC 3323 §4.1.1.3).
func (d disguise) from(original *sip.FromHeader) *sip.FromHeader {
	shown := *original
	if d.withheld {
		shown.DisplayName, shown.Address = "Anonymous", sip.Uri{Scheme: "sip", User: "anonymous", Host: "anonymous.invalid"}
	} else if d.name != "" {
		shown.DisplayName = sipstack.QuoteName(d.name)
	}
	return &shown
}

// filter returns what the callee gets for one of the caller's headers, or nil.
func (d disguise) filter(h sip.Header) sip.Header {
	if !d.changesIdentity() {
		return h
	}
	if contact, ok := h.(*sip.ContactHeader); ok && d.withheld {
		return &sip.ContactHeader{Address: sipstack.WithUser(contact.Address, "")}
	}
	if named(h, assertedIdentity, "P-Preferred-Identity", "Remote-Party-ID") || d.proven && named(h, diversion) ||
		d.withheld && named(h, "Call-Info", "Identity", "Organization", "Reply-To", "In-Reply-To") {
		return nil
	}
	return h
}

func named(h sip.Header, names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, h.Name()) })
}

// presentation returns the headers that tell a target of the caller's number and of the forwardings made here.
func (c *call) presentation(setup ssf.Setup, d disguise, to target) (headers []sip.Header) {
	uriOf := func(n ssf.Number, domain sip.Uri) *sip.Uri {
		return new(numberURI(n, sip.Uri{Scheme: domain.Scheme, Host: domain.Host, Port: domain.Port}, c.proxy.stack.LocalURI("", to.hop)))
	}
	for _, forwarding := range slices.Backward(setup.Diversions[min(c.diverted, len(setup.Diversions)):]) {
		value := fmt.Sprintf("<%s>;reason=%s;counter=1", uriOf(forwarding.From, c.request.Recipient), forwarding.Reason)
		headers = append(headers, sip.NewHeader(diversion, value))
	}
	// The next hop is trusted with a withheld number, for the callee's services (RFC 3325 §5).
	shown, told := d.from(c.request.From()), !d.withheld || !to.local
	if n, _ := sipstack.Number(shown.Address); d.changesIdentity() && n != setup.Calling && setup.Calling != "" && told {
		value := fmt.Sprintf("<%s>", uriOf(setup.Calling, c.request.From().Address))
		if d.name != "" {
			value = `"` + shown.DisplayName + `" ` + value
		}
		headers = append(headers, sip.NewHeader(assertedIdentity, value))
	}
	return headers
}
