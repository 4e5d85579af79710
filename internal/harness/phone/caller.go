package phone

import (
	"fmt"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/media"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// Dial places a call. A phone is given no name to send, so that a name on the
// callee's display can only have come from the network.
func (p *SIP) Dial(setup ssf.Setup, listener Listener) Party {
	s := &session{phone: p, listener: listener}
	s.do(func() {
		if err := s.openAudio(); err != nil {
			s.release(Signal{Reason: err.Error()})
			return
		}
		req := p.invite(setup)
		sipstack.SetBody(req, media.SDPType, s.audio.SDP(media.SendRecv))
		s.key = sessionKey{req.CallID().Value(), sipstack.FromTag(req)}
		p.sessions[s.key] = s
		forks := map[string]*sipstack.Dialog{}
		send := func(req *sip.Request, onResponse sipstack.ResponseFunc) {
			s.outgoing = p.stack.Request(req, p.config.Proxy, onResponse)
			if s.leaving {
				s.outgoing.Cancel()
			}
		}
		p.request(req, send, func(req *sip.Request, res *sip.Response, err error) {
			switch {
			case err != nil:
				s.release(Signal{Reason: err.Error(), Fault: "INVITE failed: " + err.Error()})
			case res.IsProvisional():
				s.progress(req, res)
			case res.IsSuccess():
				s.accepted(req, res, forks)
			default:
				signal := releaseIn(res)
				signal.Status = res.StatusCode
				s.release(signal)
			}
		})
	})
	return s
}

func (p *SIP) invite(setup ssf.Setup) *sip.Request {
	from := p.URI(setup.Calling)
	if setup.Calling == "" {
		from = sipstack.WithUser(from, "unknown")
	}
	req := sipstack.NewRequest(sip.INVITE, from, p.URI(setup.Called))
	req.From().DisplayName = sipstack.QuoteName(setup.Name)
	req.AppendHeader(p.stack.Contact(string(setup.Calling), p.config.Proxy))
	if setup.Withheld {
		// "id" alone covers only an asserted identity (RFC 3325 §9.3), and the number is in From.
		req.AppendHeader(sip.NewHeader("Privacy", "id;user"))
	}
	for _, diversion := range slices.Backward(setup.Diversions) {
		by := p.URI(diversion.From)
		req.AppendHeader(sip.NewHeader("Diversion", fmt.Sprintf("<%s>;reason=%s", by.String(), diversion.Reason)))
	}
	return req
}

func (s *session) progress(req *sip.Request, res *sip.Response) {
	if s.over {
		return
	}
	s.takeSDP(res)
	if tag := sipstack.ToTag(res); tag != "" && (s.early == nil || s.early.ID.RemoteTag != tag) {
		s.early = s.phone.stack.ClientDialog(req, res, s.phone.config.Proxy)
	}
	if res.StatusCode == sip.StatusRinging {
		s.audio.Flush(func() { s.listener(Signal{Kind: Ringback}) })
	}
}

// accepted acknowledges every 2xx, and hangs up on any but the first fork to answer (RFC 3261 §13.2.2.4).
func (s *session) accepted(req *sip.Request, res *sip.Response, forks map[string]*sipstack.Dialog) {
	tag := sipstack.ToTag(res)
	if known := forks[tag]; known != nil {
		known.Ack(res, nil)
		return
	}
	dialog := s.phone.stack.ClientDialog(req, res, s.phone.config.Proxy)
	forks[tag] = dialog
	dialog.Ack(res, nil)
	if s.early != nil && s.early.ID == dialog.ID {
		// The dialog's CSeq goes on from the INFO requests of its early state.
		dialog.Follow(s.early.NewRequest(sip.INFO))
	}
	if s.dialog != nil || s.over {
		dialog.Request(dialog.NewRequest(sip.BYE), nil)
		return
	}
	s.dialog = dialog
	s.takeSDP(res)
	s.listener(Signal{Kind: Connected, Status: res.StatusCode})
	if s.leaving {
		s.bye()
	}
}
