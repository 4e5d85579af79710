package phone

import (
	"cmp"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/ssp/ssf"
)

func (p *SIP) incoming(tx *sipstack.ServerTx) {
	s := &session{phone: p, incoming: tx, key: sessionKey{tx.Request.CallID().Value(), tx.Tag()}}
	if err := s.openAudio(); err != nil {
		tx.Reply(sip.StatusInternalServerError)
		return
	}
	p.sessions[s.key] = s
	s.takeSDP(tx.Request)
	tx.Reply(sip.StatusTrying)
	tx.OnCancel = s.cancelled
	s.listener = p.config.Offer(s, p.presentation(tx.Request))
}

// presentation reads an INVITE as a phone's display does.
func (p *SIP) presentation(req *sip.Request) ssf.Setup {
	called, _ := sipstack.Number(req.Recipient)
	setup := ssf.Setup{Called: cmp.Or(p.config.Number, called)}
	setup.Name = sipstack.UnquoteName(req.From().DisplayName)
	setup.Calling, _ = sipstack.Number(req.From().Address)
	if asserted := sipstack.List(req, "P-Asserted-Identity"); len(asserted) > 0 {
		name, n, _ := readAddress(asserted[0])
		setup.Name, setup.Calling = cmp.Or(name, setup.Name), cmp.Or(n, setup.Calling)
	}
	// RFC 3323 §4.1.1.3 has "Anonymous" stand for no name, and many devices repeat the number there.
	if asNumber, _ := number.Parse(setup.Name); strings.EqualFold(setup.Name, "anonymous") || asNumber != "" && asNumber == setup.Calling {
		setup.Name = ""
	}
	privacy := strings.ToLower(sipstack.Header(req, "Privacy"))
	setup.Withheld = privacy != "" && privacy != "none"
	for _, value := range slices.Backward(sipstack.List(req, "Diversion")) {
		_, n, params := readAddress(value)
		reason, _ := sipstack.Param(params, "reason")
		setup.Diversions = append(setup.Diversions, ssf.Diversion{From: n, Reason: ssf.DiversionReason(reason)})
	}
	return setup
}

func readAddress(value string) (name string, n number.Number, params sip.HeaderParams) {
	var uri sip.Uri
	name, err := sip.ParseAddressValue(value, &uri, &params)
	if err != nil {
		return "", "", nil
	}
	n, _ = sipstack.Number(uri)
	return sipstack.UnquoteName(name), n, params
}

func (s *session) cancelled(cancel *sipstack.ServerTx) {
	if crosses := s.phone.config.AnswerOnCancel; crosses != nil && crosses() {
		s.answer()
		cancel.Reply(sip.StatusOK)
		return
	}
	cancel.Reply(sip.StatusOK)
	s.incoming.Reply(sip.StatusRequestTerminated)
	s.release(releaseIn(cancel.Request))
}

// whileUnanswered runs f unless the INVITE already has its final response.
func (s *session) whileUnanswered(f func(tx *sipstack.ServerTx)) {
	s.do(func() {
		if s.incoming != nil && !s.incoming.Answered() {
			f(s.incoming)
		}
	})
}

func (s *session) Ring() {
	s.whileUnanswered(func(tx *sipstack.ServerTx) {
		tx.Reply(sip.StatusRinging, s.phone.stack.Contact(string(s.phone.config.Number), tx.Peer()))
	})
}

func (s *session) Answer() { s.whileUnanswered(func(*sipstack.ServerTx) { s.answer() }) }

func (s *session) answer() {
	s.dialog = s.incoming.Dialog(string(s.phone.config.Number))
	s.stopAnswering = s.incoming.RespondUntilAck(s.answerTo(s.incoming), func(ack *sip.Request) {
		s.stopAnswering = nil
		if ack == nil {
			s.release(Signal{Fault: "the 200 was never acknowledged"})
			return
		}
		s.listener(Signal{Kind: Connected})
		// A callee may not send BYE before the ACK (RFC 3261 §15).
		if s.leaving {
			s.bye()
		}
	})
}

func (s *session) Refuse(refusal Refusal) {
	s.whileUnanswered(func(tx *sipstack.ServerTx) {
		tx.Reply(refusal.Status)
		s.release(Signal{Cause: refusal.Cause})
	})
}

func (s *session) Redirect(to number.Number) {
	s.whileUnanswered(func(tx *sipstack.ServerTx) {
		tx.Reply(sip.StatusMovedTemporarily, &sip.ContactHeader{Address: s.phone.URI(to)})
		s.release(Signal{Cause: isup.NumberChanged})
	})
}
