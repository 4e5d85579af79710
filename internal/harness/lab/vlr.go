package lab

import (
	"cmp"
	"context"
	"fmt"

	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/gsmmap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/m3ua"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

const (
	vlrLane trace.Lane = "VLR"
	// vlrPointCode follows those of the switch and the SCP.
	vlrPointCode = 3
	// These name the mobile network that ITU-T E.212 keeps for tests.
	testMCC, testMNC = "001", "01"
)

// attachVLR starts the run's VLR, on an association of its own.
func (r *Run) attachVLR() (*sigtran.Endpoint, error) {
	l := r.lab
	url, err := listenURL(l.config.Transport)
	if foreign := l.config.Notifier; foreign != nil {
		url = foreign.VLR
	} else if err == nil {
		server, err := sigtran.Listen(url, sigtran.Config{Accept: l.scps[0].Accept})
		if err != nil {
			return nil, err
		}
		r.Defer(server.Close)
		url = server.URL()
	}
	vlr, err := sigtran.Dial(url, sigtran.Config{
		Local:  sigtran.Party{PointCode: vlrPointCode, Subsystem: gsmmap.SubsystemVLR},
		Remote: sigtran.Party{Subsystem: gsmmap.SubsystemGSMSCF},
		Tap: func(frame m3ua.Frame) {
			r.update(func() { r.record.Trace.Packets = append(r.record.Trace.Packets, m3uaRecord(frame)) })
		},
		TapTCAP: func(frame sigtran.TCAPFrame) {
			r.update(func() { r.arrow(trace.INAP, vlrLane, "SCP", frame.Outgoing, mapLabel(frame.Data), frame.Data) })
		},
	})
	if err != nil {
		return nil, err
	}
	r.Defer(vlr.Close)
	ctx, cancel := context.WithTimeout(r.ctx, l.config.Patience)
	defer cancel()
	return vlr, vlr.WaitActive(ctx)
}

func mapLabel(data []byte) string {
	message, err := tcap.Decode(data)
	if err != nil {
		return "unreadable TCAP"
	}
	var words []string
	for _, component := range message.Components {
		word := fmt.Sprint(component.Type)
		if note, _, err := gsmmap.DecodeNoteMMEvent(component.Parameter); err == nil {
			word = fmt.Sprintf("noteMM-Event(%v, %s)", note.Event, note.MSISDN.Digits)
		}
		words = append(words, word)
	}
	return tcapLabel(message.Type, words)
}

// Move has the VLR report a mobile's event in a cell, or in none for 0, and waits for the SCP's answer.
func (r *Run) Move(mobile number.Number, event gsmmap.Event, cell uint16) {
	r.notifierAddr()
	var err error
	if r.vlr == nil {
		if r.vlr, err = r.attachVLR(); err != nil {
			r.Abort(fmt.Errorf("the VLR cannot reach the SCP: %w", err))
		}
	}
	note := gsmmap.NoteMMEvent{
		Event: event, IMSI: testMCC + testMNC + string(mobile[max(0, len(mobile)-10):]),
		MSISDN: isup.BCDNumber{Digits: string(mobile), Type: isup.TypeInternational, Plan: isup.E164},
	}
	if cell != 0 {
		note.Cell = gsmmap.Cell{MCC: testMCC, MNC: testMNC, LAC: 1, ID: cell}
	}
	var answer *tcap.Indication
	d, err := r.vlr.Open(gsmmap.Context, func(_ *tcap.Dialogue, in tcap.Indication) {
		if in.Event != tcap.Continued || len(in.Components) > 0 {
			r.update(func() { answer = cmp.Or(answer, &in) })
		}
	})
	if err != nil {
		r.Abort(err)
	}
	defer d.Close()
	argument, err := note.AppendBinary(nil)
	if err == nil {
		err = d.Begin(d.Invoke(gsmmap.OpNoteMMEvent, argument))
	}
	if err != nil {
		r.Abort(err)
	}
	r.Await("noteMM-Event", "a result", func() bool { return answer != nil })
	var observed string
	r.update(func() {
		if len(answer.Components) == 0 {
			observed = fmt.Sprint("the dialogue ended without one: ", answer.Err)
		} else if kind := answer.Components[0].Type; kind != tcap.ReturnResultLast {
			observed = fmt.Sprint(kind)
		}
	})
	r.Require(observed == "", "noteMM-Event", "a result", observed)
}
