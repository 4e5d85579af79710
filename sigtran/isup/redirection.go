package isup

// RedirectingIndicator says how a call was redirected (Q.763 §3.45).
type RedirectingIndicator uint8

// The values of the redirecting indicator.
const (
	NoRedirection                RedirectingIndicator = 0
	CallRerouted                 RedirectingIndicator = 1
	CallReroutedAllRestricted    RedirectingIndicator = 2
	CallDiverted                 RedirectingIndicator = 3
	CallDivertedAllRestricted    RedirectingIndicator = 4
	CallReroutedNumberRestricted RedirectingIndicator = 5
	CallDivertedNumberRestricted RedirectingIndicator = 6
)

// RedirectionReason says why a call was redirected (Q.763 §3.45).
type RedirectionReason uint8

// The redirecting reasons. An original reason is one of the first four.
const (
	ReasonUnknown            RedirectionReason = 0
	ReasonBusy               RedirectionReason = 1
	ReasonNoReply            RedirectionReason = 2
	ReasonUnconditional      RedirectionReason = 3
	ReasonDeflectedAlerting  RedirectionReason = 4
	ReasonDeflectedAtOnce    RedirectionReason = 5
	ReasonMobileNotReachable RedirectionReason = 6
)

var reasonNames = map[RedirectionReason]string{
	ReasonUnknown: "unknown", ReasonBusy: "user busy", ReasonNoReply: "no reply", ReasonUnconditional: "unconditional",
	ReasonDeflectedAlerting: "deflection during alerting", ReasonDeflectedAtOnce: "deflection immediate response",
	ReasonMobileNotReachable: "mobile subscriber not reachable",
}

func (r RedirectionReason) String() string { return name(reasonNames, r) }

// RedirectionInformation is the history of a redirected call (Q.763 §3.45).
type RedirectionInformation struct {
	Indicator      RedirectingIndicator `json:"redirectingIndicator"`
	OriginalReason RedirectionReason    `json:"originalRedirectionReason"`
	// Counter is the number of redirections so far. The field holds up to 7,
	// and networks allow 5.
	Counter uint8             `json:"redirectionCounter"`
	Reason  RedirectionReason `json:"redirectingReason"`
}

// AppendBinary appends the parameter's octets to dst.
func (r RedirectionInformation) AppendBinary(dst []byte) ([]byte, error) {
	var o octets
	return append(dst,
		o.field("original redirection reason", uint8(r.OriginalReason), 4, 4)|o.field("redirecting indicator", uint8(r.Indicator), 3, 0),
		o.field("redirecting reason", uint8(r.Reason), 4, 4)|o.field("redirection counter", r.Counter, 3, 0),
	), o.err
}

// RedirectionInformation reads redirection information.
func (d *Decoder) RedirectionInformation(b []byte) (RedirectionInformation, error) {
	if err := checkLength("the redirection information", b, 1); err != nil {
		return RedirectionInformation{}, err
	}
	r := RedirectionInformation{Indicator: RedirectingIndicator(b[0] & 7), OriginalReason: RedirectionReason(b[0] >> 4)}
	if len(b) != 2 {
		d.deviate("the redirection information is not two octets long")
	}
	if len(b) == 1 {
		// The 1988 edition of ISUP leaves out the second octet after a single redirection.
		r.Counter, r.Reason = 1, r.OriginalReason
		return r, nil
	}
	r.Counter, r.Reason = b[1]&7, RedirectionReason(b[1]>>4)
	return r, nil
}
