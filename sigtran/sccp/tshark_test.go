package sccp_test

import (
	"fmt"
	"maps"
	"testing"

	"github.com/sinlab/sinlab/internal/capture/capturetest"
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/sccp"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

type fields = capturetest.Fields

// begin returns a TCAP message of exactly the size, with the given otid.
func begin(otid, size int) []byte {
	for padding := size; ; padding-- {
		for octets := 2; octets <= 4; octets++ {
			var b ber.Builder
			b.Octets(ber.OctetString, make([]byte, padding))
			id, _ := tcap.NewTransactionID([]byte{byte(otid >> 8), byte(otid), 0, 0}[:octets]...)
			const furnishChargingInformation = 34
			m := tcap.Message{Type: tcap.Begin, OTID: id, Components: []tcap.Component{{Type: tcap.Invoke, Code: furnishChargingInformation, Parameter: b.Bytes}}}
			if encoded := must(m.AppendBinary(nil)); len(encoded) == size {
				return encoded
			}
		}
	}
}

func TestTsharkConfirmsEveryMessage(t *testing.T) {
	var cases []capturetest.Case
	add := func(name string, encoded []byte, want fields) {
		cases = append(cases, capturetest.Case{Name: name, SCCP: encoded, Want: want})
	}
	addMessage := func(name string, m sccp.Message, want fields) {
		m.Data, want["inap.code.local"] = begin(len(cases), 40), "34"
		add(name, must(m.AppendBinary(nil)), want)
	}

	for messageType, code := range map[sccp.MessageType]string{
		sccp.UDT: "0x09", sccp.UDTS: "0x0a", sccp.XUDT: "0x11", sccp.XUDTS: "0x12", sccp.LUDT: "0x13", sccp.LUDTS: "0x14",
	} {
		m := sccp.Message{Type: messageType, Class: 1, ReturnOnError: true, Cause: sccp.SubsystemFailure, HopCounter: 9, Called: scp, Calling: ssp}
		want := fields{"sccp.message_type": code, "sccp.called.ssn": "241", "sccp.calling.ssn": "242", "sccp.calling.pc": "4179", "sccp.class": "0x01", "sccp.handling": "0x08"}
		if messageType.Service() {
			want["sccp.return_cause"], want["sccp.class"], want["sccp.handling"] = "0x03", "", ""
		}
		addMessage(messageType.String(), m, maps.Clone(want))
		if messageType.Extended() {
			m.HasImportance, m.Importance, want["sccp.importance"], want["sccp.hops"] = true, 5, "0x05", "0x09"
			addMessage(messageType.String()+" with importance", m, want)
		}
	}
	addMessage("class 0", sccp.Message{Type: sccp.UDT, Called: scp, Calling: scp}, fields{"sccp.class": "0x00", "sccp.handling": "0x00"})
	for i, cause := range []sccp.ReturnCause{
		sccp.NoTranslationForNature, sccp.NoTranslationForAddress, sccp.SubsystemCongestion, sccp.SubsystemFailure, sccp.UnequippedUser,
		sccp.MTPFailure, sccp.NetworkCongestion, sccp.Unqualified, sccp.ErrorInMessageTransport, sccp.ErrorInLocalProcessing,
		sccp.CannotReassemble, sccp.SCCPFailure, sccp.HopCounterViolation, sccp.SegmentationNotSupported, sccp.SegmentationFailure,
	} {
		addMessage(cause.String(), sccp.Message{Type: sccp.UDTS, Cause: cause, Called: scp, Calling: scp}, fields{"sccp.return_cause": fmt.Sprintf("0x%02x", i)})
	}

	titled := func(indicator uint8, digits string) sccp.Address {
		return sccp.Address{RouteOnGT: true, SSN: 241, GlobalTitle: sccp.GlobalTitle{
			Indicator: indicator, TranslationType: 0x81, NumberingPlan: 1, NatureOfAddress: 3, Digits: digits,
		}}
	}
	everything := titled(4, "123")
	everything.RouteOnGT, everything.HasPointCode, everything.PointCode, everything.National = false, true, 16383, true
	for address, parts := range map[sccp.Address]fields{
		scp:                      {"ri": "0x01", "gti": "0x00", "pci": "0x00", "ssn": "241", "reserved": "0x00"},
		titled(1, "16305551212"): {"ri": "0x00", "gti": "0x01", "oe": "0x01", "nai": "0x03", "tt": "", "digits": "16305551212"},
		titled(1, "6305551212"):  {"gti": "0x01", "oe": "0x00", "digits": "6305551212"},
		titled(2, "6305551212"):  {"gti": "0x02", "tt": "0x81", "np": "", "digits": "6305551212"},
		titled(3, "16305551212"): {"gti": "0x03", "tt": "0x81", "np": "0x01", "es": "0x01", "nai": "", "digits": "16305551212"},
		titled(4, "6305551212"):  {"gti": "0x04", "tt": "0x81", "np": "0x01", "es": "0x02", "nai": "0x03", "digits": "6305551212"},
		everything:               {"ri": "0x01", "reserved": "0x01", "pc": "16383", "ssn": "241", "es": "0x01", "digits": "123"},
	} {
		want := fields{}
		for part, value := range parts {
			want["sccp.called."+part], want["sccp.calling."+part] = value, value
		}
		addMessage(address.String(), sccp.Message{Type: sccp.UDT, Called: address, Calling: address}, want)
	}

	for _, size := range []int{127, 128, 255, 256, 3952} {
		parts := must(sccp.Encode(&sccp.Message{Called: scp, Calling: scp, Data: begin(size, size)}))
		for i, part := range parts {
			want := fields{"sccp.message_type": "0x09", "inap.code.local": "34"}
			if len(parts) > 1 {
				want = fields{
					"sccp.message_type": "0x11", "sccp.class": "0x01", "sccp.hops": "0x0f", "sccp.segmentation.class": "0x00",
					"sccp.segmentation.first": fmt.Sprint("0x0", 1-min(i, 1)), "sccp.segmentation.remaining": fmt.Sprintf("0x%02x", len(parts)-1-i),
					"sccp.segmentation.slr": fmt.Sprintf("0x%06x", must(sccp.Decode(parts[0])).Segmentation.Reference),
				}
				if i == len(parts)-1 {
					want["sccp.msg.reassembled.length"], want["inap.code.local"] = fmt.Sprint(size), "34"
				}
			}
			add(fmt.Sprintf("%d octets, part %d", size, i+1), part, want)
		}
	}

	for i, managementType := range []sccp.ManagementType{sccp.SSA, sccp.SSP, sccp.SST, sccp.SOR, sccp.SOG, sccp.SSC} {
		m := sccp.Management{Type: managementType, SSN: 241, PointCode: 4179, Multiplicity: 1, CongestionLevel: 6}.Message()
		want := fields{"sccpmg.message_type": fmt.Sprintf("0x%02x", i+1), "sccpmg.ssn": "241", "sccpmg.pc": "4179", "sccpmg.smi": "1", "sccpmg.congestion": ""}
		var tolerated string
		if managementType == sccp.SSC {
			// tshark 4.0 reads every field of an SSC, and then calls it unknown all the same.
			want["sccpmg.congestion"], tolerated = "6", "Unknown message"
		}
		cases = append(cases, capturetest.Case{Name: managementType.String(), SCCP: must(m.AppendBinary(nil)), Want: want, Tolerated: tolerated})
	}
	capturetest.Confirm(t, cases)
}
