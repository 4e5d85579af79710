package isup

import "strings"

// Nature is the nature of address indicator (Q.763 §3.9 b).
type Nature uint8

// The natures of address that all networks share.
const (
	Subscriber    Nature = 1
	UnknownNature Nature = 2
	National      Nature = 3
	International Nature = 4
)

var natureNames = map[Nature]string{
	Subscriber: "subscriber", UnknownNature: "unknown", National: "national", International: "international",
}

func (n Nature) String() string { return name(natureNames, n) }

// Plan is the numbering plan indicator (Q.763 §3.9 d).
type Plan uint8

// The numbering plans of telephone numbers.
const (
	E164        Plan = 1
	PrivatePlan Plan = 5
)

// Presentation says whether a number may be shown (Q.763 §3.10 e).
type Presentation uint8

// The values of the address presentation restricted indicator.
const (
	PresentationAllowed    Presentation = 0
	PresentationRestricted Presentation = 1
	AddressNotAvailable    Presentation = 2
)

var presentationNames = map[Presentation]string{
	PresentationAllowed: "allowed", PresentationRestricted: "restricted", AddressNotAvailable: "not available",
}

func (p Presentation) String() string { return name(presentationNames, p) }

// Screening says who vouches for a number (Q.763 §3.10 f).
type Screening uint8

// The values of the screening indicator.
const (
	UserProvidedNotVerified Screening = 0
	UserProvidedVerified    Screening = 1
	UserProvidedFailed      Screening = 2
	NetworkProvided         Screening = 3
)

// Category is the calling party's category (Q.763 §3.11).
type Category uint8

// The usual categories. Zero is "unknown at this time".
const (
	OrdinarySubscriber Category = 10
	PrioritySubscriber Category = 11
	TestCall           Category = 13
	Payphone           Category = 15
)

// CalledNumber is a called party number (Q.763 §3.9).
type CalledNumber struct {
	Digits string `json:"digits"`
	Nature Nature `json:"natureOfAddress"`
	Plan   Plan   `json:"numberingPlan"`
	// NoInternalRouting forbids routing to an internal network number.
	NoInternalRouting bool `json:"internalNetworkNumberNotAllowed,omitzero"`
	// EndOfPulsing is the signal ST after the last digit: the number is complete.
	EndOfPulsing bool `json:"endOfPulsing,omitzero"`
}

// Called returns digits as an international E.164 called number.
func Called(digits string) CalledNumber {
	return CalledNumber{Digits: digits, Nature: International, Plan: E164}
}

// AppendBinary appends the parameter's octets to dst.
func (n CalledNumber) AppendBinary(dst []byte) ([]byte, error) {
	if n.EndOfPulsing {
		n.Digits += "F"
	}
	return CallingNumber{Digits: n.Digits, Nature: n.Nature, Plan: n.Plan, Incomplete: n.NoInternalRouting}.AppendBinary(dst)
}

// CalledNumber reads a called party number.
func (d *Decoder) CalledNumber(b []byte) (CalledNumber, error) {
	n, err := d.address("the called party number", b)
	digits, complete := strings.CutSuffix(n.Digits, "F")
	return CalledNumber{Digits: digits, Nature: n.Nature, Plan: n.Plan, NoInternalRouting: n.Incomplete, EndOfPulsing: complete}, err
}

// CallingNumber is a calling party number (Q.763 §3.10).
type CallingNumber struct {
	Digits       string       `json:"digits"`
	Nature       Nature       `json:"natureOfAddress"`
	Plan         Plan         `json:"numberingPlan"`
	Presentation Presentation `json:"presentation"`
	Screening    Screening    `json:"screening"`
	Incomplete   bool         `json:"numberIncomplete,omitzero"`
}

// Calling returns digits as an international E.164 calling number that the
// network provided and that may be shown.
func Calling(digits string) CallingNumber {
	return CallingNumber{Digits: digits, Nature: International, Plan: E164, Screening: NetworkProvided}
}

// AppendBinary appends the parameter's octets to dst.
func (n CallingNumber) AppendBinary(dst []byte) ([]byte, error) {
	var o octets
	first := topBit(len(n.Digits)%2 == 1) | o.field("nature of address", uint8(n.Nature), 7, 0)
	second := topBit(n.Incomplete) | o.field("numbering plan", uint8(n.Plan), 3, 4) |
		o.field("presentation", uint8(n.Presentation), 2, 2) | o.field("screening", uint8(n.Screening), 2, 0)
	if o.err != nil {
		return nil, o.err
	}
	return pack(dst, n.Digits, addressSignals, 0, first, second)
}

// CallingNumber reads a calling party number.
func (d *Decoder) CallingNumber(b []byte) (CallingNumber, error) {
	return d.identity("the calling party number", b)
}

// address reads the layout that all numbers share. The calling party number uses every bit of it.
func (d *Decoder) address(parameter string, b []byte) (CallingNumber, error) {
	if err := checkLength(parameter, b, 2); err != nil {
		return CallingNumber{}, err
	}
	return CallingNumber{
		Digits:       d.signals(b[2:], b[0]&0x80 != 0),
		Nature:       Nature(b[0] & 0x7f),
		Incomplete:   b[1]&0x80 != 0,
		Plan:         Plan(b[1] >> 4 & 7),
		Presentation: Presentation(b[1] >> 2 & 3),
		Screening:    Screening(b[1] & 3),
	}, nil
}

// identity reads a number that is not dialled, and so has no end of pulsing.
func (d *Decoder) identity(parameter string, b []byte) (CallingNumber, error) {
	n, err := d.address(parameter, b)
	if digits := strings.TrimRight(n.Digits, "F"); digits != n.Digits {
		d.deviate("end of pulsing follows a number that is not the called number")
		n.Digits = digits
	}
	return n, err
}

// RedirectingNumber is a redirecting number (Q.763 §3.44) or an original
// called number (§3.39), which has the same format.
type RedirectingNumber struct {
	Digits       string       `json:"digits"`
	Nature       Nature       `json:"natureOfAddress"`
	Plan         Plan         `json:"numberingPlan"`
	Presentation Presentation `json:"presentation"`
}

// Redirecting returns digits as an international E.164 number that may be shown.
func Redirecting(digits string) RedirectingNumber {
	return RedirectingNumber{Digits: digits, Nature: International, Plan: E164}
}

// AppendBinary appends the parameter's octets to dst.
func (n RedirectingNumber) AppendBinary(dst []byte) ([]byte, error) {
	return CallingNumber{Digits: n.Digits, Nature: n.Nature, Plan: n.Plan, Presentation: n.Presentation}.AppendBinary(dst)
}

// RedirectingNumber reads a redirecting or original called number.
func (d *Decoder) RedirectingNumber(b []byte) (RedirectingNumber, error) {
	n, err := d.identity("the redirecting or original called number", b)
	return RedirectingNumber{Digits: n.Digits, Nature: n.Nature, Plan: n.Plan, Presentation: n.Presentation}, err
}

// GenericNumber is a generic number (Q.763 §3.26): a qualifier, then the
// fields of a calling party number. INAP ignores the qualifier.
type GenericNumber struct {
	Qualifier uint8 `json:"numberQualifier"`
	CallingNumber
}

// Generic returns digits as an international E.164 generic number.
func Generic(digits string) GenericNumber { return GenericNumber{CallingNumber: Calling(digits)} }

// AppendBinary appends the parameter's octets to dst.
func (n GenericNumber) AppendBinary(dst []byte) ([]byte, error) {
	out, err := n.CallingNumber.AppendBinary(append(dst, n.Qualifier))
	if err != nil {
		return nil, err
	}
	return out, checkLength("the generic number", out[len(dst):], 3)
}

// GenericNumber reads a generic number.
func (d *Decoder) GenericNumber(b []byte) (GenericNumber, error) {
	const parameter = "the generic number"
	if err := checkLength(parameter, b, 3); err != nil {
		return GenericNumber{}, err
	}
	n, err := d.identity(parameter, b[1:])
	return GenericNumber{Qualifier: b[0], CallingNumber: n}, err
}
