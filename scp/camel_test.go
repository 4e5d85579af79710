package scp_test

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/capture"
	"github.com/sinlab/sinlab/internal/interop"
	"github.com/sinlab/sinlab/scp"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/m3ua"
	"github.com/sinlab/sinlab/sigtran/sccp"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// firstUnitdata returns the SCCP message of a capture's first M2UA DATA.
func firstUnitdata(t *testing.T, path string) sccp.Message {
	file, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var payloads [][]byte
	if _, err := capture.Read(bytes.NewReader(file), func(found capture.Found) error {
		payloads = append(payloads, bytes.Clone(found.Payload))
		return found.Err
	}); err != nil || len(payloads) == 0 {
		t.Fatalf("%d messages: %v", len(payloads), err)
	}
	const m2uaHeaders, mtp3Header = 12, 5
	message, err := sccp.Decode(payloads[0][m2uaHeaders+mtp3Header:])
	if err != nil {
		t.Fatal(err)
	}
	return message
}

func TestACapturedCAMELQueryIsAnswered(t *testing.T) {
	folder := os.Getenv("SINLAB_VECTORS")
	if folder == "" {
		t.Skip("SINLAB_VECTORS names no folder of vectors")
	}
	captured := firstUnitdata(t, filepath.Join(folder, "camel.pcap"))
	server, err := scp.New(scp.Config{
		Data: &services.Data{Keys: map[services.Key][]services.Name{42: {"reroute"}}},
		Services: map[services.Name]services.Service{"reroute": serviceFunc(func(call services.Call) services.Instruction {
			return services.Instruction{Action: services.Connect, To: "99" + call.Called, Name: "dropped in CAP"}
		})},
	})
	if err != nil {
		t.Fatal(err)
	}
	listener, err := sigtran.Listen("tcp://127.0.0.1:0", sigtran.Config{Accept: server.Accept})
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()

	// The switch sends the captured octets in place of its own Begin, from and to the captured subsystems.
	answers := make(chan capture.Record, 1)
	client, err := sigtran.Dial(listener.URL(), sigtran.Config{
		Local: sigtran.Party{Subsystem: captured.Calling.SSN}, Remote: sigtran.Party{Subsystem: captured.Called.SSN},
		FilterTCAP: func(frame sigtran.TCAPFrame, pass func([]byte) error) error {
			if frame.Outgoing {
				return pass(captured.Data)
			}
			return nil
		},
		Tap: func(frame m3ua.Frame) {
			var m m3ua.Message
			if !frame.Outgoing && m.Decode(frame.Data) == nil && m.Type == m3ua.DATA {
				answers <- capture.Record{Time: frame.Time, Source: frame.Remote, Destination: frame.Local, Kind: capture.M3UA, Stream: 1, Payload: frame.Data}
			}
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if err := client.WaitActive(ctx); err != nil {
		t.Fatal(err)
	}
	dialogue, err := client.Open(inap.CAP2.Context(), func(*tcap.Dialogue, tcap.Indication) {})
	if err == nil {
		err = dialogue.Begin()
	}
	if err != nil {
		t.Fatal(err)
	}

	var file bytes.Buffer
	select {
	case answer := <-answers:
		if err := capture.Write(&file, []capture.Record{answer}); err != nil {
			t.Fatal(err)
		}
	case <-ctx.Done():
		t.Fatal("no answer came")
	}
	packet := interop.Tshark(t, file.Bytes(), "-o", "camel.tcap.ssn:152")[0]
	for field, want := range map[string]string{
		"sccp.called.ssn": "152", "sccp.calling.ssn": "200", "tcap.dtid": "06:f7", "tcap.result": "0",
		"tcap.application_context_name": "0.4.0.0.1.0.50.1", "camel.local": "20", "isup.called": "99788005047",
	} {
		if got := packet.Get(field); got != want {
			t.Errorf("%s is %q, want %q", field, got, want)
		}
	}
	if complaints := packet.Complaints(); len(complaints) > 0 {
		t.Errorf("tshark says %q", complaints)
	}
}
