// Package capturetest shows SCCP messages to tshark.
package capturetest

import (
	"bytes"
	"slices"
	"testing"

	"github.com/sinlab/sinlab/internal/capture"
	"github.com/sinlab/sinlab/internal/interop"
	"github.com/sinlab/sinlab/sigtran/m3ua"
)

// Fields are tshark's fields and the values expected of them, joined by commas. An
// empty value also stands for a field that is absent.
type Fields map[string]string

// Present is the value expected of a field that need only be there.
const Present = "(present)"

// Case is an encoded SCCP message and how tshark should read it.
type Case struct {
	Name string
	SCCP []byte
	Want Fields
	// Tolerated is a complaint that tshark is known to make of a correct message.
	Tolerated string
}

// Confirm has tshark read the cases in order, and fails the test for each field that
// differs and for each of tshark's complaints.
func Confirm(t *testing.T, cases []Case) {
	t.Helper()
	records := make([]capture.Record, len(cases))
	for i, c := range cases {
		m := m3ua.Message{Type: m3ua.DATA, Data: m3ua.ProtocolData{OPC: 1, DPC: 2, SI: m3ua.ServiceSCCP, NI: 2, Payload: c.SCCP}}
		payload, err := m.AppendBinary(nil)
		if err != nil {
			t.Fatalf("%s: %v", c.Name, err)
		}
		records[i] = capture.Record{Kind: capture.M3UA, Payload: payload}
	}
	var file bytes.Buffer
	if err := capture.Write(&file, records); err != nil {
		t.Fatal(err)
	}
	packets := interop.Tshark(t, file.Bytes())
	if len(packets) != len(cases) {
		t.Fatalf("tshark read %d packets, want %d", len(packets), len(cases))
	}
	for i, c := range cases {
		for field, want := range c.Want {
			got := packets[i].Get(field)
			if want == Present && packets[i][field] != nil {
				continue
			}
			if got != want {
				t.Errorf("%s: %s = %q, want %q", c.Name, field, got, want)
			}
		}
		if complaints := packets[i].Complaints(); complaints != nil && !slices.Equal(complaints, []string{c.Tolerated}) {
			t.Errorf("%s: tshark says %q of %x", c.Name, complaints, c.SCCP)
		}
	}
}
