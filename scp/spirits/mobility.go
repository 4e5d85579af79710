package spirits

import (
	"slices"
	"strconv"
	"time"

	"github.com/sinlab/sinlab/internal/spiritsbody"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/gsmmap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// locationInterval is Tn, the least time between two location updates (RFC 3910 §6.12).
const locationInterval = 15 * time.Second

// mobilityEvents joins MAP's events to those of RFC 3910 §6.1.
var mobilityEvents = map[gsmmap.Event]spiritsbody.Name{
	gsmmap.LocationUpdateSameVLR:  spiritsbody.LUSV,
	gsmmap.LocationUpdateOtherVLR: spiritsbody.LUDV,
	gsmmap.IMSIAttach:             spiritsbody.REG,
	gsmmap.MSInitiatedDetach:      spiritsbody.UNREGMS,
	gsmmap.NetworkInitiatedDetach: spiritsbody.UNREGNTWK,
}

// vlrPatience bounds the wait for the operation of a dialogue that began without one.
const vlrPatience = 30 * time.Second

// Accept takes a VLR's dialogue, and ends it with the answer to its report.
func (t *tap) Accept(d *tcap.Dialogue) tcap.Handler {
	if d.Context() != gsmmap.Context {
		return nil
	}
	// Sending fails only if the VLR is gone, and then nothing is left to do.
	return func(d *tcap.Dialogue, in tcap.Indication) {
		if in.Event == tcap.Begun && len(in.Components)+len(in.Rejects) == 0 {
			d.SetIdleTimeout(vlrPatience)
			_ = d.Continue()
			return
		}
		var replies []tcap.Component
		for _, component := range in.Components {
			if component.Type == tcap.Invoke {
				replies = append(replies, (*Notifier)(t).noteMMEvent(component))
			}
		}
		_ = d.End(replies...)
	}
}

func (n *Notifier) noteMMEvent(invoke tcap.Component) (reply tcap.Component) {
	if invoke.Code != gsmmap.OpNoteMMEvent {
		return invoke.Reject(tcap.UnrecognizedOperation)
	}
	note, _, err := gsmmap.DecodeNoteMMEvent(invoke.Parameter)
	if err != nil {
		n.config.Logger.Warn("noteMM-Event rejected", "reason", err)
		return invoke.Reject(tcap.MistypedParameter)
	}
	name, known := mobilityEvents[note.Event]
	if !known {
		return tcap.Component{Type: tcap.ReturnError, InvokeID: invoke.InvokeID, Code: int32(gsmmap.MMEventNotSupported)}
	}
	mobile, cell := services.Number(note.MSISDN.Digits), ""
	if note.MSISDN.Type == isup.TypeNational {
		mobile = n.data.Load().CountryCode + mobile
	}
	if note.Cell != (gsmmap.Cell{}) {
		cell = strconv.Itoa(int(note.Cell.ID))
	}
	n.stack.Queue().Do(func() {
		if l := n.lines[mobile]; l != nil {
			for _, s := range slices.Clone(l.subscriptions) {
				s.moved(name, cell)
			}
		}
	})
	return invoke.Result(gsmmap.Result())
}

// moved notifies a mobility event, after which the subscription lasts (RFC 3910 §6.2).
func (s *subscription) moved(name spiritsbody.Name, cell string) {
	if _, wanted := s.modes[name]; !wanted {
		return
	}
	if name == spiritsbody.LUSV || name == spiritsbody.LUDV {
		now := s.notifier.hooks.Clock.Now()
		if now.Before(s.quietUntil) {
			return
		}
		s.quietUntil = now.Add(locationInterval)
	}
	e := describe(name, "", map[spiritsbody.Parameter]string{spiritsbody.Called: s.write(s.number), spiritsbody.Cell: cell})
	s.notify(notification{state: s.state(), body: s.dialect.Encode(e)})
}
