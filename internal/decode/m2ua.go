package decode

import (
	"encoding/binary"
	"fmt"

	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/m3ua"
	"github.com/sinlab/sinlab/sigtran/sccp"
)

// M2UA (RFC 3331 §3), as far as is needed to reach the MTP3 message.
const (
	classMAUP    = 6
	typeMAUPData = 1

	tagInterfaceInteger = 0x0001
	tagInterfaceText    = 0x0003
	tagProtocolData1    = 0x0300
	tagProtocolData2    = 0x0301 // starts with the octet of MTP2's length indicator

	m2uaHeaderSize, parameterHeaderSize = 8, 4
)

func (w *walk) failAt(layer, field string, offset int, format string, args ...any) {
	w.fail(&ber.Error{Layer: layer, Field: field, Offset: offset, Reason: fmt.Sprintf(format, args...)})
}

func (w *walk) m2ua(data []byte) {
	be := binary.BigEndian
	if len(data) < m2uaHeaderSize || data[0] != 1 {
		w.failAt("m2ua", "Common Header", 0, "it is not 8 octets that start with version 1")
		return
	}
	length := be.Uint32(data[4:])
	if length < m2uaHeaderSize || int64(length) > int64(len(data)) {
		w.failAt("m2ua", "Message Length", 4, "it is %d, but the message has %d octets", length, len(data))
		return
	}
	data = data[:length]
	o := Object{{"messageClass", Number(data[2])}, {"messageType", Number(data[3])}}
	w.summary = fmt.Sprintf("M2UA class %d type %d", data[2], data[3])
	isData := data[2] == classMAUP && data[3] == typeMAUPData
	var others []m3ua.Parameter
	var mtp3 []byte
	for at := m2uaHeaderSize; at+parameterHeaderSize <= len(data); {
		tag, size := be.Uint16(data[at:]), int(be.Uint16(data[at+2:]))
		if size < parameterHeaderSize || at+size > len(data) {
			w.failAt("m2ua", "Parameter Length", at+2, "it is %d, but %d octets remain", size, len(data)-at)
			break
		}
		switch value := data[at+parameterHeaderSize : at+size]; {
		case tag == tagInterfaceInteger && len(value) == 4 && at == m2uaHeaderSize:
			o.add("interfaceIdentifier", Number(be.Uint32(value)))
		case tag == tagInterfaceText && at == m2uaHeaderSize:
			o.add("interfaceIdentifier", Text(value))
		case tag == tagProtocolData1 && isData:
			mtp3 = value
		case tag == tagProtocolData2 && isData && len(value) > 0:
			mtp3 = value[1:]
		default:
			others = append(others, m3ua.Parameter{Tag: tag, Value: value})
		}
		at += (size + 3) &^ 3
	}
	o.addList("parameters", listOf(others, parameterTree))
	w.tree.add("m2ua", o)
	if isData && w.errs == nil {
		w.mtp3(mtp3)
	}
}

// mtp3 reads the service information octet and ITU's routing label (Q.704 §2.2, §14.2).
func (w *walk) mtp3(data []byte) {
	const headerSize, pointCodeBits = 5, 14
	if len(data) < headerSize {
		w.failAt("mtp3", "routing label", 0, "the message has only %d octets", len(data))
		return
	}
	label, mask := binary.LittleEndian.Uint32(data[1:]), uint32(sccp.MaxPointCode)
	d := m3ua.ProtocolData{
		SI: data[0] & 0xf, NI: data[0] >> 6, Payload: data[headerSize:],
		DPC: label & mask, OPC: label >> pointCodeBits & mask, SLS: uint8(label >> (2 * pointCodeBits)),
	}
	w.tree.add("mtp3", labelTree(d))
	w.userPart(d)
}
