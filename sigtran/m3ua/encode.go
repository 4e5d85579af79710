package m3ua

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
)

// AppendBinary appends the encoded message to b. It refuses a message that breaks
// the RFC's format, and then returns b unchanged.
func (m *Message) AppendBinary(b []byte) ([]byte, error) {
	f := formatOf(m.Type)
	if f == nil {
		return b, fmt.Errorf("m3ua: cannot encode %v", m.Type)
	}
	w := writer{b: append(b, version, 0, m.Type.Class(), byte(m.Type), 0, 0, 0, 0)}
	for _, t := range f.params {
		before := len(w.b)
		m.encodeParameter(&w, t)
		if len(w.b) == before && slices.Contains(f.mandatory, t) {
			w.fail(t, "is mandatory")
		}
	}
	w.unknown(m.Unknown)
	length := len(w.b) - len(b)
	if w.err == nil && length > MaxMessageSize {
		w.err = fmt.Errorf("%d octets exceed the limit of %d", length, MaxMessageSize)
	}
	if w.err != nil {
		return b, fmt.Errorf("m3ua: cannot encode %v: %w", m.Type, w.err)
	}
	binary.BigEndian.PutUint32(w.b[len(b)+4:], uint32(length))
	return w.b, nil
}

func (m *Message) encodeParameter(w *writer, t tag) {
	switch t {
	case tagProtocolData:
		start := w.open(t)
		w.b = binary.BigEndian.AppendUint32(w.b, m.Data.OPC)
		w.b = binary.BigEndian.AppendUint32(w.b, m.Data.DPC)
		w.b = append(w.b, m.Data.SI, m.Data.NI, m.Data.MP, m.Data.SLS)
		w.b = append(w.b, m.Data.Payload...)
		w.close(t, start)
	case tagRoutingContext:
		if m.Type == DATA && len(m.RoutingContexts) > 1 {
			w.fail(t, "cannot be a list")
		}
		w.words(t, m.RoutingContexts...)
	case tagNetworkAppearance:
		w.optional(t, m.NetworkAppearance, math.MaxUint32)
	case tagCorrelationID:
		w.optional(t, m.CorrelationID, math.MaxUint32)
	case tagAffected:
		if m.Type == DUPU && (len(m.Affected) != 1 || m.Affected[0].Mask != 0) {
			w.fail(t, "must be one point code, with mask 0")
		}
		w.pointCodes(t, m.Affected...)
	case tagConcernedDestination:
		w.optional(t, m.ConcernedDestination, maxPointCode)
	case tagCongestion:
		w.optional(t, m.CongestionLevel, math.MaxUint8)
	case tagUserCause:
		w.words(t, uint32(m.Cause)<<16|uint32(m.User))
	case tagASPIdentifier:
		w.optional(t, m.ASPIdentifier, math.MaxUint32)
	case tagTrafficMode:
		w.trafficMode(m.TrafficMode)
	case tagHeartbeatData:
		w.octets(t, m.HeartbeatData)
	case tagInfo:
		if len(m.Info) > maxInfoSize {
			w.fail(t, "is too long")
		}
		if m.Info != "" {
			w.octets(t, []byte(m.Info))
		}
	case tagErrorCode:
		w.words(t, uint32(m.ErrorCode))
	case tagDiagnostic:
		w.octets(t, m.Diagnostic)
	case tagStatus:
		w.words(t, uint32(m.Status))
	case tagRoutingKey:
		for _, key := range m.RoutingKeys {
			w.routingKey(key)
		}
	case tagRegistrationResult:
		for _, result := range m.RegistrationResults {
			start := w.open(t)
			w.words(tagLocalKeyID, result.LocalID)
			w.words(tagRegistrationStatus, uint32(result.Status))
			w.words(tagRoutingContext, result.RoutingContext)
			w.close(t, start)
		}
	case tagDeregistrationResult:
		for _, result := range m.DeregistrationResults {
			start := w.open(t)
			w.words(tagRoutingContext, result.RoutingContext)
			w.words(tagDeregistrationStatus, uint32(result.Status))
			w.close(t, start)
		}
	}
}

// writer appends parameters, works out their lengths, and keeps its first error.
type writer struct {
	b   []byte
	err error
}

func (w *writer) fail(t tag, reason string) {
	if w.err == nil {
		w.err = fmt.Errorf("%v %s", t, reason)
	}
}

func (w *writer) open(t tag) (start int) {
	w.b = append(w.b, byte(t>>8), byte(t), 0, 0)
	return len(w.b) - paramHeaderSize
}

func (w *writer) close(t tag, start int) {
	length := len(w.b) - start
	if length > math.MaxUint16 {
		w.fail(t, "is too long")
	}
	binary.BigEndian.PutUint16(w.b[start+2:], uint16(length))
	var zeros [3]byte
	w.b = append(w.b, zeros[:padded(length)-length]...)
}

// octets leaves out a nil value, but not an empty one.
func (w *writer) octets(t tag, value []byte) {
	if value != nil {
		start := w.open(t)
		w.b = append(w.b, value...)
		w.close(t, start)
	}
}

func (w *writer) words(t tag, values ...uint32) {
	if len(values) == 0 {
		return
	}
	start := w.open(t)
	for _, v := range values {
		w.b = binary.BigEndian.AppendUint32(w.b, v)
	}
	w.close(t, start)
}

func (w *writer) optional(t tag, o Optional, limit uint32) {
	if !o.Present {
		return
	}
	if o.Value > limit {
		w.fail(t, fmt.Sprintf("%d exceeds %d", o.Value, limit))
	}
	w.words(t, o.Value)
}

func (w *writer) trafficMode(mode TrafficMode) {
	w.optional(tagTrafficMode, Optional{uint32(mode), mode != 0}, math.MaxUint32)
}

func (w *writer) pointCodes(t tag, ranges ...PointCodeRange) {
	words := make([]uint32, len(ranges))
	for i, r := range ranges {
		if r.PointCode > maxPointCode {
			w.fail(t, fmt.Sprintf("%d exceeds 24 bits", r.PointCode))
		}
		words[i] = uint32(r.Mask)<<24 | r.PointCode
	}
	w.words(t, words...)
}

func (w *writer) unknown(params []Parameter) {
	for _, p := range params {
		start := w.open(tag(p.Tag))
		w.b = append(w.b, p.Value...)
		w.close(tag(p.Tag), start)
	}
}

func (w *writer) routingKey(key RoutingKey) {
	if len(key.Destinations) == 0 {
		w.fail(tagDPC, "is mandatory")
	}
	start := w.open(tagRoutingKey)
	w.words(tagLocalKeyID, key.LocalID)
	w.optional(tagRoutingContext, key.RoutingContext, math.MaxUint32)
	w.trafficMode(key.TrafficMode)
	for i, group := range key.Destinations {
		w.pointCodes(tagDPC, group.DPC)
		if i == 0 {
			w.optional(tagNetworkAppearance, key.NetworkAppearance, math.MaxUint32)
		}
		if len(group.ServiceIndicators) > 0 {
			w.octets(tagServiceIndicators, group.ServiceIndicators)
		}
		w.pointCodes(tagOPCList, group.OPCs...)
	}
	w.unknown(key.Unknown)
	w.close(tagRoutingKey, start)
}
