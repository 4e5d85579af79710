package m3ua

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/sinlab/sinlab/internal/interop"
)

func aboutDestinations(t Type) Message {
	return Message{Type: t, NetworkAppearance: Some(8), RoutingContexts: []uint32{5, 6}, Affected: []PointCodeRange{{0, 4179}, {3, 16}}, Info: "why"}
}

const destinationFields = "network_appearance=8 routing_context=5,6 affected_point_code_mask=0,3 affected_point_code_pc=4179,16 info_string=why"

// everyMessage has each message with all its parameters, and tshark's reading of it.
var everyMessage = []struct {
	message       Message
	class, number int
	fields        string
}{
	{Message{Type: DATA, NetworkAppearance: Some(8), RoutingContexts: []uint32{5}, CorrelationID: Some(9),
		Data: ProtocolData{OPC: 4179, DPC: 7, SI: 15, NI: 2, MP: 1, SLS: 11, Payload: []byte("odd")}},
		1, 1, "network_appearance=8 routing_context=5 correlation_identifier=9 parameter_tag=512,6,528,19 parameter_length=8,8,19,8 " +
			"protocol_data_opc=4179 protocol_data_dpc=7 protocol_data_si=15 protocol_data_ni=2 protocol_data_mp=1 protocol_data_sls=11"},
	{Message{Type: ERR, ErrorCode: InvalidRoutingContext, RoutingContexts: []uint32{5}, Affected: codes(7), NetworkAppearance: Some(8), Diagnostic: []byte{1, 2}},
		0, 0, "error_code=25 routing_context=5 affected_point_code_pc=7 network_appearance=8 diagnostic_information=01:02"},
	{Message{Type: NTFY, Status: AlternateASPActive, ASPIdentifier: Some(3), RoutingContexts: []uint32{5}, Info: "why"},
		0, 1, "status_type=2 status_info=2 asp_identifier=3 routing_context=5 info_string=why"},
	{aboutDestinations(DUNA), 2, 1, destinationFields},
	{aboutDestinations(DAVA), 2, 2, destinationFields},
	{aboutDestinations(DAUD), 2, 3, destinationFields},
	{aboutDestinations(DRST), 2, 6, destinationFields},
	{Message{Type: SCON, Affected: codes(7), ConcernedDestination: Some(4179), CongestionLevel: Some(2)},
		2, 4, "affected_point_code_pc=7 concerned_dpc=4179 congestion_level=2"},
	{Message{Type: DUPU, Affected: codes(7), User: 5, Cause: 1}, 2, 5, "affected_point_code_pc=7 user_identity=5 unavailability_cause=1"},
	{Message{Type: ASPUP, ASPIdentifier: Some(3), Info: "why"}, 3, 1, "asp_identifier=3 info_string=why"},
	{Message{Type: ASPUPAck, ASPIdentifier: Some(3)}, 3, 4, "asp_identifier=3"},
	{Message{Type: ASPDN, Info: "why"}, 3, 2, "info_string=why"},
	{Message{Type: ASPDNAck}, 3, 5, "parameter_tag="},
	{Message{Type: BEAT, HeartbeatData: []byte{1, 2, 3}}, 3, 3, "heartbeat_data=01:02:03"},
	{Message{Type: BEATAck, HeartbeatData: []byte{4}}, 3, 6, "heartbeat_data=04"},
	{Message{Type: ASPAC, TrafficMode: Loadshare, RoutingContexts: []uint32{5, 6}}, 4, 1, "traffic_mode_type=2 routing_context=5,6"},
	{Message{Type: ASPACAck, TrafficMode: Broadcast, RoutingContexts: []uint32{5}}, 4, 3, "traffic_mode_type=3 routing_context=5"},
	{Message{Type: ASPIA, RoutingContexts: []uint32{5}}, 4, 2, "routing_context=5"},
	{Message{Type: ASPIAAck, RoutingContexts: []uint32{6}}, 4, 4, "routing_context=6"},
	{Message{Type: REGReq, RoutingKeys: []RoutingKey{{
		LocalID: 1, RoutingContext: Some(5), TrafficMode: Override, NetworkAppearance: Some(8),
		Destinations: []KeyDestination{{PointCodeRange{0, 7}, []uint8{3, 5}, []PointCodeRange{{1, 10}, {0, 12}}}, {DPC: PointCodeRange{0, 9}}},
	}}}, 9, 1, "local_rk_identifier=1 routing_context=5 traffic_mode_type=1 network_appearance=8 dpc_pc=7,9 si=3,5 opc_list_mask=1,0 opc_list_pc=10,12"},
	{Message{Type: REGRsp, RegistrationResults: []RegistrationResult{{1, Registered, 5}, {2, KeyNotUnique, 0}}},
		9, 2, "local_rk_identifier=1,2 registration_status=0,6 routing_context=5,0"},
	{Message{Type: DEREGReq, RoutingContexts: []uint32{5, 6}}, 9, 3, "routing_context=5,6"},
	{Message{Type: DEREGRsp, DeregistrationResults: []DeregistrationResult{{5, ContextActive}}}, 9, 4, "routing_context=5 deregistration_status=5"},
}

func TestTsharkReadsEveryMessage(t *testing.T) {
	const userLinkType = 147
	var capture bytes.Buffer
	w := pcapgo.NewWriter(&capture)
	must(t, w.WriteFileHeader(MaxMessageSize, userLinkType))
	var covered []Type
	for _, c := range everyMessage {
		b := encode(t, c.message)
		must(t, w.WritePacket(gopacket.CaptureInfo{CaptureLength: len(b), Length: len(b)}, b))
		covered = append(covered, c.message.Type)
	}
	for _, f := range formats {
		if !slices.Contains(covered, f.of) {
			t.Errorf("%v is not among the messages", f.of)
		}
	}
	options := []string{"-o", `uat:user_dlts:"User 0 (DLT=147)","m3ua","0","","0",""`}
	packets := interop.Tshark(t, capture.Bytes(), options...)
	if len(packets) != len(everyMessage) {
		t.Fatalf("tshark read %d packets of %d", len(packets), len(everyMessage))
	}
	for i, c := range everyMessage {
		header := fmt.Sprintf("version=1 message_class=%d message_type=%d message_length=%d ", c.class, c.number, len(encode(t, c.message)))
		for field := range strings.FieldsSeq(header + c.fields) {
			name, want, _ := strings.Cut(field, "=")
			if got := packets[i].Get("m3ua." + name); got != want {
				t.Errorf("%v: tshark reads %s as %q, want %q", c.message.Type, name, got, want)
			}
		}
		if complaints := packets[i].Complaints(); len(complaints) > 0 {
			t.Errorf("%v: tshark complains: %q", c.message.Type, complaints)
		}
	}
}
