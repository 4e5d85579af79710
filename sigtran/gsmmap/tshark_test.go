package gsmmap

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/interop/ss7test"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

func TestTsharkConfirmsAllThatWeSend(t *testing.T) {
	var units []ss7test.Unit
	var want []string
	add := func(c tcap.Component, fields string) {
		unit := ss7test.Unit{Calling: SubsystemVLR, Called: SubsystemGSMSCF, Context: Context, Component: c}
		if c.Type != tcap.Invoke {
			unit.Calling, unit.Called = unit.Called, unit.Calling
		}
		units, want = append(units, unit), append(want, fields)
	}
	invoke := tcap.Component{Type: tcap.Invoke, InvokeID: 1, Code: OpNoteMMEvent}
	for event, cell := range []Cell{{"310", "260", 7, 45987}, {"001", "01", 7, 45987}, {}, {}, {}} {
		note := NoteMMEvent{
			ServiceKey: 5, Event: Event(event), IMSI: "001010123456789", Cell: cell,
			MSISDN: isup.BCDNumber{Digits: "16305551212", Type: isup.TypeInternational, Plan: isup.E164},
		}
		var err error
		if invoke.Parameter, err = note.AppendBinary(nil); err != nil {
			t.Fatal(err)
		}
		add(invoke, fmt.Sprintf("tcap.application_context_name=0.4.0.0.1.0.42.3 gsm_old.localValue=89 gsm_map.ms.serviceKey=5 gsm_map.ms.eventMet=%02x "+
			"e212.imsi=001010123456789 e164.msisdn=16305551212 gsm_map.cellGlobalIdOrServiceAreaIdFixedLength=%s",
			event, map[string]string{"260": "13:00:62:00:07:b3:a3", "01": "00:f1:10:00:07:b3:a3"}[cell.MNC]))
	}
	add(invoke.Result(Result()), "gsm_old.localValue=89 gsm_map.old.Component=2")
	for _, code := range []ErrorCode{UnknownSubscriber, DataMissing, UnexpectedDataValue, MMEventNotSupported} {
		add(invoke.ReturnError(int32(code), nil), fmt.Sprintf("gsm_old.localValue=%d gsm_map.old.Component=3", code))
	}
	for i, packet := range ss7test.Dissect(t, units) {
		if complaints := packet.Complaints(); len(complaints) > 0 {
			t.Errorf("packet %d: %q", i, complaints)
		}
		for pair := range strings.FieldsSeq(want[i]) {
			if field, value, _ := strings.Cut(pair, "="); packet.Get(field) != value {
				t.Errorf("packet %d: %s is %q, want %q", i, field, packet.Get(field), value)
			}
		}
	}
}
