package m3ua

import (
	"encoding/binary"
	"fmt"
	"slices"
)

// Decode reads one whole message into m, whose byte slices then point into b.
// It reuses the storage of m.RoutingContexts, so DATA decodes without allocating.
// An error is a *DecodeError; m.Type is set whenever b holds a header.
func (m *Message) Decode(b []byte) error {
	*m = Message{RoutingContexts: m.RoutingContexts[:0]}
	f, err := m.decodeHeader(b)
	if err != nil {
		return err
	}
	var seen uint
	r := reader{rest: b[headerSize:], offset: headerSize}
	for r.next() {
		index := slices.Index(f.params, r.tag)
		switch {
		case index < 0:
			m.deviate("%v is not a parameter of %v", r.tag, m.Type)
			m.Unknown = append(m.Unknown, Parameter{uint16(r.tag), r.value})
		case seen&(1<<index) != 0 && !r.tag.repeats():
			r.fail(UnexpectedParameter, "given twice")
		default:
			if r.tag == tagNetworkAppearance && m.Type == DATA && r.start != headerSize {
				m.deviate("Network Appearance is not the first parameter")
			}
			seen |= 1 << index
			m.decodeParameter(&r)
		}
	}
	if r.err != nil {
		return r.err
	}
	for _, t := range f.mandatory {
		if seen&(1<<slices.Index(f.params, t)) == 0 {
			return &DecodeError{MissingParameter, t.String(), len(b), "missing from " + f.name}
		}
	}
	return nil
}

func (m *Message) deviate(format string, args ...any) {
	const maxDeviations = 16
	if len(m.Deviations) < maxDeviations {
		m.Deviations = append(m.Deviations, fmt.Sprintf(format, args...))
	}
}

// decodeHeader reads the common header, §3.1.
func (m *Message) decodeHeader(b []byte) (*format, error) {
	if len(b) < headerSize {
		return nil, &DecodeError{ProtocolError, "Common Header", 0, fmt.Sprintf("%d octets, need %d", len(b), headerSize)}
	}
	m.Type = Type(binary.BigEndian.Uint16(b[2:]))
	if b[0] != version {
		return nil, &DecodeError{InvalidVersion, "Version", 0, fmt.Sprintf("%d, want %d", b[0], version)}
	}
	f := formatOf(m.Type)
	if f == nil {
		if slices.ContainsFunc(formats, func(f format) bool { return f.of.Class() == b[2] }) {
			return nil, &DecodeError{UnsupportedMessageType, "Message Type", 3, fmt.Sprintf("%d is not defined in class %d", b[3], b[2])}
		}
		return nil, &DecodeError{UnsupportedMessageClass, "Message Class", 2, fmt.Sprintf("%d is not a class of M3UA", b[2])}
	}
	if len(b) > MaxMessageSize {
		return nil, &DecodeError{ProtocolError, "Message Length", 4, fmt.Sprintf("%d octets exceed the limit of %d", len(b), MaxMessageSize)}
	}
	// §3.1.4: the length may or may not count the final padding.
	length := binary.BigEndian.Uint32(b[4:])
	if length < headerSize || length > MaxMessageSize || padded(int(length)) != padded(len(b)) {
		return nil, &DecodeError{ProtocolError, "Message Length", 4, fmt.Sprintf("says %d octets, but there are %d", length, len(b))}
	}
	return f, nil
}

func (m *Message) decodeParameter(r *reader) {
	switch r.tag {
	case tagProtocolData:
		m.Data = r.protocolData()
	case tagRoutingContext:
		m.RoutingContexts = r.words(m.RoutingContexts)
		if m.Type == DATA && len(m.RoutingContexts) > 1 {
			m.deviate("DATA has a list of routing contexts, not one")
		}
	case tagNetworkAppearance:
		m.NetworkAppearance = Some(r.word())
	case tagCorrelationID:
		m.CorrelationID = Some(r.word())
	case tagAffected:
		m.Affected = r.pointCodes()
		if m.Type == DUPU && r.err == nil && (len(m.Affected) != 1 || m.Affected[0].Mask != 0) {
			m.deviate("DUPU must have one point code, with mask 0")
		}
	case tagConcernedDestination:
		m.ConcernedDestination = Some(r.word() & maxPointCode)
	case tagCongestion:
		m.CongestionLevel = Some(r.word() & 0xff)
	case tagUserCause:
		w := r.word()
		m.Cause, m.User = uint16(w>>16), uint16(w)
	case tagASPIdentifier:
		m.ASPIdentifier = Some(r.word())
	case tagTrafficMode:
		m.TrafficMode = r.trafficMode()
	case tagHeartbeatData:
		m.HeartbeatData = r.value
	case tagInfo:
		m.Info = string(r.value)
		if len(r.value) > maxInfoSize {
			m.deviate("INFO String has %d octets, more than %d", len(r.value), maxInfoSize)
		}
	case tagErrorCode:
		m.ErrorCode = ErrorCode(r.word())
	case tagDiagnostic:
		m.Diagnostic = r.value
	case tagStatus:
		m.Status = Notification(r.word())
	case tagRoutingKey:
		m.RoutingKeys = append(m.RoutingKeys, r.routingKey())
	case tagRegistrationResult:
		w := r.record(tagLocalKeyID, tagRegistrationStatus, tagRoutingContext)
		m.RegistrationResults = append(m.RegistrationResults, RegistrationResult{w[0], RegistrationStatus(w[1]), w[2]})
	case tagDeregistrationResult:
		w := r.record(tagRoutingContext, tagDeregistrationStatus)
		m.DeregistrationResults = append(m.DeregistrationResults, DeregistrationResult{w[0], DeregistrationStatus(w[1])})
	}
}

// reader steps through parameters, §3.2. It stops at its first error.
type reader struct {
	rest   []byte
	offset int // of rest in the message
	err    *DecodeError

	tag   tag
	value []byte
	start int // of the current parameter in the message
}

func (r *reader) next() bool {
	if r.err != nil || len(r.rest) == 0 {
		return false
	}
	r.start = r.offset
	if len(r.rest) < paramHeaderSize {
		r.err = &DecodeError{ParameterFieldError, "Parameter Tag", r.start, "the parameter's header is cut short"}
		return false
	}
	r.tag = tag(binary.BigEndian.Uint16(r.rest))
	length := int(binary.BigEndian.Uint16(r.rest[2:]))
	if length < paramHeaderSize || length > len(r.rest) {
		r.fail(ParameterFieldError, fmt.Sprintf("length %d, with %d octets left", length, len(r.rest)))
		return false
	}
	r.value = r.rest[paramHeaderSize:length:length]
	step := min(padded(length), len(r.rest))
	r.rest, r.offset = r.rest[step:], r.offset+step
	return true
}

func (r *reader) fail(code ErrorCode, reason string) {
	if r.err == nil {
		r.err = &DecodeError{code, r.tag.String(), r.start, reason}
	}
}

func (r *reader) inner() reader { return reader{rest: r.value, offset: r.start + paramHeaderSize} }

func (r *reader) word() uint32 {
	if len(r.value) != 4 {
		r.fail(ParameterFieldError, fmt.Sprintf("%d octets, want 4", len(r.value)))
		return 0
	}
	return binary.BigEndian.Uint32(r.value)
}

func (r *reader) words(into []uint32) []uint32 {
	if len(r.value) == 0 || len(r.value)%4 != 0 {
		r.fail(ParameterFieldError, fmt.Sprintf("%d octets, want a positive multiple of 4", len(r.value)))
		return into
	}
	for i := 0; i < len(r.value); i += 4 {
		into = append(into, binary.BigEndian.Uint32(r.value[i:]))
	}
	return into
}

func rangeOf(word uint32) PointCodeRange {
	return PointCodeRange{Mask: uint8(word >> 24), PointCode: word & maxPointCode}
}

func (r *reader) pointCodes() (ranges []PointCodeRange) {
	for _, w := range r.words(nil) {
		ranges = append(ranges, rangeOf(w))
	}
	return ranges
}

// trafficMode refuses zero here, since a Message could not tell it from an absent mode.
func (r *reader) trafficMode() TrafficMode {
	mode := TrafficMode(r.word())
	if mode == 0 {
		r.fail(UnsupportedTrafficMode, "0 is not a mode")
	}
	return mode
}

func (r *reader) protocolData() ProtocolData {
	v := r.value
	if len(v) < labelSize {
		r.fail(ParameterFieldError, fmt.Sprintf("%d octets, but the routing label takes %d", len(v), labelSize))
		return ProtocolData{}
	}
	return ProtocolData{
		OPC: binary.BigEndian.Uint32(v), DPC: binary.BigEndian.Uint32(v[4:]),
		SI: v[8], NI: v[9], MP: v[10], SLS: v[11], Payload: v[labelSize:],
	}
}

// record reads a parameter that consists of mandatory 32-bit parameters, in any order.
func (r *reader) record(fields ...tag) []uint32 {
	values, found := make([]uint32, len(fields)), make([]bool, len(fields))
	in := r.inner()
	for in.next() {
		if i := slices.Index(fields, in.tag); i >= 0 {
			values[i], found[i] = in.word(), true
		}
	}
	r.err = in.err
	if i := slices.Index(found, false); i >= 0 {
		r.fail(MissingParameter, "lacks its "+fields[i].String())
	}
	return values
}

// routingKey reads §3.6.1. A list belongs to the point code before it, or to the first.
func (r *reader) routingKey() RoutingKey {
	key := RoutingKey{Destinations: make([]KeyDestination, 1)}
	var hasID, hasDPC bool
	in := r.inner()
	for in.next() {
		if in.tag == tagDPC && hasDPC {
			key.Destinations = append(key.Destinations, KeyDestination{})
		}
		group := &key.Destinations[len(key.Destinations)-1]
		switch in.tag {
		case tagLocalKeyID:
			key.LocalID, hasID = in.word(), true
		case tagRoutingContext:
			key.RoutingContext = Some(in.word())
		case tagTrafficMode:
			key.TrafficMode = in.trafficMode()
		case tagNetworkAppearance:
			key.NetworkAppearance = Some(in.word())
		case tagDPC:
			group.DPC, hasDPC = rangeOf(in.word()), true
		case tagServiceIndicators:
			group.ServiceIndicators = append(group.ServiceIndicators, in.value...)
		case tagOPCList:
			group.OPCs = append(group.OPCs, in.pointCodes()...)
		default:
			key.Unknown = append(key.Unknown, Parameter{uint16(in.tag), in.value})
		}
	}
	r.err = in.err
	if !hasID {
		r.fail(MissingParameter, "lacks its "+tagLocalKeyID.String())
	}
	if !hasDPC {
		r.fail(MissingParameter, "lacks its "+tagDPC.String())
	}
	return key
}
