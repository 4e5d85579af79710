// Package ss7test has tshark read the application protocols that run over TCAP.
package ss7test

import (
	"bytes"
	"net/netip"
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/capture"
	"github.com/sinlab/sinlab/internal/interop"
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/m3ua"
	"github.com/sinlab/sinlab/sigtran/sccp"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// Unit is one component, and what tells tshark its protocol.
type Unit struct {
	Calling, Called uint8 // subsystem numbers
	Context         ber.OID
	Component       tcap.Component
}

// Dissect returns tshark's reading of each unit, sent in a dialogue of its own.
func Dissect(t testing.TB, units []Unit) []interop.Packet {
	t.Helper()
	must := func(b []byte, err error) []byte {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return b
	}
	records := make([]capture.Record, len(units))
	for i, unit := range units {
		id, _ := tcap.NewTransactionID(byte(i>>8), byte(i))
		message := tcap.Message{
			Type: tcap.Begin, OTID: id, Components: []tcap.Component{unit.Component},
			Dialogue: tcap.DialoguePortion{Type: tcap.DialogueRequest, Context: unit.Context},
		}
		if unit.Component.Type != tcap.Invoke {
			message.Type, message.OTID, message.DTID, message.Dialogue.Type = tcap.End, tcap.TransactionID{}, id, tcap.DialogueResponse
			message.Dialogue.Diagnostic = tcap.UserNull
		}
		unitdata := sccp.Message{
			Type: sccp.UDT, Called: sccp.Address{SSN: sccp.SSN(unit.Called)}, Calling: sccp.Address{SSN: sccp.SSN(unit.Calling)},
			Data: must(message.AppendBinary(nil)),
		}
		data := m3ua.Message{Type: m3ua.DATA, Data: m3ua.ProtocolData{OPC: 1, DPC: 2, SI: m3ua.ServiceSCCP, Payload: must(unitdata.AppendBinary(nil))}}
		records[i] = capture.Record{
			Time: time.Unix(int64(i), 0), Kind: capture.M3UA, Stream: 1, Payload: must(data.AppendBinary(nil)),
			Source: netip.MustParseAddrPort("127.0.0.1:2905"), Destination: netip.MustParseAddrPort("127.0.0.2:2905"),
		}
	}
	var file bytes.Buffer
	if err := capture.Write(&file, records); err != nil {
		t.Fatal(err)
	}
	packets := interop.Tshark(t, file.Bytes())
	if len(packets) != len(units) {
		t.Fatalf("tshark read %d packets, want %d", len(packets), len(units))
	}
	return packets
}
